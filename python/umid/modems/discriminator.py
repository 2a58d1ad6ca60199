"""FSK in an FM receiver's audio, where each tone is a level."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.equalizers import centre_spike
from ..dsp.pulses import Pulse
from ..dsp.spectra import mean_power, moving_sum, power
from ..dsp.streaming import RunningMean
from ..hcmi.mixture import posterior
from ..schemes import Scheme, Waveform
from ..schemes.geometry import unit_power
from .clocks import clock_lines, likeliest_rates, slowest_rate
from .linear.fit import LinearFit, levelling
from .linear.timing import Sampling
from .options import Options
from .protocol import Demodulator, Fit, Output
from .segment import Segment

# The widest pulse of the linear family; its equalizer finds the rest of the receiver's filter.
RECEIVE_PULSE = Pulse(1.0)
SLOPE_REACHES = (0, 1, 2, 4, 8)
FIRST_NOISES = (0.3, 0.1, 0.03, 0.01)
TIMING_TRIALS = 8
# The tuning error, which is the audio's mean, is followed over this many symbols.
OFFSET_SYMBOLS = 400


def fit_discriminator(segment: Segment, options: Options, rival: float) -> list[Fit]:
    # Levels cannot show a spacing, so msk and gmsk stand only where fsk2 was ruled out.
    schemes = {s.order: s for s in reversed(options.schemes_of(Waveform.KEYED))}
    if options.symbol_rate:
        rates = [options.symbol_rate / segment.sample_rate]
    else:
        lines = []
        for reach in SLOPE_REACHES:
            smooth = moving_sum(segment.samples.real, reach)
            slopes = power(smooth[2 * reach + 1 :] - smooth[: -2 * reach - 1])
            lines += clock_lines(slopes, slowest_rate(segment), 0.5 / (1 + reach))
        rates = likeliest_rates(lines, segment, most=4)
    return [_fit(segment, rate, scheme) for rate in rates for scheme in schemes.values()]


def _fit(segment: Segment, rate: float, scheme: Scheme) -> Fit:
    """Its log-likelihood is that of noise with the audio's spectrum, plus what the levels add."""
    trials = [
        Sampling(segment, rate, 0.0, RECEIVE_PULSE, delay / TIMING_TRIALS / rate)
        for delay in range(TIMING_TRIALS)
    ]
    openings = np.fft.fft([mean_power(trial.symbols) for trial in trials])
    sampling = replace(trials[0], first=-np.angle(openings[1]) / (2 * np.pi) % 1 / rate)
    levels = levelling(sampling.symbols)
    symbols, points = sampling.symbols * levels, unit_power(scheme.points)
    noise = max(
        FIRST_NOISES,
        key=lambda n: posterior(symbols, points, n).log_likelihood + len(symbols) * np.log(n) / 2,
    )
    as_levels = Scheme(scheme.name, scheme.family, Waveform.LINEAR, points, scheme.labelings)
    fit = LevelsFit.of(
        as_levels,
        sampling,
        log_likelihood=-np.inf,
        noise=segment.noise_floor,
        cycles=np.zeros(len(symbols)),
        levels=levels,
        taps=centre_spike(1),
        gains=np.ones(1),
        symbols=symbols,
        symbol_noise=noise,
        price=np.log(1 + 10 * len(symbols)),
        is_real=True,
    ).refined()
    return replace(fit, carrier=None, details={"evm": fit.details["evm"]})


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelsFit(LinearFit):
    def baseline(self, symbols: Samples) -> tuple[float, float]:
        floor = self.segment.noise_floor
        return self.segment.gaussian_likelihood(floor), floor

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        period = self.segment.step / self.sampling.rate
        centred = _Centring(period, samples).process(samples)
        return _Centred(super().demodulator(options, centred, lead), _Centring(period, samples))


class _Centring:
    def __init__(self, period: float, first_samples: Floats) -> None:
        self._offset = RunningMean(OFFSET_SYMBOLS * period)
        self._offset.process(first_samples[: int(OFFSET_SYMBOLS * period)][::-1])

    def process(self, chunk: Floats) -> Floats:
        return chunk - self._offset.process(chunk)


class _Centred(Demodulator):
    def __init__(self, inner: Demodulator, centring: _Centring) -> None:
        self._inner, self._centring = inner, centring

    def process(self, chunk: Samples) -> Output:
        return self._noted(self._inner.process(self._centring.process(chunk)))

    def flush(self) -> Output:
        return self._noted(self._inner.flush())

    def decode(self, output: Output) -> tuple[Samples, Floats]:
        return self._inner.decode(output)

    def _noted(self, output: Output) -> Output:
        self.position, self.period = self._inner.position, self._inner.period
        return output
