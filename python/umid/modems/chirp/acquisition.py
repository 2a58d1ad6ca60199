"""Finds the chip clock and the symbols' boundaries in a few rising sweeps of a known slope."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.fourier import periodogram, transform
from ...dsp.lines import phasors
from ...dsp.resampling import interpolate, lowpass_bank, mix
from ...dsp.spectra import TINY, frames, vertex
from .sweeps import base_sweep

ACQUISITION_SWEEPS = 14
# A frame holds a sweep if its peak is this many nats above the highest that noise usually gives.
FRAME_NATS, FEWEST_FRAMES = 3.5, 5
CHIP_FRACTIONS = 4
# Drifts beyond these, in chips and in bins a sweep, are ever less likely.
CLOCK_SPREAD, CARRIER_SPREAD = 1.0, 0.7
# So many equal sweeps in a row are a preamble.
PREAMBLE_SWEEPS = 4
# The filter's edges in chip rates. It folds flat, so that the chips' noise is white.
PASSBAND, STOPBAND, STOPBAND_DB = 0.42, 0.58, 35.0


@dataclass(frozen=True)
class Lock:
    """Where the next sweep lies."""

    chips: int
    start: float  # samples
    period: float
    offset: float = 0.0  # of the carrier, in sweep rates, which are the bins of a dechirped sweep
    drift: float = 0.0  # of the offset, a sweep

    def later(self, sweeps: float) -> "Lock":
        start, offset = self.start + sweeps * self.period, self.offset + sweeps * self.drift
        return Lock(self.chips, start, self.period, offset, self.drift)

    def rows(self, samples: Samples, sweeps: int) -> Samples:
        """One sample a chip, without the carrier."""
        step = self.period / self.chips
        band = min(float(f"{1 / step:.3g}"), 1.0)
        bank = lowpass_bank(PASSBAND * band, STOPBAND * band, 32, STOPBAND_DB)
        chips = interpolate(samples, bank, self.start, step, sweeps * self.chips)
        time = np.arange(sweeps * self.chips, dtype=np.float32) / np.float32(self.chips)
        chips = mix(chips, -self.offset / self.chips) * phasors(
            time * time * np.float32(-self.drift / 2)
        )
        return chips.reshape(sweeps, self.chips)


def spectra(rows: Samples, padding: int = 1, sign: int = 1) -> Floats:
    """The dechirped rows' power by shift; `sign` is -1 for falling sweeps."""
    sweep = base_sweep(rows.shape[1])
    return periodogram(rows * (sweep.conj() if sign > 0 else sweep), padding * rows.shape[1])


def peak_of(powers: Floats, padding: int) -> float:
    """In bins, to either side of zero."""
    best = int(powers.argmax())
    peak = best + vertex(*np.sqrt(powers.take(range(best - 1, best + 2), mode="wrap")))
    return ((peak + len(powers) / 2) % len(powers) - len(powers) / 2) / padding


def onset(samples: Samples, lock: Lock) -> float | None:
    """How many sweeps after the lock the signal begins, if it does within an acquisition."""
    powers = _half_overlapped(samples, lock)
    peaks = powers.max(axis=1)
    is_clear = peaks > (math.log(2 * lock.chips) + FRAME_NATS) * powers.mean(axis=1)
    is_clear &= peaks > 0.02 * peaks.max()
    return int(is_clear.argmax()) / 2 if is_clear.sum() >= FEWEST_FRAMES else None


def acquire(samples: Samples, lock: Lock) -> Lock:
    """A lock at the preamble, or else within a sweep of this one.

    The carrier of this one need only be right to a few percent of the band.
    """
    for _ in range(2):
        timed = _on_the_bins(samples, _on_the_chips(samples, lock))
        shifts = spectra(timed.rows(samples, 2 * PREAMBLE_SWEEPS + 2)).argmax(axis=1)
        shift = preamble_shift(shifts, lock.chips)
        if shift is None:
            return timed.later((_boundary(samples, timed) / lock.chips + 0.75) % 1 - 0.75)
        is_near = (shifts - shift + 1) % lock.chips <= 2
        first = int((is_near[:-1] & is_near[1:]).argmax())
        if first < 2:
            break
        # What comes before a preamble is the end of another packet, with another clock.
        lock = lock.later(first - 0.5)
    lock = timed.later(first + (0.9 - (shift or 0) / lock.chips) % 1 - 0.9)
    # A clock that is slightly off would leave the preamble between two shifts.
    miss = peak_of(spectra(lock.rows(samples, PREAMBLE_SWEEPS), 4).sum(axis=0), 4)
    return replace(lock, offset=lock.offset + miss) if abs(miss) < 2 else lock


def preamble_shift(shifts: Integers, chips: int) -> int | None:
    """That which enough of these have, give or take one."""
    if len(shifts) < PREAMBLE_SWEEPS:
        return None
    is_near = (shifts[:, None] - shifts + 1) % chips <= 2
    votes = is_near.sum(axis=1) + (shifts[:, None] == shifts).mean(axis=1)
    return int(shifts[votes.argmax()]) if is_near.sum(axis=1).max() >= PREAMBLE_SWEEPS else None


def _half_overlapped(samples: Samples, lock: Lock, padding: int = 2) -> Floats:
    stream = lock.rows(samples, ACQUISITION_SWEEPS).ravel()
    return spectra(frames(stream, lock.chips, lock.chips // 2), padding)


def _on_the_chips(samples: Samples, lock: Lock) -> Lock:
    """Where a sweep wraps, its phase jumps by the part of a chip that the sampling is late.

    So each frame's peak is highest at the right instant, and that instant moves with the clock.
    """
    fractions = np.arange(CHIP_FRACTIONS) / CHIP_FRACTIONS
    peaks = np.array(
        [_half_overlapped(samples, lock.later(f / lock.chips), 4).max(axis=1) for f in fractions]
    )
    instants = (phasors(fractions)[:, None] * peaks).sum(axis=0) / np.float32(peaks.max() + TINY)
    late, drift = _line(instants, CLOCK_SPREAD)
    lock = lock.later((late - drift / 2) / lock.chips)
    return replace(lock, period=lock.period * (1 + drift / lock.chips))


def _on_the_bins(samples: Samples, lock: Lock) -> Lock:
    """With the chips timed, all tones lie off their bins by the same part: the carrier's."""
    powers = _half_overlapped(samples, lock, padding=4)
    strengths = powers.max(axis=1) / np.float32(powers.max() + TINY)
    offset, drift = _line(strengths**2 * phasors(powers.argmax(axis=1) / 4), CARRIER_SPREAD)
    return replace(lock, offset=lock.offset + offset - drift / 2, drift=lock.drift + drift)


def _line(values: Samples, spread: float) -> tuple[float, float]:
    """Of values half a sweep apart: the cycles of the first, and their drift a sweep."""
    lines = transform(values, 1024)
    drifts = 2 * np.fft.fftfreq(len(lines), 1)
    best = int((abs(lines) * np.exp(-((drifts / spread) ** 2))).argmax())
    return float(np.angle(lines[best])) / (2 * np.pi), float(drifts[best])


def _boundary(samples: Samples, lock: Lock) -> int:
    """In chips: where frames hold single tones."""
    stream, chips = lock.rows(samples, ACQUISITION_SWEEPS + 2).ravel(), lock.chips
    count, best, step = ACQUISITION_SWEEPS * chips, chips, chips
    while step > 1:
        step = max(step // 8, 1)
        best = max(
            range(best - 4 * step, best + 4 * step + 1, step),
            key=lambda at: spectra(stream[at : at + count].reshape(-1, chips)).max(axis=1).sum(),
        )
    return best
