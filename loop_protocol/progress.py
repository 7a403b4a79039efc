"""How long work tells its caller where it has got to."""

import sys


class Progress:
    """Ignores everything; the command line subclasses it to draw on stderr."""

    def start(self, task: str, total: int) -> None:
        """A task of `total` steps begins, replacing any earlier one."""

    def advance(self, steps: int = 1) -> None:
        """More steps of the current task are done."""

    def note(self, message: str) -> None:
        """Something the user should know at once, such as a one-off wait."""

    def ask_secret(self, prompt: str) -> str | None:
        """None where there is no one to ask."""
        return None


class _Notes(Progress):
    def note(self, message: str) -> None:
        print(message, file=sys.stderr)


SILENT = Progress()
NOTES = _Notes()
