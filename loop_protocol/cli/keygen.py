"""`keygen`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from loop_protocol.cli import options
from loop_protocol.cli.terminal import say, say_json
from loop_protocol.errors import LoopProtocolError


def keygen(
    name: Annotated[
        str | None,
        Option(metavar="TEXT", help="The signer's name; by default, yours in git or the system."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it here, to use with --identity.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Create a signing identity."""
    from loop_protocol.seal import certificates, identity
    from loop_protocol.seal.writing import check_free

    path = out or identity.default_path()
    if not out and path.exists():
        raise LoopProtocolError(f"You already have an identity, {path}. For another, give --out.")
    check_free(public := identity.certificate_path(path))
    made = identity.create_identity(path, name).certificate
    if json:
        say_json(
            {"identity": path, "certificate": public, "fingerprint": certificates.fingerprint(made)}
        )
    else:
        say(
            f"Created {path} for {certificates.describe(made)}.\nKeep it private and back it up; "
            f"give auditors {public}."
        )
