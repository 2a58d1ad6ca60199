"""Make a key for `umid send` and `umid receive`, in a file that only you can read."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from ..errors import UmidError
from ..link.keys import new_key_text
from ..recordings.output import create, is_stream
from .terminal import say

_OWNER_ONLY = 0o600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("key", type=Path, metavar="KEY", help="the file to create")


def run(args: argparse.Namespace) -> int:
    if is_stream(args.key) or os.path.lexists(args.key):
        raise UmidError(
            f"{args.key}: a key goes only into a new file; name one that does not exist"
        )
    # Without the mask, someone could open the file in the moment before its mode is set.
    mask = os.umask(0o777 ^ _OWNER_ONLY)
    try:
        with create(args.key) as file:
            os.fchmod(file.fileno(), _OWNER_ONLY)
            file.write(new_key_text())
    finally:
        os.umask(mask)
    say(f"wrote a new key to {args.key}; copy it to the other end by some safe way")
    return 0
