"""What an analyst who holds the key can do to a sealed folder."""

import json
import shutil

import rfc8785

from loop_protocol.progress import SILENT
from loop_protocol.seal.bundle import read_bundle
from loop_protocol.seal.folders import MANIFEST, SIGNATURE, SIGNER, seal
from loop_protocol.seal.identity import find_identity
from loop_protocol.seal.writing import write_folder


def own_identity():
    return find_identity(None, None, SILENT)


def sign_again(folder, changes=()):
    files = {**read_bundle(folder).files, **dict(changes)}
    kept = {
        n: c for n, c in files.items() if n not in (MANIFEST, SIGNATURE, SIGNER) and c is not None
    }
    shutil.rmtree(folder)
    write_folder(folder, seal(kept, own_identity()))


def edited(path, change):
    values = json.loads(path.read_bytes())
    change(values)
    return rfc8785.dumps(values)
