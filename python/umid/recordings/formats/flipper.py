"""Flipper Zero .sub: RAW times in signed microseconds, or BinRAW levels on a clock."""

from __future__ import annotations

from itertools import takewhile
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import UmidError
from ..contents import Contents, Request
from .pulses import MICROSECOND, Package, lines_of, nominal_deviation, numbers, transmitted

# The CC1101's register that holds the modulation, in bits 4 to 6.
_MDMCFG2, _OOK_FORMAT = 0x12, 3
# About a sixth of noise's runs last 66 us, so 40 in a row without one come once in 9,000.
_GLITCH_SECONDS, _FEWEST_RUNS = 75e-6, 40
_SHORTEST_SHARE = 0.6
_Fields = dict[str, tuple[str, int]]  # each key's latest text, and its line


def read(request: Request) -> Contents:
    fields: _Fields = {}
    runs = []
    for number, line in lines_of(request.path):
        key, colon, text = line.partition(":")
        key = key.strip().lower()
        if key == "raw_data":
            runs.append(numbers(text, number) * MICROSECOND)
        elif key == "data_raw":
            runs.append(_clocked(_bytes(text, number), fields, number))
        elif not colon and runs and not key.startswith("#"):  # an editor wrapped the line
            runs.append(numbers(line, number) * MICROSECOND)
        elif key in ("filetype", "frequency", "protocol", "key", "te", "bit_raw", "preset"):
            fields[key] = text.strip(), number
        elif key.endswith("ustom_preset_data"):  # Flipper's manual spells it with a Cyrillic C
            fields["registers"] = text, number
    if not runs and "key" in fields:
        protocol, key = fields.get("protocol", ("", 0))[0][:40], fields["key"][0][:80]
        raise UmidError(
            f"it holds no signal, only a decoded {protocol} key, {key}; record it with Read RAW"
        )
    if not runs:
        raise UmidError("it has no RAW_Data; only a Flipper's RAW and BinRAW recordings are read")
    joined = _joined(np.concatenate(runs))
    is_sent = _squelch(joined, request) if "te" not in fields else True
    # A preset's deviation is the Flipper's own setting, and says nothing of the sender.
    deviation = nominal_deviation(joined * is_sent) if _is_fsk(fields) else 0.0
    package = Package(joined, _number(fields, "frequency"), deviation, is_sent)
    return transmitted([package], "Flipper pulses", request)


def _joined(runs: Floats) -> Floats:
    """Two in a row may share a sign."""
    runs = runs[runs != 0]
    starts = np.flatnonzero(np.diff(np.sign(runs), prepend=0))
    return np.add.reduceat(runs, starts) if len(runs) else runs


def _squelch(runs: Floats, request: Request) -> NDArray[np.bool_] | bool:
    """Which runs were sent. Between transmissions the Flipper slices noise, full of glitches."""
    spans = abs(runs)
    if not (spans < _GLITCH_SECONDS).any():
        return True
    is_sent = np.zeros(len(runs), bool)
    for rough in _unbroken(spans < _GLITCH_SECONDS):
        # Noise at its ends is short beside the sender's own pulses.
        shortest = _SHORTEST_SHARE * np.percentile(spans[rough], 25)
        for fine in _unbroken(spans[rough] < shortest):
            is_sent[rough][fine] = True
    if not is_sent.any():
        request.warn("it has glitches throughout, so what is reported may be the Flipper's noise")
        return True
    request.tell(
        f"{np.count_nonzero(~is_sent)} of {len(runs)} times are taken for noise, and muted"
    )
    return is_sent


def _unbroken(is_glitch: NDArray[np.bool_]) -> list[slice]:
    edges = np.r_[-1, np.flatnonzero(is_glitch), len(is_glitch)]
    long = np.flatnonzero(np.diff(edges) > _FEWEST_RUNS)
    return [slice(edges[index] + 1, edges[index + 1]) for index in long]


def _number(fields: _Fields, key: str) -> float | None:
    values = numbers(*fields.get(key, ("", 0)))
    return float(values[0]) if len(values) and values[0] > 0 else None


def _bytes(text: str, line: int) -> bytes:
    try:
        return bytes.fromhex(text)
    except ValueError:
        raise UmidError(f"line {line} is not hexadecimal bytes; correct it") from None


def _clocked(data: bytes, fields: _Fields, line: int) -> Floats:
    """Each bit is a level for TE microseconds; bits that fill out a byte come first."""
    step, count = _number(fields, "te"), _number(fields, "bit_raw")
    if not step or not count or not 1 <= count <= 8 * len(data):
        raise UmidError(f"line {line} lacks a TE and a Bit_RAW that fit it; correct them")
    levels = 2.0 * np.unpackbits(np.frombuffer(data, np.uint8))[-int(count) :] - 1
    return levels * step * MICROSECOND


def _is_fsk(fields: _Fields) -> bool:
    if "registers" not in fields:
        return "sk" in fields.get("preset", ("", 0))[0].lower()
    data = _bytes(*fields["registers"])
    # Pairs of an address and a value; the table of powers follows address 0.
    registers = dict(takewhile(itemgetter(0), zip(data[::2], data[1::2], strict=False)))
    return registers.get(_MDMCFG2, 0) >> 4 & 7 != _OOK_FORMAT
