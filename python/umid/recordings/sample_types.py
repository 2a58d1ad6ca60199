"""How samples are laid out in bytes, and their conversion to and from full scale 1.0."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Samples

_OTHER_NAMES = {
    "cfile": "cf32",
    "complex": "cf32",
    "complex64": "cf32",
    "complex128": "cf64",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc32": "cs32",
    "sc16": "cs16",
    "sc8": "cs8",
    "uc8": "cu8",
    "float32": "f32",
    "float64": "f64",
    # PortaPack counts the bits of one number.
    "c16": "cs16",
    "c8": "cs8",
    # Universal Radio Hacker counts the bits of I and Q together.
    "complex16s": "cs8",
    "complex16u": "cu8",
    "complex32s": "cs16",
    "complex32u": "cu16",
}
_NAME = re.compile(r"([cr]?)(f32|f64|[siu](?:8|16|32))(?:_?([lb])e)?")


@dataclass(frozen=True)
class SampleType:
    """One sample: a number, or two for I and Q."""

    kind: str  # NumPy's letter: f, i or u
    width: int  # bytes in one number
    is_complex: bool = False
    big_endian: bool = False

    @classmethod
    def named(cls, name: str) -> SampleType | None:
        """The type that an extension, an option or a SigMF datatype names, if any."""
        name = name.strip().lower()
        match = _NAME.fullmatch(_OTHER_NAMES.get(name, name))
        if not match:
            return None
        return cls(
            match[2][0].replace("s", "i"), int(match[2][1:]) // 8, match[1] == "c", match[3] == "b"
        )

    @classmethod
    def of(cls, dtype: np.dtype[Any]) -> SampleType:
        big_endian = dtype.str[0] == ">"
        if dtype.kind == "c":
            return cls("f", dtype.itemsize // 2, True, big_endian)
        return cls(dtype.kind, dtype.itemsize, False, big_endian)

    def __str__(self) -> str:
        letter = self.kind.replace("i", "s")
        return f"{'c' * self.is_complex}{letter}{8 * self.width}{'_be' * self.big_endian}"

    @property
    def sigmf_name(self) -> str:
        order = "" if self.width == 1 else "_be" if self.big_endian else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{8 * self.width}{order}"

    @property
    def size(self) -> int:
        """Bytes in one sample."""
        return self.width * (2 if self.is_complex else 1)

    def decode(self, data: bytes | memoryview) -> Samples:
        """Whole samples as complex64 or float32."""
        if self.width == 3:  # NumPy has no 24-bit integer: make them the high bytes of 32
            widened = np.zeros((len(data) // 3, 4), np.uint8)
            triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
            widened[:, 1:] = triples[:, ::-1] if self.big_endian else triples
            return SampleType("i", 4, self.is_complex).decode(widened.tobytes())
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self.dtype).astype(np.float32)
        if self.kind == "u":
            values -= np.float32(self._zero)
        if self.kind != "f":
            values *= np.float32(1 / self.full_scale)
        return values.view(np.complex64) if self.is_complex else values

    def encode(self, samples: Samples) -> bytes:
        """The samples' bytes; integers clip at full scale."""
        values = np.ascontiguousarray(
            samples, np.complex64 if self.is_complex else np.float32
        ).view(np.float32)
        if self.kind == "f":
            return values.astype(self.dtype).tobytes()
        limits = np.iinfo(self.dtype)
        levels = np.rint(values.astype(np.float64) * self.full_scale + self._zero)
        return bytes(levels.clip(limits.min, limits.max).astype(self.dtype).tobytes())

    def frames(self, blocks: Iterable[bytes], channels: int = 1) -> Iterator[Samples]:
        """Bytes cut anywhere, as arrays of a row a sample and a column a channel."""
        rest = b""
        for block in blocks:
            data = rest + block
            whole = len(data) - len(data) % (self.size * channels)
            rest = data[whole:]
            if whole:
                yield self.decode(memoryview(data)[:whole]).reshape(-1, channels)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.width}")

    @property
    def full_scale(self) -> float:
        return 1.0 if self.kind == "f" else 2.0 ** (8 * self.width - 1)

    @property
    def _zero(self) -> float:
        if self.kind != "u":
            return 0.0
        # The RTL-SDR, where cu8 comes from, rests between its two middle codes.
        return 127.5 if self.is_complex and self.width == 1 else self.full_scale


CF32 = SampleType("f", 4, is_complex=True)
F32 = SampleType("f", 4)
CU8 = SampleType("u", 1, is_complex=True)
CS16 = SampleType("i", 2, is_complex=True)
S16 = SampleType("i", 2)
