"""Reads rising sweeps from a stream, packet after packet, in batches of growing length."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers, Samples
from ...dsp.lines import phasors
from ...dsp.spectra import TINY, frames, power
from ...dsp.streaming import Backlog
from .acquisition import (
    ACQUISITION_SWEEPS,
    PREAMBLE_SWEEPS,
    Lock,
    acquire,
    onset,
    peak_of,
    preamble_shift,
    spectra,
)
from .sweeps import base_sweep

# The lock is lost after so many sweeps are missing. A batch doubles from as many up to so many
# sweeps or chips.
LOST_SWEEPS, BATCH_SWEEPS, BATCH_CHIPS = 4, 256, 1 << 15
# A sweep is there if its peak is so many nats above the highest that noise usually gives, and has
# this part of the energy of those before it.
PRESENT_NATS, WEAK_NATS, FAINTEST = 5.0, 1.5, 0.1
MOST_FALLING, LOOKAHEAD_SWEEPS = 4, 2 * ACQUISITION_SWEEPS
# The sweeps' energy is averaged over about this many.
LEVEL_SWEEPS = 8
# Of timing in chips, carrier in bins, and their drifts a sweep: the standard deviations at first,
# and what each sweep adds.
FIRST_SPREADS, WANDER = (0.15, 0.15, 0.03, 0.02), (0.002, 0.01, 2e-4, 1e-3)
# The loops look at so many sweeps of a batch, and trust none beyond this Es/N0.
TRACKED_SWEEPS, HIGHEST_SNR = 16, 300.0
# A sweep with less than this part of the usual energy is cut short, or another packet's.
TRACKED_SHARE = 0.7


@dataclass(frozen=True)
class Batch:
    """Sweeps in a row, from the lock on."""

    lock: Lock
    powers: Floats  # by sweep and shift
    sign: int = 1

    def __len__(self) -> int:
        return len(self.powers)


class Reader:
    """Positions count samples from the first one fed. The carrier is near zero."""

    def __init__(self, chips: int, period: float) -> None:
        self._stream, self._lock = Backlog(), Lock(chips, 0.0, period)
        self._nominal, self._loops = self._lock, _Loops()
        self._batch = 0  # the next one's length; 0 while there is no lock
        self._level, self._done, self._acquired = 0.0, -math.inf, -math.inf
        self._recent = np.empty(0, int)

    def process(self, chunk: Samples, is_last: bool = False) -> list[Batch]:
        self._stream.append(chunk)
        end, batches = self._stream.dropped + len(self._stream.samples), []
        while True:
            wanted = 0.5 if is_last else self._batch + LOOKAHEAD_SWEEPS
            if self._lock.later(wanted).start > end:
                break
            batches += self._read() if self._batch else self._search()
        self._stream.drop(self._lock.later(-LOOKAHEAD_SWEEPS).start - self._stream.dropped)
        return batches

    def _local(self, lock: Lock) -> Lock:
        return replace(lock, start=lock.start - self._stream.dropped)

    def _rows(self, lock: Lock, sweeps: int) -> Samples:
        return self._local(lock).rows(self._stream.samples, sweeps)

    def _search(self) -> list[Batch]:
        lock = replace(self._nominal, start=self._lock.start)
        begins = onset(self._stream.samples, self._local(lock))
        if begins is None or begins > 1:
            self._lock = lock.later(begins or ACQUISITION_SWEEPS - LOST_SWEEPS)
            return []
        self._acquired = lock.start
        lock = acquire(self._stream.samples, self._local(lock))
        self._lock = replace(lock, start=lock.start + self._stream.dropped)
        self._batch, self._loops, self._level = LOST_SWEEPS, _Loops(), 0.0
        self._recent = self._recent[:0]
        return []

    def _unlock(self, start: float) -> list[Batch]:
        """The search goes on from here, but never again from where it last succeeded."""
        start = max(start, self._acquired + 2 * self._lock.period)
        self._lock, self._batch = replace(self._lock, start=start), 0
        return []

    def _read(self) -> list[Batch]:
        lock = self._lock
        rows = self._rows(lock, self._batch)
        powers = spectra(rows)
        peaks, noises = _peaks_and_noises(powers)
        shifts = powers.argmax(axis=1)
        level, highest = self._level or float(peaks.max()), math.log(lock.chips) * noises
        sure = np.maximum(highest + PRESENT_NATS * noises, FAINTEST * level)
        # Weak sweeps often fall short of that, so their threshold is lower.
        is_there = peaks > np.clip(level / 2, highest + WEAK_NATS * noises, sure)
        is_falling = np.zeros(len(rows), bool)
        if len(weak := np.flatnonzero(peaks <= sure)):
            falling = spectra(rows[weak], 2, -1).max(axis=1)
            for row in weak[falling > np.maximum(1.2 * sure[weak], 0.3 * level)]:
                # Without a preamble before it, a weak one is likelier a chance peak.
                before = np.r_[self._recent, shifts[:row]][-2 * PREAMBLE_SWEEPS :]
                has_preamble = preamble_shift(before, lock.chips) is not None
                is_falling[row] = has_preamble or level > 3 * (highest + PRESENT_NATS * noises)[row]
        there = np.flatnonzero(is_there[: is_falling.argmax() if is_falling.any() else None])
        is_lost = np.diff(there, prepend=-1) > LOST_SWEEPS
        there = there[: is_lost.argmax() if is_lost.any() else None]
        if not len(there):
            if is_falling[:LOST_SWEEPS].any():
                return self._turn(lock.later(int(is_falling.argmax())))
            return self._unlock(lock.start)
        whole = there[peaks[there] > TRACKED_SHARE * np.median(peaks[there])]
        first, stop = 0 if self._level else int(there[0]), int(there[-1]) + 1
        tracked = whole[:: -(-len(whole) // TRACKED_SWEEPS)]
        snrs = np.minimum(peaks[tracked] / noises[tracked], HIGHEST_SNR)
        self._lock = self._loops.update(lock, rows[tracked], tracked, shifts[tracked], snrs, stop)
        memory = LEVEL_SWEEPS * (self._level > 0)
        self._level = float(memory * level + peaks[there].sum()) / (memory + len(there))
        self._recent = np.r_[self._recent, shifts[first:stop]][-2 * PREAMBLE_SWEEPS :]
        self._batch = min(max(2 * stop, LOST_SWEEPS), BATCH_SWEEPS, BATCH_CHIPS // lock.chips)
        return self._new(Batch(lock.later(first), powers[first:stop]))

    def _new(self, batch: Batch) -> list[Batch]:
        """What was not given out before a packet's preamble was acquired afresh."""
        old = math.ceil(max((self._done - batch.lock.start) / batch.lock.period - 0.5, 0))
        if old >= len(batch):
            return []
        self._done = batch.lock.later(len(batch)).start
        return [replace(batch, lock=batch.lock.later(old), powers=batch.powers[old:])]

    def _turn(self, lock: Lock) -> list[Batch]:
        """Falling sweeps end a preamble. They part timing from carrier, and may end part way."""
        shift = preamble_shift(self._recent, lock.chips)
        reach = lock.later(-2 * PREAMBLE_SWEEPS).start
        if shift and reach > self._acquired + PREAMBLE_SWEEPS * lock.period:
            # A new packet came before the last was missed.
            return self._unlock(reach)
        powers = spectra(self._rows(lock, MOST_FALLING), 4, -1)
        falling = powers.max(axis=1)
        half = lock.chips // 2
        up, down = (
            ((shift or 0) + half) % lock.chips - half,
            peak_of(powers[falling > TRACKED_SHARE * falling.max()].sum(axis=0), 4),
        )
        if shift is not None and max(abs(up), abs(down)) < lock.chips / 4:
            # Lateness raises a rising sweep's tone and lowers a falling one's; the carrier
            # raises both.
            lock = lock.later((down - up) / 2 / lock.chips)
            lock = replace(lock, offset=lock.offset + (up + down) / 2)
        rising = [
            spectra(self._rows(lock.later(part / 4), 2 * MOST_FALLING)).max(axis=1)
            for part in range(4)
        ]
        quarters = max(
            range(4, 4 * MOST_FALLING + 4),
            key=lambda n: falling[: n // 4].sum() + rising[n % 4][n // 4 :].sum(),
        )
        self._lock, self._batch = lock.later(quarters / 4), LOST_SWEEPS
        self._recent = self._recent[:0]
        self._done = self._lock.start
        return [Batch(lock, spectra(self._rows(lock, math.ceil(quarters / 4)), 1, -1), -1)]


def _peaks_and_noises(powers: Floats) -> tuple[Floats, Floats]:
    peaks = powers.max(axis=1)
    rest = (powers.sum(axis=1) - peaks) / (powers.shape[1] - 1)
    return peaks, np.maximum(rest, 1e-6 * peaks + TINY)


class _Loops:
    """A Kalman filter for timing and carrier, which an unshifted sweep cannot tell apart."""

    def __init__(self) -> None:
        self._covariance = np.diag(np.square(FIRST_SPREADS))

    def update(
        self,
        lock: Lock,
        rows: Samples,
        numbers: Integers,
        shifts: Integers,
        snrs: Floats,
        stop: int,
    ) -> Lock:
        """The lock `stop` sweeps later, given the rows of those with these `numbers`."""
        chips, time = lock.chips, np.arange(lock.chips)
        tones = rows * base_sweep(chips).conj() * phasors(shifts[:, None] * time % chips / -chips)
        gains = tones.mean(axis=1, keepdims=True)
        radians = (tones * (gains.conj() / (power(gains) + np.float32(TINY)))).imag
        # Lateness turns the phase by the sweep's frequency; a carrier offset turns it by time.
        ramp = ((time + 0.5) / chips - 0.5).astype(np.float32)
        saws = frames(np.r_[ramp, ramp], chips, 1)[shifts]
        slopes = np.c_[(radians * saws).mean(axis=1), (radians * ramp).mean(axis=1)] / (2 * np.pi)
        overlap = 1 / 12 - shifts / chips * (1 - shifts / chips) / 2
        grams = np.where(np.eye(2, dtype=bool), 1 / 12, overlap[:, None, None])
        views = np.concatenate(
            np.broadcast_arrays(np.eye(2), numbers[:, None, None] * np.eye(2)), 2
        )
        weights = 8 * np.pi**2 * snrs
        information = np.einsum("m,mia,mij,mjb->ab", weights, views, grams, views)
        covariance = np.linalg.inv(np.linalg.inv(self._covariance) + information)
        onward = np.eye(4) + stop * np.eye(4, k=2)
        late, offset, lateness, drift = (
            onward @ covariance @ np.einsum("m,mia,mi->a", weights, views, slopes)
        )
        self._covariance = onward @ (covariance + stop * np.diag(np.square(WANDER))) @ onward.T
        lock = lock.later(stop - late / chips)
        period = lock.period * (1 - lateness / chips)
        return Lock(chips, lock.start, period, lock.offset + offset, lock.drift + drift)
