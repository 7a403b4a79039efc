"""Killed, out of space, or racing: nothing is lost and nothing partial verifies."""

import errno
import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from loop_protocol import LoopProtocolError, verify
from loop_protocol.progress import SILENT
from loop_protocol.seal.bundle import read_bundle
from loop_protocol.seal.certificates import fingerprint
from loop_protocol.seal.identity import find_identity
from loop_protocol.seal.writing import write_folder

# Copies a sealed folder, and is killed at the given step of the writing.
KILLED = """
import itertools, os, signal, sys
from pathlib import Path
from loop_protocol.seal.bundle import read_bundle
from loop_protocol.seal.writing import write_folder

files, steps = read_bundle(Path(sys.argv[1])).files, itertools.count()
def kill(event, _):
    if event in ("open", "os.mkdir", "os.rename", "os.link") and next(steps) == int(sys.argv[3]):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
write_folder(Path(sys.argv[2]), files)
"""


def test_killed_at_any_step_leaves_all_or_nothing(sealed, tmp_path):
    whole = read_bundle(sealed.lock).files
    for step in itertools.count():
        (folder := tmp_path / str(step)).mkdir()
        code = subprocess.run(
            [sys.executable, "-c", KILLED, sealed.lock, folder / "out", str(step)]
        ).returncode
        for left in folder.iterdir():
            if read_bundle(left).files != whole:
                assert left.name.startswith(".partial-")
                with pytest.raises(LoopProtocolError):
                    verify(left)
        if code != -signal.SIGKILL:
            break
    assert (code, step > 10) == (0, True)


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2),
        (KeyboardInterrupt(), 130),
        (None, 143),
    ],
)
@pytest.mark.parametrize("out", ["run", "run.zip"])
def test_a_full_disk_or_an_interrupt_leaves_nothing(
    cli, sealed, tmp_path, monkeypatch, error, code, out
):
    def fail(_):
        if error:
            raise error
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(os, "fsync", fail)
    finished = cli("run", sealed.lock, sealed.data, "--out", out, code=code)
    assert ("No space left" in finished.err) == (code == 2)
    assert [path.name for path in tmp_path.iterdir()] == ["study"]


def together(work, count=6):
    start = threading.Barrier(count)

    def attempt(index):
        start.wait()
        try:
            return work(index)
        except LoopProtocolError as error:
            return str(error)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(attempt, range(count)))


@pytest.mark.parametrize("name", ["out", "out.zip"])
def test_a_race_for_one_name_has_one_whole_winner(tmp_path, name):
    said = together(
        lambda index: write_folder(tmp_path / name, dict.fromkeys("abc", b"%d" % index))
    )
    assert sum("already exists" in (text or "") for text in said) == 5
    assert read_bundle(tmp_path / name).files == dict.fromkeys("abc", b"%d" % said.index(None))
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_race_for_the_first_key_gives_everyone_the_same(tmp_path, monkeypatch):
    monkeypatch.setenv("LOOP_PROTOCOL_HOME", str(tmp_path / "new"))
    signers = together(lambda _: fingerprint(find_identity(None, None, SILENT).certificate))
    assert set(signers) == {fingerprint(find_identity(None, None, SILENT).certificate)}
