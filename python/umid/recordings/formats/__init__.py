"""File formats. Each is a module with `read(request) -> Contents`, and a row in FORMATS."""

from __future__ import annotations

import os
import stat
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ...errors import UmidError
from ..contents import Contents, Pipe, Request
from ..names import read_name
from ..sample_types import SampleType
from ..sigmf_metadata import metadata_of


class Format(NamedTuple):
    module: str
    endings: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    takes_sample_type: bool = False
    takes_pipe: bool = False
    is_known_by_name: bool = False  # its ending counts even when a sample type is given


# A serialised dictionary, as GNU Radio writes it since 3.9 and before, and its first key.
META_SIGNATURES = tuple(
    bytes([start, 7, 2, 0, len(key)]) + key
    for start in (9, 7)
    for key in (b"strt", b"bytes", b"cplx", b"type", b"size", b"rx_time", b"rx_rate", b"version")
)
FORMATS = {
    "raw": Format("raw", (), takes_sample_type=True, takes_pipe=True),
    "wav": Format("wav", (".wav", ".wave", ".rf64"), (b"RIFF", b"RF64", b"BW64"), True, True),
    "flac": Format("coded_audio", (".flac",), (b"fLaC",)),
    "ogg": Format("coded_audio", (".ogg", ".oga", ".opus"), (b"OggS",)),
    # An MP3 without a tag starts with 11 set bits, as bare samples often do.
    "mp3": Format("coded_audio", (".mp3",), (b"ID3\2\0", b"ID3\3\0", b"ID3\4\0")),
    "au": Format("sun_audio", (".au", ".snd"), (b".snd", b"dns."), True),
    "sigmf": Format(
        "sigmf",
        (".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"),
        takes_sample_type=True,
    ),
    "sdriq": Format("sdriq", (".sdriq",), takes_sample_type=True, is_known_by_name=True),
    "meta": Format("gnuradio_meta", (), META_SIGNATURES, takes_sample_type=True),
    "wv": Format("rohde_waveform", (".wv",), (b"{TYPE:",), takes_sample_type=True),
    "iq.tar": Format("rohde_archive", (".iq.tar",), is_known_by_name=True),
    "sub": Format("flipper", (".sub",), (b"Filetype: Flipper",), is_known_by_name=True),
    "ook": Format("rtl_433", (".ook",), (b";pulse data",), is_known_by_name=True),
    "npy": Format("npy", (".npy",), (b"\x93NUMPY",)),
    "mat": Format("matlab", (".mat",), (b"MATLAB ",)),
    "csv": Format("text", (".csv", ".tsv", ".txt")),
}
_SIGNATURE_BYTES = 24
_COMPRESSED = (".gz", ".xz", ".bz2", ".zst", ".zip", ".7z", ".npz")


def format_by_name(name: str) -> str | None:
    for key, known in FORMATS.items():
        if name.lower().endswith(known.endings):
            return key
    return "raw" if read_name(name).sample_type else None


def detached_header(path: Path) -> Path | None:
    """The file that GNU Radio's File Meta Sink put these samples' headers in, if any."""
    for ending in (".hdr", ".HDR"):
        header = path.with_name(path.name + ending)
        if os.path.isfile(header) and is_gnuradio_meta(header):
            return header
    return None


def is_gnuradio_meta(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES).startswith(META_SIGNATURES)


def check_format(format: str) -> str:
    if format.lower() not in FORMATS and not SampleType.named(format):
        raise UmidError(
            f"{format!r} is not a format; "
            "use cf32, cf64, cs32, cs16, cs8, cu8, f32, s16, wav, csv, ..."
        )
    return format.lower()


def read_contents(request: Request, format: str | None) -> Contents:
    """The format is the user's, or else that of the first bytes, or else that of the name."""
    format = check_format(format) if format else ""
    request.sample_type = SampleType.named(format)
    head = _first_bytes(request)
    key = format if format in FORMATS else _detect(request, head)
    chosen = FORMATS[key]
    if request.sample_type and not chosen.takes_sample_type:
        raise UmidError(
            f"it is a {key} file, which states its own sample type; leave out --format {format}"
        )
    if request.pipe and not chosen.takes_pipe:
        raise UmidError(f"{key} cannot be read from a pipe; save it to a file first")
    contents: Contents = import_module(f".{chosen.module}", __name__).read(request)
    if request.sample_type and contents.layout and contents.layout[1][0]:
        with request.path.open("rb") as file:
            import_module(".raw", __name__).check_given_type(request, file, contents.layout[1])
    return contents


def _first_bytes(request: Request) -> bytes:
    path = request.path
    if path == Path("-"):
        if sys.stdin is None or sys.stdin.isatty():
            raise UmidError("nothing is piped to standard input; pipe samples in, or name a file")
        request.pipe = Pipe(sys.stdin.buffer, _SIGNATURE_BYTES)
    elif path.is_dir():
        os.scandir(path).close()  # one that cannot be listed says why
        raise UmidError("it is a folder; name one recording in it")
    elif not stat.S_ISREG(path.stat().st_mode):
        request.pipe = Pipe(path.open("rb"), _SIGNATURE_BYTES)
    if request.pipe:
        head = request.pipe.head
    else:
        with path.open("rb") as file:
            head = file.read(_SIGNATURE_BYTES)
    if not head:
        raise UmidError("it is empty; record or copy it again")
    return head


def _detect(request: Request, head: bytes) -> str:
    by_name = format_by_name(request.path.name)
    if by_name == "sigmf":
        return by_name
    for key, known in FORMATS.items():
        if head.startswith(known.signatures):
            if by_name not in (None, key) and (by_name, key) != ("raw", "meta"):
                request.warn(f"despite its name it is a {key} file, and is read as one")
            return key
    if request.pipe is None and (metadata := metadata_of(request.path)):
        request.tell(f"it is read as {metadata.name} describes it")
        return "sigmf"
    if request.pipe is None and (header := detached_header(request.path)):
        request.tell(f"it is read as {header.name} describes it")
        return "meta"
    if by_name and FORMATS[by_name].is_known_by_name:
        return by_name
    if request.path.suffix.lower() in _COMPRESSED:
        raise UmidError("it is compressed; unpack it, or pipe the samples to - with --format")
    return "raw" if request.sample_type else by_name or "raw"
