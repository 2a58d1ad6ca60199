"""Samples to a file whose name gives the format."""

from __future__ import annotations

import errno
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from ..arrays import Samples
from ..errors import UmidError
from . import sigmf_metadata as meta
from .contents import Capture
from .formats import format_by_name
from .names import read_name
from .output import create, is_stream, require_free
from .sample_types import SampleType

MAX_WAV_BYTES = 2**32 - 2**10
MAX_FLAC_RATE = 655_350
_WAV_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "f32": "FLOAT", "f64": "DOUBLE"}
_SYSTEM_ERROR = 2  # libsndfile's code for a failed write
_DEFAULT_TYPES = {"raw": "f32", "sigmf": "f32", "wav": "s16", "flac": "s16"}


@dataclass(frozen=True)
class Destination:
    """Where and how samples are to be written."""

    path: Path
    container: str
    sample_type: SampleType
    force: bool = False

    @classmethod
    def of(
        cls,
        path: Path,
        is_complex: bool,
        *,
        format: str | None = None,
        force: bool = False,
    ) -> Destination:
        """`format` is a sample type. A name that gives no format gets bare floats."""
        container = format_by_name(path.name) or "raw"
        is_archive = container == "sigmf" and path.suffix not in (meta.META, meta.DATA)
        if container not in _DEFAULT_TYPES or is_archive:
            raise UmidError(
                f"{path}: that format is not written; name a .cf32, .cs16, .f32, .wav, .flac "
                f"or {meta.DATA} file"
            )
        named = read_name(path.name).sample_type if container == "raw" else None
        given = SampleType.named(format) if format else None
        if format and not given:
            raise UmidError(
                f"{format!r} is not a sample type; use cf32, cs16, cs8, cu8, f32 or s16"
            )
        if named and given and named != given:
            raise UmidError(f"{path}: the name says {named}, not {given}; make the two agree")
        sample_type = given or named or SampleType.named(_DEFAULT_TYPES[container])
        assert sample_type
        if container == "raw" and (given or named) and sample_type.is_complex != is_complex:
            kind, fitting = ("complex", ".cf32") if is_complex else ("real", ".f32")
            raise UmidError(f"{path}: {sample_type} cannot hold {kind} samples; name it {fitting}")
        destination = cls(path, container, replace(sample_type, is_complex=is_complex), force)
        for file in destination._files():
            require_free(file, force)
        return destination

    def write(
        self,
        chunks: Iterable[Samples],
        sample_rate: float | None,
        captures: Sequence[Capture] = (Capture(),),
    ) -> int:
        """Returns how many values were clipped at an integer type's full scale."""
        clipped = 0

        def counted() -> Iterator[Samples]:
            nonlocal clipped
            for chunk in chunks:
                if self.sample_type.kind != "f":
                    clipped += np.count_nonzero(np.maximum(abs(chunk.real), abs(chunk.imag)) > 1)
                yield chunk

        with create(self._files()[0], self.force) as file:
            if self.container in ("wav", "flac"):
                self._write_audio(file, counted(), sample_rate)
            else:
                file.writelines(map(self.sample_type.encode, counted()))
            if self.container == "sigmf":
                file.flush()
                metadata = meta.new_metadata(self.sample_type, sample_rate, captures)
                meta.write_metadata(self._files()[1], metadata, self.force)
        return clipped

    def _files(self) -> list[Path]:
        if self.container == "sigmf":
            return [self.path.with_suffix(meta.DATA), self.path.with_suffix(meta.META)]
        return [self.path]

    def _write_audio(self, file: IO[bytes], chunks: Iterable[Samples], rate: float | None) -> None:
        if not is_stream(self.path):
            self._encode_audio(file, chunks, rate)
            return
        with tempfile.TemporaryFile() as seekable:  # the header is finished last
            self._encode_audio(seekable, chunks, rate)
            seekable.seek(0)
            shutil.copyfileobj(seekable, file)

    def _encode_audio(self, file: IO[bytes], chunks: Iterable[Samples], rate: float | None) -> None:
        import soundfile

        if rate is None or rate % 1 or not 1 <= rate < 2**31:
            raise UmidError(f"{self.path}: it needs a whole sample rate; pass --sample-rate")
        if self.container == "flac" and rate > MAX_FLAC_RATE:
            raise UmidError(
                f"{self.path}: FLAC holds up to {MAX_FLAC_RATE} S/s, not {rate:.0f}; "
                f"name it .wav or {meta.DATA}"
            )
        subtype = _WAV_SUBTYPES.get(str(replace(self.sample_type, is_complex=False)))
        if not subtype or not soundfile.check_format(self.container, subtype):
            raise UmidError(f"{self.path}: it cannot hold {self.sample_type}; choose s16")
        channels = 2 if self.sample_type.is_complex else 1
        try:
            with soundfile.SoundFile(
                file.fileno(), "w", int(rate), channels, subtype, None, self.container, False
            ) as audio:
                for chunk in chunks:
                    if (audio.frames + len(chunk)) * self.sample_type.size > MAX_WAV_BYTES:
                        raise UmidError(f"{self.path}: it would pass 4 GB; name it {meta.DATA}")
                    values = np.ascontiguousarray(chunk, np.complex64 if channels == 2 else "f4")
                    audio.write(values.view(np.float32).reshape(-1, channels))
        # A short write, as on a full disk, fails one of the library's assertions.
        except AssertionError:
            raise OSError(errno.ENOSPC, "the disk is full") from None
        except soundfile.LibsndfileError as error:
            if error.code == _SYSTEM_ERROR:
                raise OSError(errno.ENOSPC, error.error_string) from None
            cause = error.error_string.strip(". ")
            raise UmidError(f"{self.path}: it cannot be encoded ({cause}); name it .wav") from None
