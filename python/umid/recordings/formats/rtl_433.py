"""rtl_433's .ook: packages of pulse and gap times, each under a header of `;` lines."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator

import numpy as np

from ...errors import UmidError
from ..contents import Contents, Request
from .pulses import (
    MAX_PACKAGES,
    MICROSECOND,
    Package,
    lines_of,
    nominal_deviation,
    numbers,
    transmitted,
)

_TIMESCALE = re.compile(r"(\d{1,9}(?:\.\d+)?) *([mu\u03bcn]?)s")
_SECONDS = {"": 1.0, "m": 1e-3, "u": 1e-6, "\u03bc": 1e-6, "n": 1e-9}
# A smaller `freq1` is an offset from an unstated centre, as when rtl_433 read a file.
_LOWEST_RADIO_FREQUENCY_HZ = 2e6


def read(request: Request) -> Contents:
    packages = []
    for package in _packages(request):
        packages.append(package)
        if len(packages) > MAX_PACKAGES:
            raise UmidError(f"it has over {MAX_PACKAGES} packages; split it")
    return transmitted(packages, "rtl_433 pulses", request)


def _packages(request: Request) -> Iterator[Package]:
    scale, is_fsk = MICROSECOND, False
    tones: dict[str, float] = {}
    times = array("d")

    def finished() -> Package:
        runs = scale * np.array(times) * np.resize([1, -1], len(times))
        high, low = tones.get("freq1", 0.0), tones.get("freq2")
        middle, deviation = high, nominal_deviation(runs) if is_fsk else 0.0
        if is_fsk and low is not None and low != high:
            middle, deviation = (high + low) / 2, (high - low) / 2
        return Package(runs, middle if middle > _LOWEST_RADIO_FREQUENCY_HZ else None, deviation)

    for number, line in lines_of(request.path):
        if (line := line.strip()).startswith("#"):
            continue
        if not line.startswith(";"):
            pair = numbers(line, number)
            if len(pair) != 2 or pair.min() < 0:
                raise UmidError(f"line {number} is not a pulse and a gap; correct or delete it")
            times.extend(pair)
            continue
        if times:
            yield finished()
            times = array("d")
        key, text = (*line[1:].lower().split(None, 1), "", "")[:2]
        if key in ("ook", "fsk"):
            is_fsk, tones = key == "fsk", {}
        elif key in ("freq1", "freq2"):
            tones[key] = float(numbers(text.removesuffix("hz"), number)[:1].sum())
        elif key == "timescale":
            if not (match := _TIMESCALE.fullmatch(text)) or not float(match[1]):
                raise UmidError(f"line {number} is not a timescale; write it like 1us")
            scale = float(match[1]) * _SECONDS[match[2]]
    if times:
        yield finished()
