"""SDRangel's .sdriq: a header of 32 bytes, then pairs of 16 bits, or of 24 bits in 32."""

from __future__ import annotations

import struct
import zlib

from ...errors import UmidError
from ..contents import Capture, Contents, Request, unix_time
from ..sample_types import SampleType
from .raw import plain_samples

# Rate, centre, time, bits in a number, padding, and the CRC-32 of all that.
_HEADER = struct.Struct("<IQQIII")
_WIDTHS = {16: 2, 24: 4}


def read(request: Request) -> Contents:
    with request.path.open("rb") as file:
        head = file.read(_HEADER.size)
    rate, centre, time, bits, _, crc = _HEADER.unpack(head)
    if bits not in _WIDTHS:
        raise UmidError(
            f"its header gives samples of {bits} bits, not 16 or 24; "
            "repair it with SDRangel's rescuesdriq"
        )
    if crc != zlib.crc32(head[:-4]):
        request.warn("its header fails its CRC, so check the sample rate and the frequency")
    sample_type = request.sample_type or SampleType("i", _WIDTHS[bits], is_complex=True)
    # Old files count seconds, and new ones milliseconds.
    capture = Capture(0, float(centre) or None, unix_time(time) or unix_time(time / 1000))
    extent = _HEADER.size, request.path.stat().st_size - _HEADER.size
    contents = plain_samples(request, sample_type, "SDRangel", extent, 1, rate, capture)
    return contents.scaled(2**8) if bits == 24 else contents
