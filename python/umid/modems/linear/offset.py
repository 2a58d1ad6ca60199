"""oqpsk, whose imaginary rail is half a symbol late."""

import numpy as np

from ...dsp.equalizers import centre_spike
from ...dsp.lines import phasors
from ...dsp.spectra import levelling
from ...hcmi.scoring import table_of
from ...schemes import Waveform
from ..options import Options
from ..protocol import Fit
from ..rails import find_rails
from ..segment import Segment
from .family import polished
from .fit import FADING_SYMBOLS, LinearFit
from .timing import Sampling


def fit_offset(segment: Segment, options: Options, rival: float) -> list[Fit]:
    schemes = options.schemes_of(Waveform.OFFSET)
    given = options.symbol_rate and options.symbol_rate / segment.sample_rate
    clock = find_rails(segment, given) if schemes else None
    if clock is None:
        return []
    rate, first = clock.rate, clock.first
    centred = segment.samples * phasors(-clock.cycles(np.arange(len(segment))))
    samplings = [Sampling(segment, rate, 0, pulse, first, True) for pulse in options.pulses[::-3]]
    rails = [(halves := s.halves(centred))[::2].real + 1j * halves[1::2].imag for s in samplings]
    sampling, symbols = max(zip(samplings, rails, strict=True), key=lambda p: p[0].captured(p[1]))

    gaussian, noise = sampling.gaussian_likelihood(symbols)
    levels, price = levelling(symbols, FADING_SYMBOLS), clock.price + np.log(1 + 10 * len(symbols))
    score = table_of(schemes[0]).score(symbols * levels)
    fit = LinearFit.of(
        schemes[0],
        sampling,
        log_likelihood=gaussian
        + len(symbols) * np.log(np.pi * np.e)
        + score.log_likelihood
        - price,
        noise=noise,
        cycles=clock.cycles(first + np.arange(len(symbols)) / rate),
        levels=levels,
        taps=centre_spike(1),
        gains=np.array([abs(score.gain)]),
        symbols=symbols * levels / abs(score.gain),
        symbol_noise=1 / score.snr,
        price=price,
    )
    return [*polished([fit], rival)]
