"""Bits, one to a byte, and the labels that group them most significant first."""

import re

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Integers
from ..errors import UmidError


def as_bits(values: ArrayLike) -> Bits:
    """Bits from an array of 0 and 1, a string of them, or bytes to unpack."""
    if isinstance(values, bytes | bytearray):
        return np.unpackbits(np.frombuffer(values, np.uint8))
    bits = np.array([ord(c) - ord("0") for c in values] if isinstance(values, str) else values)
    if bits.ndim != 1 or not ((bits == 0) | (bits == 1)).all():
        raise UmidError("bits must be a flat run of 0 and 1; unpack bytes to one bit each first")
    return bits.astype(np.uint8)


def parse_sync_word(word: str | None) -> Bits:
    """The bits of a word written in binary, or in hexadecimal after 0x.

    >>> parse_sync_word("0x1A").tolist()
    [0, 0, 0, 1, 1, 0, 1, 0]
    """
    if not (text := str(word or "")):
        return np.empty(0, np.uint8)
    if re.fullmatch(r"0[xX][0-9a-fA-F]+", text):
        return as_bits("".join(f"{int(digit, 16):04b}" for digit in text[2:]))
    if re.fullmatch(r"[01]+", text):
        return as_bits(text)
    raise UmidError(f"the sync word {word!r} is neither bits, as 1101, nor hexadecimal, as 0x1ACF")


def group(bits: Bits, width: int) -> Integers:
    """Labels of `width` bits; a last short group is padded with zeros."""
    if width == 1:
        return np.asarray(bits, int)
    padded = np.pad(bits, (0, -len(bits) % width)) if len(bits) % width else np.asarray(bits)
    return padded.reshape(-1, width) @ (1 << np.arange(width)[::-1])


def ungroup(labels: Integers, width: int) -> Bits:
    return (labels[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8).ravel()
