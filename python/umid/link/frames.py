"""Frames as bytes: a header, the payload, sealed if there is a key, and a check."""

import hashlib
import struct
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from ..errors import UmidError
from .keys import KEY_BYTES

VERSION = 1
CONTENTS = ("data", "image", "audio", "video")  # in the order of their two-bit codes
TRANSMISSION_BYTES, OFFSET_BYTES, TAG_BYTES, CHECK_BYTES, NONCE_BYTES = 12, 5, 16, 8, 12
MOST_PAYLOAD_BYTES = 1024

# Version, flags, transmission, number, offset.
_HEADER = struct.Struct(f">BB{TRANSMISSION_BYTES}sI{OFFSET_BYTES}s")
_CONTENT_MASK, _LAST, _SEALED = 0b0011, 0b0100, 0b1000


class Refusal(Enum):
    """Why a frame that arrived undamaged is not delivered."""

    VERSION = "in another version of the format", "use the same gr-umid at both ends"
    NEEDS_KEY = "encrypted", "give the sender's key file"
    NOT_ENCRYPTED = "not encrypted, so anyone's", "give the key to both ends, or to neither"
    NOT_AUTHENTIC = "sent with another key, or altered", "check the key file"
    REPLAYED = "replayed or out of order", "have it sent again"

    def __init__(self, cause: str, remedy: str) -> None:
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Frame:
    """`transmission` is random and new for each; `offset` counts its bytes before `payload`."""

    transmission: bytes
    number: int
    offset: int
    content: str
    is_last: bool
    payload: bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.payload)


def overhead(is_sealed: bool) -> int:
    """Bytes of a frame beside its payload."""
    return _HEADER.size + TAG_BYTES * is_sealed + CHECK_BYTES


def pack(frame: Frame, key: bytes | None) -> bytes:
    if frame.number >= 2**32 or frame.end >= 256**OFFSET_BYTES:
        raise UmidError("a transmission holds at most 1 TiB in 2^32 frames; start another")
    flags = CONTENTS.index(frame.content) | _LAST * frame.is_last | _SEALED * bool(key)
    offset = frame.offset.to_bytes(OFFSET_BYTES, "big")
    header = _HEADER.pack(VERSION, flags, frame.transmission, frame.number, offset)
    body = frame.payload
    if key:
        body = _cipher(key, frame.transmission).encrypt(_nonce(frame.number), body, header)
    return header + body + _check(header + body)


def is_intact(data: bytes) -> bool:
    """Whether the channel left the frame as it was sent. Anyone can make a check that passes."""
    return len(data) >= overhead(False) and _check(data[:-CHECK_BYTES]) == data[-CHECK_BYTES:]


def unpack(data: bytes, key: bytes | None) -> Frame | Refusal:
    """`data` is intact."""
    header, body = data[: _HEADER.size], data[_HEADER.size : -CHECK_BYTES]
    version, flags, transmission, number, offset = _HEADER.unpack(header)
    if version != VERSION or flags & ~(_CONTENT_MASK | _LAST | _SEALED):
        return Refusal.VERSION
    if bool(flags & _SEALED) != bool(key):
        return Refusal.NOT_ENCRYPTED if key else Refusal.NEEDS_KEY
    if key:
        try:
            body = _cipher(key, transmission).decrypt(_nonce(number), body, header)
        except InvalidTag:
            return Refusal.NOT_AUTHENTIC
    content, is_last = CONTENTS[flags & _CONTENT_MASK], bool(flags & _LAST)
    return Frame(transmission, number, int.from_bytes(offset, "big"), content, is_last, body)


def _check(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:CHECK_BYTES]


@lru_cache(maxsize=4)
def _cipher(key: bytes, transmission: bytes) -> ChaCha20Poly1305:
    """Each transmission has a key of its own, so frame numbers can serve as nonces."""
    return ChaCha20Poly1305(HKDF(SHA256(), KEY_BYTES, transmission, b"umid link 1").derive(key))


def _nonce(number: int) -> bytes:
    return number.to_bytes(NONCE_BYTES, "big")
