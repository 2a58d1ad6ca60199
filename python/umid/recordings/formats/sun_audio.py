"""Sun .au, as KiwiSDR writes it. The header's length is often wrong, so the file's own is used."""

from __future__ import annotations

import struct

from ...errors import UmidError
from ..contents import Contents, Request
from ..sample_types import SampleType
from . import coded_audio
from .raw import plain_samples

# The magic number, where the samples start, their size, encoding, rate and channels.
_HEADER = "4s5I"
_UNKNOWN_SIZE = 0xFFFFFFFF
_ENCODINGS = {2: ("i", 1), 3: ("i", 2), 4: ("i", 3), 5: ("i", 4), 6: ("f", 4), 7: ("f", 8)}


def read(request: Request) -> Contents:
    with request.path.open("rb") as file:
        head = file.read(struct.calcsize(_HEADER))
    if head[:4] not in (b".snd", b"dns."):
        raise UmidError("it has no Sun audio header; for bare samples pass --format s16 or cs16")
    big_endian = head.startswith(b".snd")
    _, offset, size, encoding, rate, channels = struct.unpack("<>"[big_endian] + _HEADER, head)
    if encoding not in _ENCODINGS and not request.sample_type:
        return coded_audio.read(request)
    present = request.path.stat().st_size - offset
    if offset < len(head) or present < 0:
        raise UmidError(f"its header puts the samples at byte {offset}; record or copy it again")
    if size not in (present, _UNKNOWN_SIZE, 0):
        request.tell("the header has the wrong length, as KiwiSDR's often do; all of it is read")
    if sample_type := request.sample_type:
        channels = max(channels // 2, 1) if sample_type.is_complex else channels
    else:
        kind, width = _ENCODINGS[encoding]
        sample_type = SampleType(kind, width, big_endian=big_endian and width > 1)
    return plain_samples(request, sample_type, "Sun audio", (offset, present), channels, rate)
