"""What a file's name says about its samples."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path

from .sample_types import CF32, SampleType
from .units import parse_quantity

# Recorders whose fields are known by their place.
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(?P<frequency>\d+)_(?P<rate>\d+)_fc", re.IGNORECASE)
_SIGDIGGER = re.compile(
    r"sigdigger_(?:\d{8}_\d{6}Z?_)?(?P<rate>\d+)_(?P<frequency>\d+)_float32_iq", re.IGNORECASE
)
_KIWI = re.compile(r"\d{8}T\d{6}Z_(?P<frequency>\d+)_(?:.*_)?iq\b")
# Universal Radio Hacker writes the decimal point as an underscore, and may add a bandwidth.
_URH = re.compile(r"-(?P<frequency>\d+(?:[_,.]\d+)?[KkMG]?)Hz-(?P<rate>\d+(?:[_,.]\d+)?[KkMG]?)Sps")
# SatDump's .s16, .s8 and .f32 are complex.
_SATDUMP = re.compile(r"\d-\d\d(?:-\d+)?_\d+SPS_\d+Hz", re.IGNORECASE)

_FIELD = re.compile(
    r"(?<![a-z\d])(?P<key>sr|fs|fc)?(?P<value>\d+(?:[.,]\d+)?(?:e\d)?)(?P<prefix>[kmg]?)(?P<unit>sps|hz)?(?![a-z\d])",
    re.IGNORECASE,
)
_UTC_TIME = re.compile(r"(\d{8})[_T](\d{6})Z|gqrx_(\d{8})_(\d{6})")


@dataclass(frozen=True)
class NameFacts:
    """More than one rate or frequency means that the name is ambiguous."""

    sample_rates: tuple[float, ...] = ()
    frequencies: tuple[float, ...] = ()
    time: datetime | None = None
    sample_type: SampleType | None = None


def read_name(name: str) -> NameFacts:
    sample_type = SampleType.named(name.rpartition(".")[2]) if "." in name else None
    if sample_type and _SATDUMP.search(name):
        sample_type = replace(sample_type, is_complex=True)
    for pattern, own_type in ((_GQRX, CF32), (_SIGDIGGER, CF32), (_URH, None), (_KIWI, None)):
        if match := pattern.search(name):
            found = {
                key: (parse_quantity(re.sub("[_,]", ".", text)),)
                for key, text in match.groupdict().items()
            }
            rates = tuple(filter(None, found.get("rate", ())))
            return NameFacts(rates, found["frequency"], _time(name), sample_type or own_type)
    return NameFacts(*_fields_with_units(name), _time(name), sample_type)


def beside(path: Path, name: str) -> Path | None:
    """The file of that name in the same folder, in any letter case."""
    if (exact := path.with_name(name)).is_file():
        return exact
    with suppress(OSError):
        for other in os.listdir(path.parent):
            if other.lower() == name.lower() and path.with_name(other).is_file():
                return path.with_name(other)
    return None


def _fields_with_units(name: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Rates and frequencies. As for rtl_433, a bare `k` marks a rate and a bare `M` a frequency."""
    rates: list[float] = []
    frequencies: list[float] = []
    bare_kilo: list[float] = []
    bare_mega: list[float] = []
    for field in _FIELD.finditer(name):
        key, unit, prefix = (
            (field["key"] or "").lower(),
            (field["unit"] or "").lower(),
            field["prefix"],
        )
        value = parse_quantity(field["value"].replace(",", ".") + prefix)
        if not value:
            continue
        if unit == "sps" and not prefix and value < 100:  # samples per symbol
            continue
        if unit == "sps" or (key in ("sr", "fs") and value >= 100):
            rates.append(value)
        elif unit == "hz" or (key == "fc" and prefix):
            frequencies.append(value)
        elif prefix in ("k", "K"):
            bare_kilo.append(value)
        elif prefix == "M" or (
            prefix == "G" and field["value"] not in "2345"
        ):  # not the 2 m band, nor 4G
            bare_mega.append(value)
    if not rates and not bare_kilo and len(bare_mega) == 2 and bare_mega[1] < bare_mega[0]:
        rates.append(bare_mega.pop())  # 868M_2.4M
    return tuple(dict.fromkeys(rates or bare_kilo)), tuple(dict.fromkeys(frequencies or bare_mega))


def _time(name: str) -> datetime | None:
    if match := _UTC_TIME.search(name):
        with suppress(ValueError):
            digits = "".join(filter(None, match.groups()))
            return datetime.strptime(digits, "%Y%m%d%H%M%S").replace(tzinfo=timezone.utc)
    return None
