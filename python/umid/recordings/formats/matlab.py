"""MATLAB files: one signal array, or I and Q, with the sample rate in `fs`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Samples
from ...errors import UmidError
from ..contents import Capture, Contents, Request, numbered
from .matlab_variables import Variable, read_variables
from .matrix import full_scale, orient

_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfrequency")
_FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")
_TIME_NAMES = ("t", "time")
# Anything shorter is a setting, such as a filter or a pair of limits.
_FEWEST_SAMPLES = 32


def read(request: Request) -> Contents:
    variables = read_variables(request.path)
    chosen = _signal(variables, request)
    length, channels, _ = orient(chosen[0].shape)

    def frames() -> Iterator[Samples]:
        for blocks in zip(*(part for variable in chosen for part in variable.parts()), strict=True):
            scaled = [full_scale(block) for block in blocks]
            yield scaled[0] if len(scaled) == 1 else np.dstack(scaled).view(np.complex64)[..., 0]

    return Contents(
        f"MATLAB variable {' and '.join(variable.name for variable in chosen)}",
        frames,
        numbered(channels),
        chosen[0].is_complex or len(chosen) == 2,
        length,
        _setting(variables, _RATE_NAMES, "--sample-rate", request),
        (Capture(frequency=_setting(variables, _FREQUENCY_NAMES, "--frequency", request)),),
    )


def _signal(variables: list[Variable], request: Request) -> list[Variable]:
    """One variable, or two that are I and Q."""
    arrays = {each.name: each for each in variables if math.prod(each.shape) > 1}
    if not arrays:
        raise UmidError("it holds no numeric array; save the signal as a variable of its own")
    likely = [
        name
        for name, each in arrays.items()
        if math.prod(each.shape) >= _FEWEST_SAMPLES and name.lower() not in _TIME_NAMES
    ]
    if not request.channels and sorted(map(str.lower, likely)) == ["i", "q"]:
        request.channels = sorted(likely, key=str.lower)
    chosen = []
    while request.channels and request.channels[0] in arrays:
        chosen.append(arrays[request.channels.pop(0)])
    if (
        len(chosen) > 1
        and [(v.shape, v.is_complex) for v in chosen] != [(chosen[0].shape, False)] * 2
    ):
        raise UmidError(
            "I and Q must be two real variables of one size; give --channel such a pair"
        )
    return chosen or [arrays[request.pick(likely or list(arrays), "arrays")]]


def _setting(
    variables: list[Variable], names: tuple[str, ...], option: str, request: Request
) -> float | None:
    found = {
        each.name: float(next(each.parts()[0])[0, 0])
        for each in variables
        if each.name.lower().replace("_", "") in names and math.prod(each.shape) == 1
    }
    values = {value for value in found.values() if math.isfinite(value)}
    if len(values) > 1:
        request.warn(f"{' and '.join(found)} disagree, so neither is used; pass {option}")
    return values.pop() if len(values) == 1 else None
