"""The numeric variables of a MATLAB file, as streams. SciPy's reader would load each one whole."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...arrays import Samples
from ...errors import UmidError
from ..contents import BLOCK_BYTES
from .matrix import BLOCK_SAMPLES, Seekable, StoredNumbers, orient

MAX_VARIABLES = 1000
_HEADER_BYTES = 128
_MOST_FIELD_BYTES = 256
_HDF5_VERSION = 0x0200
_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
# A variable's class, and the type it is stored as, which may be narrower.
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_STORED = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4"), 1))
_STORED |= {9: "f8", 12: "i8", 13: "u8"}


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]  # the fastest axis last
    is_complex: bool
    parts: Callable[[], list[Iterator[Samples]]]  # blocks of the real, then any imaginary, part


def read_variables(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    order = {b"IM": "<", b"MI": ">"}.get(header[126:])
    if order is None:
        raise UmidError("it is not a MATLAB file of version 5 or later; save it with save -v7")
    is_hdf5 = struct.unpack_from(f"{order}H", header, 124)[0] == _HDF5_VERSION
    found = _hdf5_variables(path) if is_hdf5 else _version5_variables(path, order)
    variables = list(islice(found, MAX_VARIABLES + 1))
    if len(variables) > MAX_VARIABLES:
        raise UmidError(f"it has over {MAX_VARIABLES} variables; save the signal by itself")
    return [variable for variable in variables if variable]


def _version5_variables(path: Path, order: str) -> Iterator[Variable | None]:
    with path.open("rb") as file:
        position = file.seek(_HEADER_BYTES)
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            element = _Element(path, order, position, kind == _COMPRESSED)
            yield element.variable() if size and kind in (_MATRIX, _COMPRESSED) else None
            position = file.seek(position + 8 + size)


@dataclass(frozen=True)
class _Element:
    """One variable's place in a version 5 file: a tag, then flags, sizes, name and numbers."""

    path: Path
    order: str
    position: int
    is_compressed: bool

    def variable(self) -> Variable | None:
        position = 8 if self.is_compressed else self.position + 8
        flag_bytes, position = self._small_field(position)
        (flags,) = struct.unpack_from(f"{self.order}I", flag_bytes)
        if flags & 0xFF not in _CLASSES or flags & _LOGICAL_FLAG:
            return None
        sizes, position = self._small_field(position)
        name, position = self._small_field(position)
        shape = struct.unpack(f"{self.order}{len(sizes) // 4}I", sizes)[::-1]
        parts = partial(self._parts, position, shape, flags)
        is_complex = bool(flags & _COMPLEX_FLAG)
        return Variable(name.decode("latin-1"), shape, is_complex, parts) if name else None

    def _parts(self, position: int, shape: tuple[int, ...], flags: int) -> list[Iterator[Samples]]:
        parts: list[Iterator[Samples]] = []
        for _ in range(2 if flags & _COMPLEX_FLAG else 1):
            kind, start, size, position = self._field(position)
            stored = np.dtype(self.order + _STORED.get(kind, "V1"))
            if kind not in _STORED or size != math.prod(shape) * stored.itemsize:
                raise EOFError("an array does not match its stated size")
            blocks = StoredNumbers(self._open, start, stored).frames(shape)
            parts.append(block.astype(_CLASSES[flags & 0xFF]) for block in blocks)
        return parts

    def _field(self, position: int) -> tuple[int, int, int, int]:
        """A field's type, start and size, and where the next one is."""
        kind, size = struct.unpack(f"{self.order}II", self._read(position, 8))
        if kind >> 16:  # up to four bytes are packed into the tag itself
            return kind & 0xFFFF, position + 4, kind >> 16, position + 8
        return kind, position + 8, size, position + 8 + size + -size % 8

    def _small_field(self, position: int) -> tuple[bytes, int]:
        _, start, size, following = self._field(position)
        if size > _MOST_FIELD_BYTES:
            raise EOFError("a variable's header is too long")
        return self._read(start, size), following

    def _read(self, position: int, size: int) -> bytes:
        with self._open() as stream:
            stream.seek(position)
            return stream.read(size)

    @contextmanager
    def _open(self) -> Iterator[Seekable]:
        with self.path.open("rb") as file:
            file.seek(self.position + 8)
            yield _Inflated(file) if self.is_compressed else file


class _Inflated:
    """A zlib stream that can be read, and skipped through, forwards."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._inflater, self._position = file, zlib.decompressobj(), 0

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(2**16)
            unpacked = self._inflater.decompress(packed, size - len(data))
            if not packed and not unpacked:
                break
            data += unpacked
        self._position += len(data)
        return bytes(data)

    def seek(self, position: int) -> int:
        while self._position < position and self.read(min(position - self._position, BLOCK_BYTES)):
            pass
        return self._position


@contextmanager
def _open_hdf5(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise UmidError("version 7.3 needs h5py; install it, or save with save -v7") from None
    try:
        with h5py.File(path) as file:
            yield file
    except (RuntimeError, KeyError, UnicodeError) as error:
        raise EOFError(error) from None


def _hdf5_variables(path: Path) -> Iterator[Variable | None]:
    def blocks(name: str, field: str | None) -> Iterator[Samples]:
        with _open_hdf5(path) as file:
            data = file[name]
            length = orient(data.shape)[0]
            axis = data.shape.index(length)
            for start in range(0, length, BLOCK_SAMPLES):
                block = data[(slice(None),) * axis + (slice(start, start + BLOCK_SAMPLES),)]
                block = np.moveaxis(block[field] if field else block, axis, 0)
                yield block.reshape(len(block), -1)

    def parts(name: str, is_complex: bool) -> list[Iterator[Samples]]:
        return [blocks(name, field) for field in (("real", "imag") if is_complex else (None,))]

    with _open_hdf5(path) as file:
        import h5py

        for name in file:
            # Links and external storage would lead to other files.
            data = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if not isinstance(data, h5py.Dataset) or data.external or data.is_virtual:
                yield None
                continue
            is_complex = data.dtype.names == ("real", "imag")
            is_text = data.attrs.get("MATLAB_class") in (b"char", b"logical")
            if data.shape and not is_text and (is_complex or data.dtype.kind in "iuf"):
                yield Variable(name, data.shape, is_complex, partial(parts, name, is_complex))
