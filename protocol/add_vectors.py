"""Seal any test vector that does not exist yet: `python -m protocol.add_vectors`.

It never replaces one. A vector that a release fails to verify shows a fault in the release.
Only commands and public names are used, so an earlier release on `PYTHONPATH` can do the sealing.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import yaml

import loop_protocol
from loop_protocol.seal.identity import create_identity
from protocol.check_vectors import FOLDER
from protocol.definitions import (
    Plan,
    Vector,
    estimands,
    imputers,
    numbers,
    planned,
    shapes,
    wording,
)
from tests.support.pki import Authority, serving

# Where each module's vectors and data are kept. A later format gets a folder inside this one.
DEFINITIONS = {
    numbers: FOLDER,
    wording: FOLDER,
    estimands: FOLDER / "format-2",
    shapes: FOLDER / "format-2",
    planned: FOLDER / "format-2",
    imputers: FOLDER / "format-2",
}


def _written(plan: Plan, path: Path) -> Path:
    path.write_bytes(yaml.safe_dump(plan, sort_keys=False).encode())
    return path


def seal(vector: Vector, folder: Path, scratch: Path) -> None:
    create_identity(key := scratch / "key.pem", "Test vector")
    create_identity(sponsor := scratch / "sponsor.pem", "Test vector sponsor")
    signing: dict[str, Any] = {"identity": key}
    with ExitStack() as stack:
        if vector.authority:
            authority = Authority(scratch)
            signing["timestamp_url"] = url = stack.enter_context(serving(authority.answer))
        lock = scratch / "first"
        loop_protocol.lock(_written(vector.plan, scratch / "plan.yaml"), lock, **signing)
        if vector.authority:
            options = ["--identity", sponsor, "--timestamp-url", url, "--out", scratch / "endorsed"]
            command = [sys.executable, "-P", "-m", "loop_protocol", "countersign", lock, *options]
            subprocess.run(command, check=True)
            lock = scratch / "endorsed"
        for number, change in enumerate(vector.amendments, 2):
            plan, out = _written(change.plan, scratch / "plan.yaml"), scratch / f"version-{number}"
            why = {"reason": change.reason, "outcomes_seen": change.outcomes_seen}
            lock = loop_protocol.amend(lock, plan, out, **why, **signing).path
        data, out = folder / vector.data, folder / f"{vector.name}.zip"
        loop_protocol.run(lock, data, out, **vector.options, **signing)
    if vector.authority:
        (folder / vector.authority).write_bytes(authority.root.public.read_bytes())
    if vector.audit:
        loop_protocol.verify(out, data, out=folder / vector.audit, identity=sponsor)


def main() -> None:
    for module, folder in DEFINITIONS.items():
        folder.mkdir(exist_ok=True)
        for name, make in module.DATA.items():
            if not (folder / name).exists():
                (folder / name).write_bytes(make())
        for vector in module.VECTORS:
            if not (folder / f"{vector.name}.zip").exists():
                with tempfile.TemporaryDirectory() as scratch:
                    seal(vector, folder, Path(scratch))
                print(f"Sealed {vector.name}", flush=True)


if __name__ == "__main__":
    main()
