"""Lists of pulse times as the samples of an ideal transmitter, which the receiver can read."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Samples
from ...errors import UmidError
from ..contents import Capture, Contents, Request, numbered
from .text_dialect import read_lines

MAX_BYTES, MAX_SECONDS, MAX_PACKAGES = 2**24, 3600, 20_000
LONGEST_RUN_SECONDS = 1.0
MICROSECOND = 1e-6
# rtl_433's own rate. It is doubled while a tone or a short pulse needs more.
_USUAL_RATE, _HIGHEST_RATE = 250e3, 2e6
_FEWEST_SAMPLES_PER_RUN = 4
_MOST_DEVIATION_HZ = _HIGHEST_RATE / 8
# Around each package: longer than any pause within a message, so that packages stay apart.
_SILENCE_SECONDS = 0.1
# The receiver measures everything against a noise floor, so it gets one, 40 dB down.
_AMPLITUDE, _NOISE_RMS = 0.5, 0.005
_BLOCK_SAMPLES = 2**16


@dataclass(frozen=True)
class Package:
    """Runs of high and low without a break."""

    runs: Floats  # seconds; positive is high, negative is low
    frequency: float | None  # Hz; between the tones, if there are two
    deviation: float = 0.0  # Hz from there to the tone of high; 0 for on-off keying
    is_sent: NDArray[np.bool_] | bool = True  # False where a run is the receiver's noise


def lines_of(path: Path) -> Iterator[tuple[int, str]]:
    if path.stat().st_size > MAX_BYTES:
        raise UmidError(f"it is over {MAX_BYTES >> 20} MiB; split it")
    return read_lines(path, MAX_BYTES)


def numbers(text: str, line: int) -> Floats:
    try:
        values = np.array(text.replace(",", " ").split(), float)
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    raise UmidError(f"line {line}, {text.strip()[:60]!r}, is not numbers; correct or delete it")


def nominal_deviation(runs: Floats) -> float:
    """For tones that are not stated: a modulation index of 1."""
    return min(0.5 / _short_run(runs), _MOST_DEVIATION_HZ)


def _short_run(runs: Floats) -> float:
    """About one symbol; the very shortest runs are glitches."""
    return float(np.percentile(abs(runs[runs != 0]), 25)) if runs.any() else LONGEST_RUN_SECONDS


def transmitted(packages: Sequence[Package], description: str, request: Request) -> Contents:
    packages = [package for package in packages if (package.runs > 0).any()]
    if not packages:
        raise UmidError("it holds no pulses; record it again")
    if any(abs(package.runs).max() > LONGEST_RUN_SECONDS for package in packages):
        request.tell(f"times over {LONGEST_RUN_SECONDS:g} s are shortened to that")
    if any(abs(package.deviation) > _MOST_DEVIATION_HZ for package in packages):
        raise UmidError(f"its tones are over {2 * _MOST_DEVIATION_HZ:g} Hz apart; correct them")
    rate = _sample_rate(packages)
    captures: list[Capture] = []
    parts, length = [], 0
    for package in packages:
        centre = captures[-1].frequency if captures else None
        offset = (package.frequency or 0) - (centre or 0)
        if not captures or abs(offset) > rate / 8:
            captures.append(Capture(length, package.frequency))
            offset = 0.0
        parts.append(_Part(package, offset, rate))
        length += parts[-1].length
    if length > MAX_SECONDS * _USUAL_RATE:
        raise UmidError(f"it lasts over {MAX_SECONDS * _USUAL_RATE / rate:g} s; split it")
    request.tell("it holds only pulse times, so power, SNR and spectrum are not the sender's")

    def frames() -> Iterator[Samples]:
        rng = np.random.default_rng(0)
        for part in parts:
            for block in part.blocks():
                noise = rng.standard_normal(2 * len(block), np.float32).view(np.complex64)
                yield (block + _NOISE_RMS / math.sqrt(2) * noise).astype(np.complex64)[:, None]

    return Contents(description, frames, numbered(1), True, length, rate, tuple(captures))


def _sample_rate(packages: Sequence[Package]) -> float:
    short = _short_run(np.concatenate([package.runs * package.is_sent for package in packages]))
    deviation = max(abs(package.deviation) for package in packages)
    rate = _USUAL_RATE
    while rate < _HIGHEST_RATE and (rate < 4 * deviation or rate * short < _FEWEST_SAMPLES_PER_RUN):
        rate *= 2
    return rate


class _Part:
    """One package in its silence. A sample that holds an edge gets its share of each side."""

    def __init__(self, package: Package, offset: float, rate: float) -> None:
        runs = package.runs.clip(-LONGEST_RUN_SECONDS, LONGEST_RUN_SECONDS)
        spans = np.pad(abs(runs), 1, constant_values=_SILENCE_SECONDS / 2) * rate
        is_on = np.pad(((runs > 0) | bool(package.deviation)) & package.is_sent, 1)
        tones = (offset + package.deviation * np.pad(np.sign(runs), 1)) / rate
        self._edges, self._time_on, self._cycles = (
            np.r_[0, np.cumsum(spans * weight)] for weight in (1, is_on, tones)
        )
        self.length = math.ceil(self._edges[-1])

    def blocks(self) -> Iterator[Samples]:
        for start in range(0, self.length, _BLOCK_SAMPLES):
            times = np.arange(start, min(start + _BLOCK_SAMPLES, self.length) + 1)
            envelope = np.diff(np.interp(times, self._edges, self._time_on))
            cycles = np.interp(times[1:], self._edges, self._cycles) % 1
            yield _AMPLITUDE * envelope * np.exp(2j * np.pi * cycles.astype(np.float32))
