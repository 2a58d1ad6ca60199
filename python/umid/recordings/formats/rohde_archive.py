"""Rohde & Schwarz .iq.tar: an XML description and the samples, which are given in volts."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.parsers import expat

import numpy as np

from ...arrays import LARGEST_SAMPLE, Samples
from ...errors import UmidError, require_choice
from ..archives import Member, members_of
from ..contents import Capture, Contents, Request, numbered, read_extents
from ..sample_types import SampleType
from ..units import parse_quantity

MAX_XML_BYTES = 2**23
_NUMBERS = {
    **{f"int{8 * width}": ("i", width) for width in (1, 2, 4)},
    **{f"float{8 * width}": ("f", width) for width in (4, 8)},
}
_FIELDS = (
    *("Clock", "Format", "DataType", "ScalingFactor", "DataFilename", "NumberOfChannels"),
    *("Samples", "CenterFrequency"),
)


def read(request: Request) -> Contents:
    members = members_of(request.path)
    described = {name.stem: name for name in members if name.suffix.lower() == ".xml"}
    if not described:
        raise UmidError("the archive holds no XML file; save it again as iq-tar")
    fields = _fields(members[described[request.pick(list(described), "descriptions")]])
    name = PurePosixPath(fields.get("DataFilename", "").replace("\\", "/")).name.lower()
    data = next((each for path, each in members.items() if path.name.lower() == name), None)
    if data is None:
        raise UmidError(f"the archive lacks its DataFilename, {name[:80]!r}; save it again")
    form, number = fields.get("Format", "").lower()[:20], fields.get("DataType", "").lower()[:20]
    require_choice("its Format", form, ("complex", "real", "polar"))
    require_choice("its DataType", number, tuple(_NUMBERS))
    sample_type = SampleType(*_NUMBERS[number], is_complex=form != "real")
    if form == "polar" and sample_type.kind != "f":
        raise UmidError("polar samples must be floats; save it again as complex")
    channels = numbered(int(_number(fields, "NumberOfChannels") or 1))
    length = request.whole_samples(data.size, sample_type.size * len(channels))
    if length < (_number(fields, "Samples") or 0):
        request.warn("it holds fewer samples than its XML says")
    volts = (_number(fields, "ScalingFactor") or 1) * sample_type.full_scale
    if not 1 / LARGEST_SAMPLE < abs(volts) < LARGEST_SAMPLE:
        raise UmidError("its ScalingFactor is absurd; correct it")

    def frames() -> Iterator[Samples]:
        with data.open() as file:
            for block in sample_type.frames(read_extents(file, [(0, data.size)]), len(channels)):
                with np.errstate(all="ignore"):
                    block = block.real * np.exp(1j * block.imag) if form == "polar" else block
                    block = block * np.float32(volts)
                yield block

    return Contents(
        f"{sample_type} iq-tar",
        frames,
        channels,
        sample_type.is_complex,
        length,
        _number(fields, "Clock"),
        (Capture(frequency=_number(fields, "CenterFrequency") or None),),
        pair_is_iq=False,
    )


def _number(fields: dict[str, str], key: str) -> float | None:
    try:
        return parse_quantity(fields[key]) if fields.get(key) else None
    except UmidError:
        raise UmidError(f"its {key}, {fields[key][:40]!r}, is not a number; correct it") from None


def _fields(xml: Member) -> dict[str, str]:
    """The first text of each element that matters, with its unit if that is one of frequency."""
    if xml.size > MAX_XML_BYTES:
        raise UmidError(f"its XML is over {MAX_XML_BYTES >> 20} MiB; save it without the extras")
    fields: dict[str, str] = {}
    parts: list[str] = []
    unit = ""

    def start(_: str, attributes: dict[str, str]) -> None:
        nonlocal unit
        unit = attributes.get("unit", "")
        parts.clear()

    def end(name: str) -> None:
        if name in _FIELDS and (text := "".join(parts).strip()):
            fields.setdefault(name, text + unit * unit.lower().endswith("hz"))
        parts.clear()

    def refuse(*_: object) -> None:
        raise UmidError("its XML has a DOCTYPE, whose entities are never expanded; remove it")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = parts.append, refuse
    try:
        with xml.open() as file:
            parser.Parse(file.read(MAX_XML_BYTES), True)
    except UmidError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise UmidError(f"its XML cannot be read ({error}); save it again") from None
    return fields
