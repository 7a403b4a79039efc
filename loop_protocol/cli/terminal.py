"""Results go to stdout; progress, warnings and errors to stderr."""

import codecs
import errno
import getpass
import io
import json
import os
import re
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, TextIO

from loop_protocol.progress import Progress

# Text from a plan or a data file must not move the cursor, or reverse what follows it.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 0.5
_LOG_SECONDS = 5
_IN_ASCII = {
    "−": "-", "–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "×": "x", "±": "+/-",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->", "·": ".", "²": "^2", "α": "alpha",
    "β": "beta", "χ": "chi", "∞": "inf", "•": "*",
}  # fmt: skip


def _as_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    bare = "".join(
        c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c)
    )
    plain = bare if bare.isascii() else ascii(character)[1:-1]
    return _IN_ASCII.get(character, plain), error.start + 1


def replace_closed_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.StringIO())


def fall_back_to_ascii() -> None:
    """For what a stream's encoding lacks, as when Windows redirects it to a file."""
    codecs.register_error("nearest_ascii", _as_ascii)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="nearest_ascii")


def _safe(text: str) -> str:
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    """A pipe that `head` closes must not turn the exit code into that of a failed verification."""
    try:
        yield
        stream.flush()
    except OSError as error:
        # What is left in the buffer would fail again at exit, and change the code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        # Windows gives EINVAL for a closed pipe.
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise


def _write(stream: TextIO, text: str) -> None:
    with reader_may_leave(stream):
        stream.write(text)


def say(text: str) -> None:
    _write(sys.stdout, f"{_safe(text)}\n")


def say_json(value: Any) -> None:
    _write(sys.stdout, f"{json.dumps(value, indent=2, default=str)}\n")


def warn(text: str, kind: str = "Warning") -> None:
    _write(sys.stderr, f"{kind}: {_safe(text)}\n")


class ChecksFailedError(Exception):
    """The account of a failed verification has been printed."""


def fail(text: str, code: int) -> NoReturn:
    with suppress(OSError):
        _write(sys.stderr, f"Error:{chr(10) if chr(10) in text else ' '}{_safe(text)}\n")
    sys.exit(code)


class TerminalProgress(Progress):
    """A line that updates itself on a terminal; in a log, a new line now and then."""

    def __init__(self) -> None:
        self._live, self._drawn, self._shown = sys.stderr.isatty(), 0, time.monotonic()
        self.start("", 0)

    def __enter__(self) -> "TerminalProgress":
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def start(self, task: str, total: int) -> None:
        self._task, self._total, self._done = task, total, 0
        self._first: tuple[float, int] | None = None

    def advance(self, steps: int = 1) -> None:
        now, self._done = time.monotonic(), self._done + steps
        # The first steps include loading and compiling, so the pace is taken from after them.
        since, then = self._first = self._first or (now, self._done)
        if not self._live and now - since < 1:
            return
        if self._done > then and now - self._shown > (
            _QUIET_SECONDS if self._live else _LOG_SECONDS
        ):
            self._shown = now
            left = round((now - since) / (self._done - then) * (self._total - self._done))
            line = f"{_safe(self._task)[:45]}: {self._done / self._total:.0%}"
            line += f", {left // 60}:{left % 60:02} left"
            if self._live:
                self._draw(line)
            else:
                _write(sys.stderr, f"{line}\n")

    def note(self, message: str) -> None:
        self._draw("")
        _write(sys.stderr, f"{_safe(message)}\n")

    def ask_secret(self, prompt: str) -> str | None:
        try:
            return getpass.getpass(f"{prompt}: ") if sys.stdin and sys.stdin.isatty() else None
        except EOFError:
            return None

    def _draw(self, line: str) -> None:
        if line or self._drawn:
            _write(sys.stderr, f"\r{' ' * self._drawn}\r{line}")
        self._drawn = len(line)
