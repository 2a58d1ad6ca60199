"""Vectors and matrices on disk, read a block at a time whichever way round they are stored."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...arrays import Samples
from ...errors import UmidError
from ..contents import MAX_CHANNELS
from ..sample_types import SampleType

BLOCK_SAMPLES = 2**15


class Seekable(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def seek(self, position: int, /) -> int: ...


@dataclass(frozen=True)
class StoredNumbers:
    open: Callable[[], AbstractContextManager[Seekable]]
    offset: int
    dtype: np.dtype[Any]

    def frames(self, shape: Sequence[int]) -> Iterator[Samples]:
        """Blocks of a row a sample. `shape` has its fastest axis last."""
        length, channels, is_planar = orient(shape)
        if is_planar:
            runs = (self._run(channel * length, length, 1) for channel in range(channels))
            return map(np.hstack, zip(*runs, strict=True))
        return self._run(0, length, channels)

    def _run(self, first: int, length: int, width: int) -> Iterator[Samples]:
        with self.open() as file:
            file.seek(self.offset + first * self.dtype.itemsize)
            for start in range(0, length, BLOCK_SAMPLES):
                size = min(BLOCK_SAMPLES, length - start) * width * self.dtype.itemsize
                if len(data := file.read(size)) < size:
                    raise EOFError("the array ends early")
                yield np.frombuffer(data, self.dtype).reshape(-1, width)


def orient(shape: Sequence[int]) -> tuple[int, int, bool]:
    """Samples, channels, and whether each channel is stored whole. Time is the longer axis."""
    sizes = [size for size in shape if size != 1] or [1]
    if len(sizes) == 1 or 0 in sizes:
        return min(sizes), 1, False
    if len(sizes) > 2 or min(sizes) > MAX_CHANNELS:
        raise UmidError(
            f"its array is {' by '.join(map(str, sorted(sizes)))}, which is more than one signal; "
            "save one vector, or I and Q as two columns"
        )
    return max(sizes), min(sizes), sizes[0] < sizes[1]


def full_scale(values: Samples) -> Samples:
    """Integers as a converter gives them are scaled; 64-bit ones are only a default type."""
    if values.dtype.kind in "iu" and values.dtype.itemsize < 8:
        return SampleType.of(values.dtype).decode(values.tobytes()).reshape(values.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.complex64 if values.dtype.kind == "c" else np.float32)
