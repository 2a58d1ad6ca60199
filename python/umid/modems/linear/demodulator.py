"""Follows a linear signal from its first symbol, starting from what the fit found."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import takewhile
from operator import not_

import numpy as np

from ... import _kernels
from ...arrays import Floats, Samples
from ...dsp.equalizers import widened
from ...dsp.pulses import Pulse
from ...dsp.resampling import Tuner, filter_bank, matched_bank, mix
from ...dsp.spectra import TINY, clamp, mean_power, power
from ...hcmi.mixture import posterior
from ...schemes import Scheme, Waveform
from ..coding import Coding, Demapper, nearest
from ..protocol import Demodulator, Output, symbols_before_signal
from .turning import sent_points, turn_of

# Samples a symbol to which the input is decimated, at the least. A rectangle's edges need more.
SMOOTH_OVERSAMPLING, SHARP_OVERSAMPLING = 3, 16
# Loop bandwidths, in symbol rates, from which acquisition chooses.
CARRIER_BANDWIDTHS = (6e-4, 2e-3, 6e-3, 2e-2, 5e-2)
CLOCK_BANDWIDTHS = (3e-4, 2e-3, 1e-2)
ACQUISITION_SYMBOLS, SCOUTED_SYMBOLS = 4096, 200
# A wider loop must lower the error by this part to be worth its greater risk of a slip.
WORTHWHILE = 0.01
# A loop that costs so many nats a symbol more than a wider one has lost the signal, as would any
# narrower one.
LOST_NATS = 0.5
# The part of the error that the equalizer's own adaptation may add, without and with multipath.
EQUALIZER_RATES = (0.003, 0.01)
# However clean the signal, errors of this part of the squared distance between points are small.
HARMLESS_ERROR = 0.008
# A symbol is near its point within the first of these many noise powers, far beyond the second.
NEAR_NOISE_POWERS, FAR_NOISE_POWERS = 0.7, 3.0
# No loops need be tried on fewer symbols than this, if the fit saw that share of them, and their
# carrier strayed by less than so many cycles.
BRIEF_SYMBOLS, FITTED_SHARE, STRAIGHT = 1024, 0.9, 0.005
# And if its noise is within so many harmless errors, at which decisions are hardly ever wrong.
PLAIN_ERRORS = 4
FEWEST_TAPS, DENSE_ORDER = 11, 16
NO_SAMPLES = np.empty(0, np.complex64)
NO_FILTER = filter_bank(lambda delay: 1.0 * (abs(delay) < 0.25), 1)


@dataclass(frozen=True)
class Lock:
    """The state of a signal at its first fitted symbol, in input samples and cycles."""

    pulse: Pulse | None
    period: float
    first: float
    cycles: Floats  # the carrier's phase at this symbol and each after it
    taps: Samples
    noise: float
    is_real: bool

    def is_plain(self, symbols: float, harmless: float) -> bool:
        """Whether so many symbols are a short burst that a straight line fitted cleanly."""
        is_brief = FITTED_SHARE * symbols < len(self.cycles) < BRIEF_SYMBOLS
        if not (is_brief and len(self.taps) == 1 and self.noise < PLAIN_ERRORS * harmless):
            return False
        return _kernels.fit_line(self.cycles)[2] < STRAIGHT

    def carrier(self, symbols: float) -> tuple[float, float]:
        """Phase at the first symbol and cycles a symbol, as this many symbols show them."""
        return _kernels.fit_line(self.cycles[: max(round(symbols), 2)])[:2]


def tails_felt(scheme: Scheme) -> float:
    """The part of a pulse's reach that matters. Only a dense constellation feels the far tails."""
    return 1.0 if scheme.order > DENSE_ORDER else 0.6


def _unmoved(scheme: Scheme) -> complex:
    """The point that a step of just the turn stands for: 45 degrees, or msk's upper tone."""
    return scheme.points[abs(scheme.points - np.exp(0.25j * np.pi)).argmin()]


def _narrowest_good(widths: Sequence[float], misfit: Callable[[float], float]) -> float:
    costs: dict[float, float] = {}
    for place, width in reversed(list(enumerate(widths))):
        costs[width] = misfit(width) + WORTHWHILE * place
        if costs[width] > min(costs.values()) + LOST_NATS:
            break
    return min(costs, key=costs.__getitem__)


class LinearDemodulator(Demodulator):
    """It chooses the loop bandwidths that follow `acquisition`, its first samples, best."""

    def __init__(self, scheme: Scheme, lock: Lock, coding: Coding, acquisition: Samples) -> None:
        self._lock, self._turn = lock, turn_of(scheme)
        self._unmoved = _unmoved(scheme) if self._turn else 1
        self._is_staggered = scheme.waveform is Waveform.OFFSET
        self._points = sent_points(scheme).points.astype(np.complex64)
        self._demapper = Demapper(scheme, coding)
        self._previous = np.empty(0, np.complex64)
        self._is_sharp = lock.pulse is not None and lock.pulse.rolloff is None
        oversampling = SHARP_OVERSAMPLING if self._is_sharp else SMOOTH_OVERSAMPLING
        self._step = max(int(lock.period / oversampling), 1)
        self._tuned_to = lock.carrier(len(lock.cycles))[1] / lock.period if self._step > 1 else 0.0
        self._tuner = self._new_tuner()
        self._bank = NO_FILTER
        if lock.pulse:
            self._bank = matched_bank(lock.pulse, lock.period / self._step, tails_felt(scheme))
        self._harmless_error = HARMLESS_ERROR * sent_points(scheme).least_distance ** 2
        self._usual_error = max(lock.noise, self._harmless_error)
        self._kept, self._dropped = NO_SAMPLES, 0
        self.period = lock.period
        self._tracker = self._acquired(acquisition[: int(ACQUISITION_SYMBOLS * lock.period)])

    def _new_tuner(self) -> Tuner | None:
        step = self._step
        return Tuner(self._tuned_to, 0.7 / step, step, self._is_sharp) if step > 1 else None

    def _acquired(self, samples: Samples) -> _kernels.LinearTracker:
        if self._lock.is_plain(len(samples) / self._lock.period, self._harmless_error):
            return self._new_tracker(self._lock, CLOCK_BANDWIDTHS[1], CARRIER_BANDWIDTHS[1])
        if tuner := self._new_tuner():
            samples = tuner.process(samples)

        def misfit(lock: Lock, clock: float, carrier: float) -> float:
            tracker = self._new_tracker(lock, clock, carrier)
            return self._misfit(tracker.run(NO_SAMPLES, samples, len(samples), 0, 0)[0])

        lock, middling = self._lock, (CLOCK_BANDWIDTHS[1], CARRIER_BANDWIDTHS[1])
        if self._is_sharp and len(lock.taps) > 1:
            # The fit's taps also undo its narrow band, which this filter does not share.
            middle = len(lock.taps) // 2
            gain = lock.taps[middle - 1 : middle + 2] @ np.array([0.5, 1, 0.5])
            plain = replace(lock, taps=np.array([gain]))
            lock = (
                plain if misfit(plain, *middling) + WORTHWHILE < misfit(lock, *middling) else lock
            )
        tried = cache(partial(misfit, lock))
        carrier = _narrowest_good(CARRIER_BANDWIDTHS, partial(tried, CLOCK_BANDWIDTHS[1]))
        clock = _narrowest_good(CLOCK_BANDWIDTHS, lambda width: tried(width, carrier))
        tracker = self._new_tracker(lock, clock, carrier)
        if clock > CLOCK_BANDWIDTHS[0]:
            # A wandering clock is not where the fit's straight line starts; a short run finds it.
            scout, period = self._new_tracker(lock, CLOCK_BANDWIDTHS[-1], carrier), tracker.period
            until = min(SCOUTED_SYMBOLS * period, len(samples))
            count = len(scout.run(NO_SAMPLES, samples, until, 0, 0)[0])
            tracker.shift(scout.position - count * period - tracker.position)
        return tracker

    def _misfit(self, symbols: Samples) -> float:
        """In nats a symbol."""
        belief = posterior(symbols, self._points, max(self._lock.noise, 1e-3))
        # Symbols that have all collapsed onto a point at zero fit well, but say nothing.
        return -belief.log_likelihood / max(len(symbols), 1) - math.log(mean_power(symbols) + TINY)

    def _new_tracker(self, lock: Lock, clock: float, carrier: float) -> _kernels.LinearTracker:
        turn = self._turn
        # A loop starts from the average over about its own memory.
        phase, frequency = lock.carrier(1 / carrier)
        earlier = math.floor(lock.first / lock.period + 1e-6)
        first = lock.first - earlier * lock.period
        phase -= earlier * (frequency + turn) + first * self._tuned_to
        taps = widened(lock.taps, FEWEST_TAPS if lock.pulse else 1)
        tracker = _kernels.LinearTracker(
            self._bank,
            self._points,
            mix(taps, -turn / 2, turn / 2 * (len(taps) // 2)) if turn else taps,
            self._is_staggered,
            turn,
            first / self._step,
            lock.period / self._step,
            phase,
            frequency - self._tuned_to * lock.period,
        )
        clock, equalizer = (clock, EQUALIZER_RATES[len(lock.taps) > 1]) if lock.pulse else (0, 0)
        tracker.set_loops(clock, 0 if lock.is_real else carrier, carrier, equalizer)
        return tracker

    def process(self, chunk: Samples) -> Output:
        samples = self._tuner.process(chunk) if self._tuner else chunk
        return self._run(samples, self._tracker.reach + self._tracker.period)

    def flush(self) -> Output:
        return self.finish(NO_SAMPLES)

    def finish(self, chunk: Samples) -> Output:
        samples = self._tuner.finish(chunk) if self._tuner else chunk
        return self._run(samples, 0.5 + (self._tracker.period / 2 if self._is_staggered else 0))

    def silence(self, output: Output) -> int:
        symbols, pulse = output.symbols, self._lock.pulse
        points = self._points.take(nearest(symbols, self._points))
        if 0 not in self._points.tolist():
            return symbols_before_signal(power(symbols) - power(symbols - points))
        # Silence is one of this scheme's points; only the time a pulse takes to rise is not data.
        rise = pulse.reach if pulse and pulse.rolloff else 0
        return len(list(takewhile(not_, points[:rise].tolist())))

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        symbols = output.symbols
        if self._turn:
            chain = np.concatenate([self._previous, symbols])
            self._previous, before = chain[-1:], chain[:-1]
            turns = self._points[nearest(before, self._points)].conj() * self._unmoved
            symbols = chain[1:] * turns.astype(np.complex64)
        return self._demapper.process(symbols, max(self._lock.noise, 1e-4))

    def _run(self, samples: Samples, kept_back: float) -> Output:
        tracker, kept, noise = self._tracker, self._kept, self._usual_error
        count = len(kept) + len(samples)
        symbols, decisions, misses = tracker.run(
            kept, samples, count - kept_back, noise * NEAR_NOISE_POWERS, noise * FAR_NOISE_POWERS
        )
        spent = int(clamp(tracker.position - tracker.reach - 2, 0, count))
        self._kept = np.concatenate([kept[spent:], samples[max(spent - len(kept), 0) :]])
        tracker.position -= spent
        self._dropped += spent
        self.period = tracker.period * self._step
        self.position = (self._dropped + tracker.position) * self._step - self.period / 2
        return Output(symbols, decisions, misses)
