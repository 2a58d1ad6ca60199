"""NumPy's .npy. Only the header's literal is parsed; nothing is unpickled."""

from __future__ import annotations

import io
import math
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from ...errors import UmidError
from ..contents import Contents, Request, numbered
from ..sample_types import SampleType
from .matrix import StoredNumbers, full_scale, orient

MAX_HEADER_BYTES = 4096


def read(request: Request) -> Contents:
    with request.path.open("rb") as file:
        start = io.BytesIO(file.read(MAX_HEADER_BYTES))
    shape, dtype = _header(start)
    offset = start.tell()
    length, channels, is_planar = orient(shape)
    stored = (request.path.stat().st_size - offset) // dtype.itemsize
    if stored < math.prod(shape):
        if is_planar:
            raise EOFError("the array ends early")
        request.warn(f"it is cut short, at {stored // channels} of {length} samples")
        length = stored // channels
        shape = (length, channels)
    numbers = StoredNumbers(lambda: request.path.open("rb"), offset, dtype)
    layout = None
    if not is_planar and SampleType.named(str(SampleType.of(dtype))):
        layout = SampleType.of(dtype), (offset, length * channels * dtype.itemsize)
    return Contents(
        f"{dtype.name} npy",
        lambda: map(full_scale, numbers.frames(shape)),
        numbered(channels),
        dtype.kind == "c",
        length,
        layout=layout,
    )


def _header(start: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape, with its fastest axis last, and the type of one number."""
    npy = np.lib.format
    try:
        is_first_version = npy.read_magic(start) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = read_header(start)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError):
        shape = (-1,)
    if min(shape, default=0) < 0:
        raise UmidError(
            f"it has no valid .npy header in its first {MAX_HEADER_BYTES} bytes; "
            "save it with numpy.save, or pass --format if it holds bare samples"
        )
    shape = shape[::-1] if is_fortran else shape
    if dtype.names and len(dtype.names) == 2 and dtype[0] == dtype[1]:  # fields for I and Q
        shape, dtype = (*shape, 2), dtype[0]
    if dtype.kind not in "iufc":
        held = "pickled objects, which are never loaded" if dtype.hasobject else "no plain numbers"
        raise UmidError(f"it holds {held}; save a numeric array")
    return shape, dtype
