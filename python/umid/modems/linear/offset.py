"""oqpsk, whose imaginary rail is half a symbol late."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.equalizers import centre_spike
from ...dsp.lines import phase_at, unwound, unwrapped
from ...dsp.pulses import Pulse
from ...dsp.spectra import UNIT_NOISE_NATS, levelling
from ...hcmi.scoring import table_of
from ...schemes import Scheme, Waveform
from ..clocks import NOMINAL_TOLERANCE
from ..options import Options
from ..rails import find_rails
from ..segment import Segment
from .fit import FADING_SYMBOLS, LinearFit
from .rates import is_oversampled
from .timing import Correlations, Sampling

# Each rail of oqpsk holds still at every other step of psk4; one of psk4's does so half the time.
HOLDING = 0.75


Least = Callable[[Sampling], float]


def offset_fits(
    segment: Segment, options: Options, aligned: list[LinearFit], is_aligned: bool, least: Least
) -> list[LinearFit]:
    """`aligned` are the fits of the other linear schemes; with `is_aligned`, one is clean.

    `least` is the log-likelihood that is worth having on a sampling.
    """
    schemes = options.schemes_of(Waveform.OFFSET)
    if not schemes:
        return []
    guesses = [guess for fit in aligned if fit.name == "psk4" and (guess := _from_psk4(fit))]
    clock = None if is_aligned else find_rails(segment, None)
    if options.symbol_rate and not is_aligned:
        given = options.symbol_rate / segment.sample_rate
        if clock is None or abs(clock.rate / given - 1) > NOMINAL_TOLERANCE:
            clock = find_rails(segment, given)
    if clock:
        smooth = [pulse for pulse in options.pulses if pulse.rolloff][::-3] or options.pulses
        samplings = [Sampling(segment, clock.rate, 0, p, clock.first, True) for p in smooth]
        guesses.append(_Guess(samplings, clock.cycles(samplings[0].positions), clock.penalty))
    fits = (guess.fit(schemes[0], bool(options.scheme), least) for guess in guesses)
    return [fit for fit in fits if fit]


class _Guess:
    """One clock, with each pulse that is to be tried; `cycles` is the carrier at each symbol."""

    def __init__(self, samplings: list[Sampling], cycles: Floats, penalty: float) -> None:
        self._samplings, self._cycles = samplings, cycles
        self._middle = middle = samplings[len(samplings) // 2]
        self._centred = unwound(middle.segment.samples, cycles, middle.first, middle.rate)
        self._penalty = penalty + math.log(1 + 10 * middle.count)

    def fit(self, scheme: Scheme, is_told: bool, least: Least) -> LinearFit | None:
        """A middling pulse shows whether the others are worth a try."""
        t2_samples = self._middle.t2_samples(self._centred)
        # Tones are offset rails at some multiple of their rate.
        if not is_told and is_oversampled(Correlations.of(t2_samples)):
            return None
        if not self._fit(scheme, self._middle, _rails(t2_samples), least(self._middle)):
            return None
        rails = {each: _rails(each.t2_samples(self._centred)) for each in self._samplings}
        best = max(rails, key=lambda sampling: sampling.captured(rails[sampling]))
        return self._fit(scheme, best, rails[best], -math.inf)

    def _fit(
        self, scheme: Scheme, sampling: Sampling, symbols: Samples, least: float
    ) -> LinearFit | None:
        gaussian, noise = sampling.gaussian_likelihood(symbols)
        levels = levelling(symbols, FADING_SYMBOLS)
        baseline = gaussian + len(symbols) * UNIT_NOISE_NATS - self._penalty
        if not (score := table_of(scheme).score_above(symbols * levels, least - baseline)):
            return None
        return LinearFit.of(
            scheme,
            sampling,
            log_likelihood=baseline + score.log_likelihood,
            noise=noise,
            cycles=self._cycles,
            levels=levels,
            taps=centre_spike(1),
            gains=np.array([abs(score.gain)]),
            symbols=symbols * levels / abs(score.gain),
            symbol_noise=1 / score.snr,
            penalty=self._penalty,
        )


def _rails(t2_samples: Samples) -> Samples:
    return t2_samples[::2].real + 1j * t2_samples[1::2].imag


def _from_psk4(fit: LinearFit) -> _Guess | None:
    """The square of rectangular rails has no lines. They are psk4 at twice the rate, though."""
    diagonal, half = fit.symbols * np.complex64(1 - 1j), fit.sampling
    is_positive = diagonal.view(np.float32) > 0
    holds = is_positive[2:] == is_positive[:-2]
    for late in (0, 1) if len(diagonal) > 16 else ():
        rails = holds[2 * late :: 4], holds[3 - 2 * late :: 4]
        if all(np.count_nonzero(rail) > HOLDING * len(rail) for rail in rails):
            turn = np.vdot(fit.symbols * fit.gains, fit.t2_samples(0)[::2])
            turned = fit.cycles + unwrapped(fit.gains * turn) + 1 / 8
            first = half.first + (late + 0.5) / half.rate
            sampling = Sampling(fit.segment, half.rate / 2, 0, Pulse(), first, staggered=True)
            cycles = phase_at(turned, (sampling.positions - half.first) * half.rate)
            return _Guess([sampling], cycles, fit.penalty)
    return None
