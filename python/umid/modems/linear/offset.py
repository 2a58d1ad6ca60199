"""oqpsk, whose imaginary rail is half a symbol late."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Floats
from ...dsp.equalizers import centre_spike
from ...dsp.lines import phase_at, phasors, unwrapped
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


def offset_fits(
    segment: Segment, options: Options, aligned: list[LinearFit], is_aligned: bool
) -> list[LinearFit]:
    """`aligned` are the fits of the other linear schemes; with `is_aligned`, one is clean."""
    schemes = options.schemes_of(Waveform.OFFSET)
    if not schemes:
        return []
    fits = [_from_psk4(schemes[0], fit) for fit in aligned if fit.name == "psk4"]
    clock = None if is_aligned else find_rails(segment, None)
    if options.symbol_rate and not is_aligned:
        given = options.symbol_rate / segment.sample_rate
        if clock is None or abs(clock.rate / given - 1) > NOMINAL_TOLERANCE:
            clock = find_rails(segment, given)
    if clock:
        smooth = [pulse for pulse in options.pulses if pulse.rolloff][::-3] or options.pulses
        samplings = [
            Sampling(segment, clock.rate, 0, p, clock.first, staggered=True) for p in smooth
        ]
        fits.append(_fit(schemes[0], samplings, clock.cycles, clock.penalty))
    # Tones are offset rails at some multiple of their rate.
    return [
        f
        for f in fits
        if f and (options.scheme or not is_oversampled(Correlations.of(f.t2_samples(0))))
    ]


def _from_psk4(scheme: Scheme, fit: LinearFit) -> LinearFit | None:
    """The square of rectangular rails has no lines. They are psk4 at twice the rate, though."""
    diagonal, half = fit.symbols * np.exp(-0.25j * np.pi), fit.sampling
    holds = [np.sign(rail[1:]) == np.sign(rail[:-1]) for rail in (diagonal.real, diagonal.imag)]
    for late in (0, 1) if len(diagonal) > 16 else ():
        if min(holds[0][late::2].mean(), holds[1][1 - late :: 2].mean()) > HOLDING:
            turn = np.vdot(fit.symbols * fit.gains, fit.t2_samples(0)[::2])
            turned = fit.cycles + unwrapped(fit.gains * turn) + 1 / 8
            first = half.first + (late + 0.5) / half.rate
            sampling = Sampling(fit.segment, half.rate / 2, 0, Pulse(), first, staggered=True)
            cycles = partial(_between, turned, half)
            return _fit(scheme, [sampling], cycles, fit.penalty)
    return None


def _between(cycles: Floats, sampling: Sampling, positions: Floats) -> Floats:
    return phase_at(cycles, (positions - sampling.first) * sampling.rate)


def _fit(
    scheme: Scheme, samplings: list[Sampling], cycles: Callable[[Floats], Floats], penalty: float
) -> LinearFit:
    segment = samplings[0].segment
    centred = segment.samples * phasors(-cycles(np.arange(len(segment))))
    rails = [
        (t2_samples := s.t2_samples(centred))[::2].real + 1j * t2_samples[1::2].imag
        for s in samplings
    ]
    sampling, symbols = max(zip(samplings, rails, strict=True), key=lambda p: p[0].captured(p[1]))

    gaussian, noise = sampling.gaussian_likelihood(symbols)
    levels, count = levelling(symbols, FADING_SYMBOLS), len(symbols)
    score, penalty = table_of(scheme).score(symbols * levels), penalty + np.log(1 + 10 * count)
    return LinearFit.of(
        scheme,
        sampling,
        log_likelihood=gaussian + count * UNIT_NOISE_NATS + score.log_likelihood - penalty,
        noise=noise,
        cycles=cycles(sampling.first + np.arange(count) / sampling.rate),
        levels=levels,
        taps=centre_spike(1),
        gains=np.array([abs(score.gain)]),
        symbols=symbols * levels / abs(score.gain),
        symbol_noise=1 / score.snr,
        penalty=penalty,
    )
