"""Signals without symbols: am, dsb, ssb, fm, a bare carrier, and whatever else looks like noise.

Each is a Gaussian process in the right coordinates, with a spectrum that is free above a floor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.spectra import TINY, cycles_of, moving_mean, pool
from ...dsp.statistics import mean, quantile
from ...dsp.streaming import Discriminator
from ...schemes import CARRIER, CATALOGUE, UNKNOWN, Scheme, Waveform, schemes_of
from ..options import Options
from ..polar import angle_likelihood
from ..protocol import Demodulator, Family, Fit, Output
from ..segment import Segment
from .carrier import MESSAGE_NATS, Sidebands
from .modem import VOICE_HZ, AnalogDemodulator
from .sideband import PAUSE_SECONDS, find_sideband, syllabic_gain

# A message holds at least this part of the power.
FAINTEST_MESSAGE = 5e-4
# Nats by which any of these models must beat plain noise of the same spectrum.
NAME_PENALTY_NATS = 15.0
# Sidebands count as being in one phase when the other holds less than this part as much.
CROSSTALK = 0.3
# am's carrier outweighs its sidebands even at full depth; a leaky dsb modulator's does not.
AM_CARRIER_SHARE = 0.4
# Anything shorter on both counts carries no audio.
SHORTEST_SECONDS, FEWEST_SAMPLES = 0.1, 8192
# Below this rate the frequencies cannot be in Hz, so the samples are played as they are.
SLOWEST_AUDIO_RATE = 1000.0
# Suppressed-carrier audio has no level of its own, and is given this one (RMS).
AUDIO_LEVEL = 0.15
WITHOUT_CARRIER = ("dsb", "usb", "lsb")

# A model's log-likelihood, given the noise level below which detail does not count.
Likelihood = Callable[[float], float]


class AnalogFamily(Family):
    reach = VOICE_HZ

    @property
    def schemes(self) -> list[Scheme]:
        return schemes_of(Waveform.ANALOG)

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        models = _Models(segment, options)
        if options.scheme and self.candidates(options):
            return [models.assuming(options.schemes[0].name)]
        return models.fits()

    def is_unlikely(self, segment: Segment) -> bool:
        """Its free spectra are the rivals of other families only above their noise."""
        return True

    def longest_pause(self, fit: Fit) -> float:
        return PAUSE_SECONDS if fit.name in WITHOUT_CARRIER else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class AnalogFit(Fit):
    likelihood: Likelihood

    @property
    def has_carrier(self) -> bool:
        return self.scheme is not None and self.name not in WITHOUT_CARRIER

    def log_likelihood_above(self, floor: float) -> float:
        return self.likelihood(floor)

    def message(self) -> Segment | None:
        if not self.has_carrier:
            return None
        samples = self.segment.denoised
        is_am = self.name == "am"
        return self.segment.detected(abs(samples) if is_am else Discriminator().process(samples))

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        return _Listener(self, options) if self.scheme else None


class _Listener(Demodulator):
    def __init__(self, fit: AnalogFit, options: Options) -> None:
        segment = fit.segment
        pace = 1.0
        if segment.input_rate < SLOWEST_AUDIO_RATE:
            pace = options.audio_rate / segment.input_rate
        measured = pace * segment.bandwidth * segment.sample_rate
        self._demodulator = AnalogDemodulator(
            fit.name,
            pace * segment.input_rate,
            audio_rate=options.audio_rate,
            carrier=pace * (fit.carrier or 0.0),
            bandwidth=1.2 * measured if measured > 2 * VOICE_HZ and fit.name != "fm" else None,
            deviation=pace * fit.details.get("deviation", 1.0),
            detector=options.detector,
        )
        level = AUDIO_LEVEL * segment.scale / (2 if segment.is_passband else 1)
        self._gain = np.float32({"am": 1.0, "fm": 0.9}.get(fit.name, level))

    def process(self, chunk: Samples) -> Output:
        return Output(audio=self._gain * self._demodulator.process(chunk))

    def flush(self) -> Output:
        return Output(audio=self._gain * self._demodulator.flush())


class _Models:
    """The measurements that the models share, so that they can be scored above any floor."""

    def __init__(self, segment: Segment, options: Options) -> None:
        self._segment, self._options = segment, options
        self._syllables = cache(partial(syllabic_gain, segment))

    def fits(self) -> list[Fit]:
        fits = [self._around_carrier(sidebands) for sidebands in self._sidebands]
        if self._sideband:
            name, carrier = self._sideband
            fits = [fit for fit in fits if fit.name != UNKNOWN]
            fits.append(self._fit(name, self._segment.gaussian_likelihood, carrier))
        return [self._angle_modulated(), *fits]

    def _fit(self, name: str, likelihood: Likelihood, carrier: float, **details: float) -> Fit:
        scheme = CATALOGUE.get(name)
        is_brief = len(self._segment) < min(
            SHORTEST_SECONDS * self._segment.sample_rate, FEWEST_SAMPLES
        )
        if scheme and (
            scheme not in self._options.schemes or (is_brief and not self._options.scheme)
        ):
            name, scheme, details = UNKNOWN, None, {}

        @cache
        def in_all(floor: float) -> float:
            # Syllables add as much to any model without a carrier, which lets the power vary.
            return likelihood(floor) + (self._syllables(floor) if name in WITHOUT_CARRIER else 0)

        return AnalogFit(
            segment=self._segment,
            name=name,
            scheme=scheme,
            log_likelihood=in_all(self._segment.noise_floor),
            likelihood=in_all,
            noise=self._segment.noise_floor,
            carrier=self._segment.hertz(carrier),
            details=dict(details),
        )

    def assuming(self, name: str) -> Fit:
        """The fit of an analog scheme that the user says is there."""
        segment, gaussian = self._segment, self._segment.gaussian_likelihood
        if name == "fm":
            return self._fit(name, gaussian, mean(self._frequency), deviation=self._deviation)
        if self._options.carrier is not None:
            return self._fit(name, gaussian, segment.frequency_of(self._options.carrier))
        if name in ("usb", "lsb"):
            return self._fit(name, gaussian, find_sideband(segment, None, name)[1])  # type: ignore[index]
        return self._fit(name, gaussian, Sidebands(segment, 2 if name == "dsb" else 1).frequency)

    @cached_property
    def _sideband(self) -> tuple[str, float] | None:
        return find_sideband(self._segment, self._options.carrier)

    @cached_property
    def _sidebands(self) -> list[Sidebands]:
        """Around the carrier that the signal's own line shows, and around its square's."""
        both = (Sidebands(self._segment, harmonic) for harmonic in (1, 2))
        return [sidebands for sidebands in both if sidebands.trace.evidence > NAME_PENALTY_NATS]

    def _around_carrier(self, sidebands: Sidebands) -> Fit:
        """Sidebands in phase with the carrier are am or dsb; in quadrature, narrow fm."""
        trace, line, (in_phase, quadrature) = sidebands.trace, sidebands.line, sidebands.messages
        has_carrier = line > AM_CARRIER_SHARE * (line + in_phase + quadrature)
        details = {}
        if max(in_phase, quadrature) < FAINTEST_MESSAGE:
            strength = line * len(self._segment) / sidebands.noise
            name = CARRIER if strength > 2 * (MESSAGE_NATS + trace.penalty) else UNKNOWN
        elif quadrature < CROSSTALK * in_phase and trace.evidence > 2 * MESSAGE_NATS:
            name = "am" if has_carrier else "dsb"
        elif in_phase < CROSSTALK * quadrature and has_carrier:
            name, details = "fm", {"deviation": self._deviation}
        else:
            name = UNKNOWN

        def likelihood(floor: float) -> float:
            return sidebands.likelihood(floor) - trace.penalty - NAME_PENALTY_NATS

        return self._fit(name, likelihood, sidebands.frequency, **details)

    def _angle_modulated(self) -> Fit:
        def likelihood(floor: float) -> float:
            return angle_likelihood(self._segment, floor) - NAME_PENALTY_NATS

        if self._is_sweep:
            return self._fit(UNKNOWN, likelihood, 0.0)
        return self._fit("fm", likelihood, mean(self._frequency), deviation=self._deviation)

    @cached_property
    def _frequency(self) -> Floats:
        samples = self._segment.denoised
        return cycles_of(moving_mean(samples[1:] * samples[:-1].conj(), 1))

    @cached_property
    def _deviation(self) -> float:
        swing = abs(self._frequency - mean(self._frequency))
        return quantile(swing, 0.998) * self._segment.sample_rate + TINY

    @cached_property
    def _is_sweep(self) -> bool:
        """A message's frequency falls as often as it rises; a chirp's goes one way."""
        blocks = [pool(self._frequency, 4**scale) for scale in range(1, 5)]
        rises = [
            np.count_nonzero(block[1:] > block[:-1]) / len(block)
            for block in blocks
            if len(block) > 32
        ]
        return any(abs(share - 0.5) > 0.3 for share in rises)
