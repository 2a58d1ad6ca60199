"""Key files."""

import os
import re
import secrets
import stat
from pathlib import Path

from ..errors import UmidError

KEY_BYTES = 32
VERSION = 1
_LINE = re.compile(r"umid-key-(\d+):(\S*)")
_LONGEST_FILE_BYTES = 1024


def new_key_text() -> bytes:
    return f"umid-key-{VERSION}:{secrets.token_hex(KEY_BYTES)}\n".encode()


def read_key(path: str | os.PathLike[str] | None) -> bytes | None:
    """The key in a file that only its owner can read; None without a path."""
    if path is None:
        return None
    try:
        with Path(path).open("rb") as file:
            mode = os.fstat(file.fileno()).st_mode
            data = file.read(_LONGEST_FILE_BYTES)
    except OSError as error:
        raise UmidError(f"{path}: {error.strerror}; name a key made by `umid keygen`") from None
    match = _LINE.fullmatch(data.decode("utf-8-sig", "replace").strip())
    if match and int(match[1]) != VERSION:
        raise UmidError(f"{path}: it is a key of version {match[1]}; update gr-umid")
    if not match or not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", match[2]):
        raise UmidError(f"{path}: it is not a key, or is damaged; make one with `umid keygen`")
    if mode & (stat.S_IRWXG | stat.S_IRWXO):
        raise UmidError(f"{path}: other users have access to this key; run `chmod 600` on it")
    return bytes.fromhex(match[2])
