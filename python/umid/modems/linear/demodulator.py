"""Follows a linear signal from its first symbol, starting from what the fit found."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.equalizers import MOST_TAPS
from ...dsp.lines import phasors
from ...dsp.pulses import Pulse
from ...dsp.resampling import Tuner, filter_bank, matched_bank
from ...dsp.spectra import power
from ...hcmi.mixture import posterior
from ...schemes import Scheme, Waveform, find_scheme
from ..coding import Coding, Demapper, nearest
from ..protocol import (
    FAR_NOISE_POWERS,
    NEAR_NOISE_POWERS,
    Demodulator,
    Output,
    symbols_before_signal,
)

# Samples a symbol to which the input is decimated, at the least. A rectangle's edges need more.
SMOOTH_OVERSAMPLING, SHARP_OVERSAMPLING = 3, 16
# Loop bandwidths, in symbol rates, from which a rehearsal chooses.
CARRIER_BANDWIDTHS = (6e-4, 2e-3, 6e-3, 2e-2, 5e-2)
CLOCK_BANDWIDTHS = (3e-4, 2e-3, 1e-2)
REHEARSAL_SYMBOLS = 8192
# A wider loop must lower the error by this part to be worth its greater risk of a slip.
WORTHWHILE = 0.01
# The part of the error that the equalizer's own adaptation may add.
EQUALIZER_RATE = 0.01
FEWEST_TAPS = 11


@dataclass(frozen=True)
class Lock:
    """The state of a signal at its first fitted symbol, in input samples and cycles."""

    pulse: Pulse | None
    period: float
    first: float
    frequency: float
    phase: float
    taps: Samples
    noise: float
    is_real: bool


class LinearDemodulator(Demodulator):
    def __init__(
        self, scheme: Scheme, lock: Lock, coding: Coding, loops: tuple[float, float]
    ) -> None:
        self._lock, self._is_stepped = lock, scheme.waveform is Waveform.STEPPED
        self._points = (find_scheme("psk4") if self._is_stepped else scheme).points
        self._demapper = Demapper(scheme, coding)
        self._previous = np.empty(0, np.complex64)
        self._is_staggered = scheme.waveform is Waveform.OFFSET
        is_smooth = lock.pulse is None or lock.pulse.rolloff is not None
        self._step = max(
            int(lock.period / (SMOOTH_OVERSAMPLING if is_smooth else SHARP_OVERSAMPLING)), 1
        )
        self._tuner = (
            Tuner(lock.frequency, 0.7 / self._step, self._step) if self._step > 1 else None
        )
        self._held = np.empty(0, np.complex64)
        self._dropped = 0
        self.period = lock.period
        self._tracker = self._new_tracker(loops)

    @classmethod
    def rehearsed(
        cls, scheme: Scheme, lock: Lock, coding: Coding, samples: Samples
    ) -> "LinearDemodulator":
        """With the loop bandwidths that follow these samples best."""
        demodulator = cls(scheme, lock, coding, (CLOCK_BANDWIDTHS[0], CARRIER_BANDWIDTHS[0]))
        samples = samples[: int(REHEARSAL_SYMBOLS * lock.period)]
        if demodulator._tuner:
            step = demodulator._step
            samples = Tuner(lock.frequency, 0.7 / step, step).process(samples)

        def error(loops: tuple[float, float]) -> float:
            symbols, _ = demodulator._new_tracker(loops).run(samples, len(samples), 0, 0)
            belief = posterior(symbols, demodulator._points, max(lock.noise, 1e-3))
            return -belief.log_likelihood / max(len(symbols), 1)

        def best(choices: list[tuple[float, float]]) -> tuple[float, float]:
            return choices[np.argmin([error(c) + WORTHWHILE * i for i, c in enumerate(choices)])]

        _, carrier = best([(CLOCK_BANDWIDTHS[1], width) for width in CARRIER_BANDWIDTHS])
        demodulator._tracker = demodulator._new_tracker(
            best([(width, carrier) for width in CLOCK_BANDWIDTHS])
        )
        return demodulator

    def _new_tracker(self, loops: tuple[float, float]) -> _kernels.LinearTracker:
        lock, period = self._lock, self._lock.period / self._step
        earlier = math.floor(lock.first / lock.period + 1e-6)
        first = lock.first - earlier * lock.period
        phase = lock.phase - earlier * lock.period * lock.frequency
        frequency, taps = lock.frequency * lock.period, lock.taps
        if self._tuner:
            phase, frequency = phase - first * lock.frequency, 0.0
        if lock.pulse:
            bank = matched_bank(lock.pulse, period)
            taps = np.pad(taps, (max(FEWEST_TAPS, min(len(taps), MOST_TAPS)) - len(taps)) // 2)
        else:
            bank = filter_bank(lambda delay: 1.0 * (abs(delay) < 0.25), 1)
        turn = 1 / 8 if self._is_stepped else 0.0
        taps = taps * phasors(-turn / 2 * (np.arange(len(taps)) - len(taps) // 2))
        tracker = _kernels.LinearTracker(
            bank, self._points, taps, self._is_staggered, turn,
            first / self._step, period, phase - earlier * turn, frequency,
        )  # fmt: skip
        clock, carrier = loops
        tracker.set_loops(
            clock if lock.pulse else 0,
            0 if lock.is_real else carrier,
            carrier,
            EQUALIZER_RATE if lock.pulse else 0,
        )
        return tracker

    def process(self, chunk: Samples) -> Output:
        self._hold(self._tuner.process(chunk) if self._tuner else chunk)
        return self._run(len(self._held) - self._tracker.reach - self._tracker.period)

    def flush(self) -> Output:
        if self._tuner:
            self._hold(self._tuner.flush())
        late_rail = self._tracker.period / 2 if self._is_staggered else 0
        return self._run(len(self._held) - 0.5 - late_rail)

    def silence(self, output: Output) -> int:
        symbols, pulse = output.symbols, self._lock.pulse
        points = self._points[nearest(symbols, self._points)]
        if abs(self._points).min() > 0:
            return symbols_before_signal(power(symbols) - power(symbols - points))
        # Silence is one of this scheme's points; only the time a pulse takes to rise is not data.
        rise = pulse.reach if pulse and pulse.rolloff else 0
        return int(np.cumprod(points[:rise] == 0).sum())

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        symbols = output.symbols
        if self._is_stepped:
            chain = np.concatenate([self._previous, symbols])
            self._previous, before = chain[-1:], chain[:-1]
            turns = self._points[nearest(before, self._points)].conj() * np.exp(0.25j * np.pi)
            symbols = chain[1:] * turns.astype(np.complex64)
        return self._demapper.process(symbols, max(self._lock.noise, 1e-4))

    def _hold(self, samples: Samples) -> None:
        self._held = np.concatenate([self._held, samples], dtype=np.complex64, casting="same_kind")

    def _run(self, until: float) -> Output:
        tracker = self._tracker
        least = max(self._lock.noise, 1e-3)
        symbols, outcomes = tracker.run(
            self._held, until, least * NEAR_NOISE_POWERS, least * FAR_NOISE_POWERS
        )
        spent = int(np.clip(tracker.position - tracker.reach - 2, 0, len(self._held)))
        self._held = self._held[spent:]
        self._dropped += spent
        tracker.position -= spent
        self.period = tracker.period * self._step
        self.position = (self._dropped + tracker.position) * self._step - self.period / 2
        return Output(symbols, outcomes)
