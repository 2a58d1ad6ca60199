"""oqpsk: its envelope hardly shows a clock, but its square shows both clock and carrier."""

import numpy as np

from ...dsp.equalizers import centre_spike
from ...dsp.lines import find_lines, follow_line, phasors, sharpen
from ...dsp.resampling import mix
from ...dsp.spectra import levelling, pool
from ...hcmi.scoring import table_of
from ...schemes import Waveform
from ..clocks import square_lines
from ..options import Options
from ..protocol import Fit
from ..segment import Segment
from .family import polished
from .fit import FADING_SYMBOLS, LinearFit
from .timing import Sampling

# Each line is followed in a band this many times narrower than the symbol rate.
NARROWING = 4
RATE_TOLERANCE = 0.02


def fit_offset(segment: Segment, options: Options, rival: float) -> list[Fit]:
    schemes = options.schemes_of(Waveform.OFFSET)
    lines = square_lines(segment) if schemes else None
    if lines is None:
        return []
    lower, upper = (line.frequency for line in lines)
    rate = (upper - lower) / 2
    if options.symbol_rate:
        given = options.symbol_rate / segment.sample_rate
        if abs(rate / given - 1) > RATE_TOLERANCE and not options.scheme:
            return []
        lower, upper, rate = (lower + upper) / 2 - given, (lower + upper) / 2 + given, given

    # The square is exp(2j carrier) cos(2 pi rate (t - first)), which is two lines.
    block = max(min(round(NARROWING / rate), len(segment) // 8), 1)
    squares, middle = segment.whitened**2, (block - 1) / 2
    above, below = pool(mix(squares, -upper), block), pool(mix(squares, -lower), block)
    wander = follow_line(above, 0.25)
    steady = below * phasors(-wander.cycles)
    beat = sharpen(steady, find_lines(steady, -0.25, 0.25, 1)[0].frequency)
    upper_phase = np.angle(np.sum(above * phasors(-wander.cycles))) / (2 * np.pi)
    lower_phase = np.angle(mix(steady, -beat).sum()) / (2 * np.pi) - beat * middle / block
    lower += beat / block
    rate = (upper - lower) / 2
    first = (lower_phase - upper_phase) / 2 % 0.5 / rate

    def carrier(positions: np.ndarray) -> np.ndarray:
        blocks = np.arange(-1, len(above) + 2)
        edges = np.pad(wander.cycles, (1, 2), mode="reflect", reflect_type="odd")
        drift = np.interp((positions - middle) / block, blocks, edges)
        return (upper * positions + drift + upper_phase - rate * (positions - first)) / 2

    centred = segment.samples * phasors(-carrier(np.arange(len(segment))))
    samplings = [Sampling(segment, rate, 0, pulse, first, True) for pulse in options.pulses[::-2]]
    rails = [(halves := s.halves(centred))[::2].real + 1j * halves[1::2].imag for s in samplings]
    sampling, symbols = max(zip(samplings, rails, strict=True), key=lambda p: p[0].captured(p[1]))

    gaussian, noise = sampling.gaussian_likelihood(symbols)
    levels, price = levelling(symbols, FADING_SYMBOLS), wander.price + np.log(1 + 10 * len(symbols))
    score = table_of(schemes[0]).score(symbols * levels)
    fit = LinearFit.of(
        schemes[0],
        sampling,
        log_likelihood=gaussian
        + len(symbols) * np.log(np.pi * np.e)
        + score.log_likelihood
        - price,
        noise=noise,
        cycles=carrier(first + np.arange(len(symbols)) / rate),
        levels=levels,
        taps=centre_spike(1),
        gains=np.array([abs(score.gain)]),
        symbols=symbols * levels / abs(score.gain),
        symbol_noise=1 / score.snr,
        price=price,
    )
    return [*polished([fit], rival)]
