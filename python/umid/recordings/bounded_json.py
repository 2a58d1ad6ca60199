"""JSON from files that anyone may have written."""

from __future__ import annotations

import json
import re
from typing import IO, Any

import numpy as np

from ..errors import UmidError

MAX_BYTES = 2**25
MAX_DEPTH = 32
# Once parsed, even an empty object takes many times its bytes.
MAX_VALUES = 2_000_000
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def load_json(file: IO[bytes], what: str) -> Any:
    """Parse UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, within the limits above."""
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise UmidError(
            f"{what} is over the limit of {MAX_BYTES >> 20} MiB; remove what is not needed from it"
        )
    if sum(map(data.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise UmidError(f"{what} has over {MAX_VALUES} values; remove what is not needed from it")
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise UmidError(f"{what} is not UTF-8 (at byte {error.start}); save it as UTF-8") from None
    if _depth(text) > MAX_DEPTH:
        raise UmidError(f"{what} is nested deeper than the limit of {MAX_DEPTH} levels; flatten it")
    try:
        return json.loads(text)
    except ValueError as error:
        raise UmidError(f"{what} is not valid JSON ({error}); correct it") from None


def _depth(text: str) -> int:
    marks = np.frombuffer(_ESCAPE.sub(b"", text.encode()).translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(is_quote | np.logical_xor.accumulate(is_quote))]
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(opens.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0))
