"""Rohde & Schwarz .wv: tags in braces, of which WAVEFORM holds pairs of 16 bits."""

from __future__ import annotations

import re
from typing import IO

from ...errors import UmidError
from ..contents import Contents, Request
from ..sample_types import CS16
from ..units import parse_quantity
from .raw import plain_samples

MAX_TAGS, MAX_TAG_BYTES = 1000, 2**16
# A binary tag gives its size, which counts the #; a text tag ends at the brace.
_TAG = re.compile(rb"\s*\{([^:{}]{1,80}?)(?:-(\d{1,18}): ?#|:([^}]*)\})")


def read(request: Request) -> Contents:
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        if file.read(4) == b"wvpk":
            raise UmidError("it is WavPack audio; unpack it to WAV with wvunpack")
        texts, binaries = _tags(file, size)
    if "WWAVEFORM" in binaries:
        raise UmidError("its waveform is encrypted; only the instrument can play it")
    if "WAVEFORM" not in binaries:
        raise UmidError("it has no WAVEFORM tag; save it again as an SMU-WV waveform")
    offset, stated = binaries["WAVEFORM"]
    if offset + stated > size:
        request.warn("the waveform is cut short, and is read as far as it goes")
    if "MWV" in texts.get("TYPE", ""):
        request.tell("its segments are read one after another")
    rate = parse_quantity(texts["CLOCK"]) if "CLOCK" in texts else None
    extent = offset, min(stated, size - offset)
    return plain_samples(request, request.sample_type or CS16, "R&S waveform", extent, 1, rate)


def _tags(file: IO[bytes], size: int) -> tuple[dict[str, str], dict[str, tuple[int, int]]]:
    """The text tags, and where each binary one lies."""
    texts: dict[str, str] = {}
    binaries: dict[str, tuple[int, int]] = {}
    position = 0
    for _ in range(MAX_TAGS):
        file.seek(min(position, size))
        if not (tag := _TAG.match(file.read(MAX_TAG_BYTES))):
            return texts, binaries
        name, position = tag[1].decode("latin-1").strip().upper(), position + tag.end()
        if tag[2]:
            binaries[name] = position, max(int(tag[2]) - 1, 0)
            position += int(tag[2])
        else:
            texts[name] = tag[3].decode("latin-1")
    raise UmidError(f"it has over {MAX_TAGS} tags; save it without the extras")
