import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import loop_protocol
from loop_protocol.cli import main
from tests.support.studies import Study

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def home(tmp_path_factory):
    """No test touches the user's own identity."""
    folder = tmp_path_factory.mktemp("home")
    for name in ("LOOP_PROTOCOL_IDENTITY", "LOOP_PROTOCOL_PASSPHRASE"):
        os.environ.pop(name, None)
    os.environ |= {
        "LOOP_PROTOCOL_HOME": str(folder),
        "LOOP_PROTOCOL_DEBUG": "1",
        "no_proxy": "127.0.0.1",
    }
    return folder


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def text(self):
        return self.out + self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        finished = Finished(stopped.value.code, *capsys.readouterr())
        assert finished.code == code, finished.text
        return finished

    return run


@dataclass
class SealedStudy:
    plan: Path
    data: Path
    lock: Path
    run: Path


@pytest.fixture(scope="session")
def _sealed(tmp_path_factory, home):
    folder = tmp_path_factory.mktemp("sealed")
    plan, data = Study().write(folder)
    loop_protocol.run(loop_protocol.lock(plan, folder / "lock"), data, folder / "run")
    return folder


@pytest.fixture
def sealed(_sealed, tmp_path):
    """A lock and its run, for one test to damage."""
    folder = shutil.copytree(_sealed, tmp_path / "study")
    return SealedStudy(*(folder / name for name in ("plan.yaml", "data.csv", "lock", "run")))
