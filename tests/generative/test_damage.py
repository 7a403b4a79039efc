"""Thousands of kinds of damage: never a pass with changed content, and never a traceback."""

import random
import zipfile
from contextlib import contextmanager

import pytest

from loop_protocol import LoopProtocolError, verify
from loop_protocol.seal.bundle import read_bundle
from loop_protocol.seal.writing import write_folder
from tests.support.forging import sign_again


def damaged(content, rng):
    at, length = rng.randrange(len(content)), rng.choice([1, 1, 2, 40])
    return rng.choice(
        [
            content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :],
            content[:at],
            content[:at] + content[at + length :],
            content[:at] + rng.randbytes(length) + content[at:],
            content + rng.choice([b"\n", b"\0", content[-length:]]),
        ]
    )


@contextmanager
def replaced(path, content):
    original = path.read_bytes()
    path.write_bytes(content)
    yield
    path.write_bytes(original)


def passes(path):
    try:
        return verify(path, check=False).ok
    except LoopProtocolError:
        return False


def test_a_damaged_folder_never_verifies(sealed):
    rng, files = random.Random(1), sorted(path for path in sealed.run.rglob("*") if path.is_file())
    for _ in range(1500):
        with replaced(path := rng.choice(files), damaged(path.read_bytes(), rng)):
            assert not passes(sealed.run), path
    assert passes(sealed.run)


def test_every_byte_of_the_signature_counts(sealed):
    path, rng = sealed.lock / "SHA256SUMS.p7s", random.Random(2)
    content = path.read_bytes()
    for at in range(len(content)):
        with replaced(
            path, content[:at] + bytes([content[at] ^ 1 << rng.randrange(8)]) + content[at + 1 :]
        ):
            assert not passes(sealed.lock), at


def test_a_damaged_zip_verifies_only_if_its_files_are_intact(sealed, tmp_path):
    rng, files = random.Random(3), read_bundle(sealed.lock).files
    write_folder(path := tmp_path / "lock.zip", files)
    content = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        directory = archive.start_dir
    for attempt in range(600):
        start = directory if attempt % 4 == 0 else 0
        path.write_bytes(content[:start] + damaged(content[start:], rng))
        assert not passes(path) or read_bundle(path).files == files


@pytest.mark.parametrize("name", ["report.html", "report.pdf"])
def test_a_damaged_report_never_verifies_alone(sealed, name):
    rng, path = random.Random(4), sealed.run / name
    content = path.read_bytes()
    for attempt in range(200):
        start = len(content) - 1500 if attempt % 2 else 0
        path.write_bytes(content[:start] + damaged(content[start:], rng))
        assert not passes(path)


def test_damage_under_a_fresh_signature_gives_no_traceback(sealed):
    rng, files = random.Random(5), read_bundle(sealed.run).files
    for _ in range(60):
        name = rng.choice(
            ["results.json", "results.csv", "report.html", "report.pdf", "lock/plan.json"]
        )
        sign_again(sealed.run, {**files, name: damaged(files[name], rng)})
        assert not passes(sealed.run), name
