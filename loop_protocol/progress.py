"""How long work tells its caller where it has got to."""


class Progress:
    """Ignores everything; the command line subclasses it to draw on stderr."""

    def start(self, task: str, total: int) -> None:
        """A task of `total` steps begins, replacing any earlier one."""

    def advance(self, steps: int = 1) -> None:
        """More steps of the current task are done."""

    def note(self, message: str) -> None:
        """Something the user should know at once, such as a one-off wait."""


SILENT = Progress()
