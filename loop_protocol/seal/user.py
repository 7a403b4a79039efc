"""The person at this computer: their name, and files that only they may read."""

import ctypes
import getpass
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

_DISPLAY_NAME = 3
# Windows' name for whoever owns a file, in any language.
_OWNER_RIGHTS = "*S-1-3-4"


def possible_names() -> list[str]:
    """The best first: git's, then the account's full name, then the login."""
    names = []
    for source in (_from_git, _from_system, getpass.getuser):
        with suppress(OSError, KeyError, subprocess.SubprocessError):
            names.append(" ".join(source().split()))
    return names


def _from_git() -> str:
    # Windows looks for a program in the current folder first, which may be someone else's.
    if not (git := shutil.which("git")) or Path(git).resolve().parent == Path.cwd():
        return ""
    command = [git, "config", "--get", "user.name"]
    return subprocess.run(command, capture_output=True, timeout=5).stdout.decode(errors="replace")


def _from_system() -> str:
    if sys.platform == "win32":
        name, room = ctypes.create_unicode_buffer(256), ctypes.c_ulong(256)
        ctypes.windll.secur32.GetUserNameExW(_DISPLAY_NAME, name, ctypes.byref(room))
        return name.value
    import pwd

    return pwd.getpwuid(os.getuid()).pw_gecos.partition(",")[0]


def keep_private(path: Path) -> None:
    """Windows ignores a file's mode, and gives it the access list of its folder."""
    if sys.platform == "win32":
        icacls = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "icacls.exe")
        command = [str(icacls), str(path), "/inheritance:r", "/grant:r", f"{_OWNER_RIGHTS}:F"]
        if subprocess.run(command, capture_output=True).returncode:
            raise OSError(0, "Windows cannot keep a file private there; choose an NTFS drive")
