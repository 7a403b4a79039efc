"""Results go to stdout; progress, warnings and errors to stderr."""

import getpass
import json
import re
import sys
import time
from typing import Any, NoReturn

from loop_protocol.progress import Progress

# Text from a plan or a data file must not move the cursor, or reverse what follows it.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 0.5
_LOG_SECONDS = 5


def _safe(text: str) -> str:
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str) -> None:
    print(_safe(text), flush=True)


def say_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str), flush=True)


def warn(text: str, kind: str = "Warning") -> None:
    print(f"{kind}: {_safe(text)}", file=sys.stderr)


def fail(text: str, code: int) -> NoReturn:
    print(f"Error:{chr(10) if chr(10) in text else ' '}{_safe(text)}", file=sys.stderr)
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
                print(line, file=sys.stderr, flush=True)

    def note(self, message: str) -> None:
        self._draw("")
        print(_safe(message), file=sys.stderr, flush=True)

    def ask_secret(self, prompt: str) -> str | None:
        try:
            return getpass.getpass(f"{prompt}: ") if sys.stdin and sys.stdin.isatty() else None
        except EOFError:
            return None

    def _draw(self, line: str) -> None:
        if line or self._drawn:
            print(f"\r{' ' * self._drawn}\r{line}", end="", file=sys.stderr, flush=True)
        self._drawn = len(line)
