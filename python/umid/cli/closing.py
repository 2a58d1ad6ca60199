"""The mark that ends a file sent in a scheme with a silent symbol.

Without it, a receiver could not tell the file's last zeros from the silence after them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import Bits
from ..schemes import Scheme

_MARK = np.unpackbits(np.frombuffer(bytes.fromhex("e25b934d"), np.uint8))
# Under any labels some of this is not silent, so the mark before it arrives whole.
_TAIL = np.unpackbits(np.frombuffer(bytes.fromhex("1be4"), np.uint8))
_SEARCHED_BITS = 256


def needs_closing(scheme: Scheme | None, sync_word: str | None) -> bool:
    return bool(sync_word and scheme and scheme.family != "fsk" and (scheme.points == 0).any())


def closed(bits: Iterable[Bits]) -> Iterator[Bits]:
    yield from bits
    yield np.r_[_MARK, _TAIL]


def opened(burst: Iterable[bytes]) -> Iterator[bytes]:
    """A burst's bits, one to a byte, up to the mark if it ends in one."""
    held = b""
    for bits in burst:
        held += bits
        yield held[:-_SEARCHED_BITS]
        held = held[-_SEARCHED_BITS:]
    before, mark, _ = held.rpartition(_MARK.tobytes())
    yield before if mark else held
