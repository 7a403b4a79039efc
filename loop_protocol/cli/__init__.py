"""The `loop-protocol` command. Each command imports what it needs, so that `--help` is quick."""

import os
import signal
import sys
from typing import Annotated

import typer

from loop_protocol.cli import (
    dummy,
    endorse,
    init,
    keygen,
    lock,
    render,
    run,
    show,
    simulate,
    terminal,
    validate,
    verify,
)
from loop_protocol.errors import LoopProtocolError
from loop_protocol.resources import version

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    init.init, validate.validate, show.show, dummy.dummy, simulate.simulate, lock.lock, lock.amend,
    show.diff, run.run, verify.verify, render.render, keygen.keygen, endorse.countersign,
    endorse.timestamp,
):  # fmt: skip
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"loop-protocol {version()}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the release."),
    ] = False,
) -> None:
    """Lock a trial's analysis plan, run it with the LOOP estimator, and verify the signed report.

    New here? Try `loop-protocol init --example study`.

    Exit 0: done. 1: verification failed. 2: bad input or usage.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # As an exception, a request to stop lets half-written files be cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(arguments, prog_name="loop-protocol")
    except LoopProtocolError as error:
        terminal.fail(str(error), error.exit_code)
    except MemoryError:
        terminal.fail("There is not enough memory. Nothing was written.", 2)
    except OSError as error:
        terminal.fail(f"{error.filename or 'Cannot go on'}: {error.strerror or error}.", 2)
    except Exception as error:
        if os.environ.get("LOOP_PROTOCOL_DEBUG"):
            raise
        # Python's own exit code for a crash is 1, which here means a failed verification.
        terminal.fail(
            f"This is a fault in loop-protocol ({type(error).__name__}: {error}). Please report "
            "it, with the output of the same command under LOOP_PROTOCOL_DEBUG=1.",
            2,
        )
