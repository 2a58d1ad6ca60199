"""An analog model's explanation of a segment: its message, and how far that earns the name."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import mix
from ...dsp.spectra import TINY, clamp, cycles_of, magnitude, mean_power, moving_mean, pool
from ...dsp.statistics import logistic
from ..options import Options
from ..protocol import Demodulator, Fit, Output
from ..segment import Segment
from .carrier import Carrier
from .content import busy_part, is_keyed, is_sweep, speech_odds
from .modem import STEADY_SECONDS, VOICE_HZ, AnalogDemodulator

WITHOUT_CARRIER = ("dsb", "usb", "lsb")
# Below this rate the frequencies cannot be in Hz, so the samples are played as they are.
SLOWEST_AUDIO_RATE, USUAL_AUDIO_RATE = 1000.0, 48_000.0
# Suppressed-carrier audio has no level of its own, and is given this one (RMS).
AUDIO_LEVEL = 0.15
# A message is listened to for this long, in at most so many samples.
HEARD_SECONDS, MOST_HEARD_SAMPLES = 4.0, 1 << 19
# Nats against speech before it is heard; music and crowded channels glide now and then.
SPEECH_PRIOR_NATS = 5.0
# Music, video and tones look no different from many a digital signal that went unread.
PROGRAMME_CHANCE = 0.8
# pm's carrier is followed to this many radians, over no fewer independent samples than the first.
# A steady one gets the second, since a quicker loop would follow the runs of slow data too.
LOOP_ERROR, LOOP_SPANS = 0.1, (30, 1000)
DRIFT_STRETCHES = 16
PHASE_LEVELS = {"ask2": "psk2", "fsk2": "psk2", "fsk4": "pam4", "fsk8": "pam8"}

# A model's log-likelihood, given the noise level below which detail does not count.
Likelihood = Callable[[float], float]


def pace_of(segment: Segment, audio_rate: float = USUAL_AUDIO_RATE) -> float:
    """The factor that makes the segment's frequencies audible ones."""
    return audio_rate / segment.input_rate if segment.input_rate < SLOWEST_AUDIO_RATE else 1.0


def frequency_of(segment: Segment) -> Floats:
    """The instantaneous frequency, in cycles per sample."""
    samples = segment.denoised
    return cycles_of(moving_mean(samples[1:] * samples[:-1].conj(), 1))


@dataclass(frozen=True, kw_only=True, eq=False)
class AnalogFit(Fit):
    likelihood: Likelihood
    is_bare: bool = False  # a line, with nothing beside it but noise

    @property
    def is_conclusive(self) -> bool:
        return self.is_bare

    @property
    def has_carrier(self) -> bool:
        return self.scheme is not None and self.name not in WITHOUT_CARRIER

    @cached_property
    def level_names(self) -> dict[str, str]:
        return PHASE_LEVELS if self.name == "pm" and is_keyed(busy_part(self._message)) else {}

    @cached_property
    def adequacy(self) -> float:
        if not self.scheme:
            return 1.0
        segment, rate = self.segment, pace_of(self.segment) * self.segment.sample_rate
        if self.level_names and segment.steadied.has_steady_envelope:
            return PROGRAMME_CHANCE
        programme = PROGRAMME_CHANCE if self._may_be_programme() else 0.0
        heard = segment.longer(min(int(HEARD_SECONDS * rate), MOST_HEARD_SAMPLES))
        odds = speech_odds(self._detected(heard), pace_of(heard) * heard.sample_rate)
        return programme + (1 - programme) * logistic(odds - SPEECH_PRIOR_NATS)

    def log_likelihood_above(self, floor: float) -> float:
        return self.log_likelihood if floor == self.segment.noise_floor else self.likelihood(floor)

    def message(self) -> Segment | None:
        return self.segment.detected(self._message) if self.has_carrier else None

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator | None:
        return _Listener(self, options) if self.scheme else None

    @cached_property
    def _message(self) -> Samples:
        return self._detected(self.segment)

    def _may_be_programme(self) -> bool:
        """Any band of noise is one sideband of something, so there only speech counts."""
        assert self.scheme is not None
        if self.scheme.sideband:
            return False
        if self.name in ("am", "dsb"):
            envelope = magnitude(self.segment.denoised)
            return not is_keyed(envelope) and not (
                self.name == "dsb" and self.segment.has_steady_envelope
            )
        is_steady = self.segment.steadied.has_steady_envelope
        return is_steady and not is_keyed(self._message) and not is_sweep(self._message)

    def _detected(self, segment: Segment) -> Samples:
        if self.name == "am":
            return magnitude(segment.denoised)
        if self.name == "fm":
            return frequency_of(segment)
        if self.name == "pm":
            return Carrier(segment, 1).phase
        return mix(segment.denoised, -segment.frequency_of(self.carrier or 0.0))


class _Listener(Demodulator):
    def __init__(self, fit: AnalogFit, options: Options) -> None:
        segment = fit.segment
        pace = pace_of(segment, options.audio_rate)
        measured = pace * segment.bandwidth * segment.sample_rate
        # Speech has a faint treble beyond the band that its power takes.
        is_measured = measured > 2 * VOICE_HZ or fit.level_names
        self._demodulator = AnalogDemodulator(
            fit.name,
            pace * segment.input_rate,
            audio_rate=options.audio_rate,
            carrier=pace * (fit.carrier or 0.0),
            bandwidth=1.2 * measured if is_measured and fit.name != "fm" else None,
            deviation=pace * fit.details.get("deviation", 1.0),
            index=fit.details.get("index", 1.0),
            detector=options.detector,
            coherence=_coherence(segment) / pace if fit.name == "pm" else STEADY_SECONDS,
        )
        self.message_step = self._demodulator.step if fit.has_carrier else 0
        level = AUDIO_LEVEL * segment.scale / (2 if segment.is_passband else 1)
        self._gain = np.float32({"am": 1.0, "fm": 0.9, "pm": 0.9}.get(fit.name, level))

    def process(self, chunk: Samples) -> Output:
        return self._heard(chunk, False)

    def flush(self) -> Output:
        return self._heard(np.empty(0, np.complex64), True)

    def _heard(self, chunk: Samples, is_last: bool) -> Output:
        message = self._demodulator.message(chunk, is_last)
        return Output(audio=self._gain * self._demodulator.audio(message, is_last), message=message)


def _coherence(segment: Segment) -> float:
    """In seconds: the longest average that follows the carrier's drift closely enough."""
    cycles = Carrier(segment, 1).trace.cycles
    stretches = pool(cycles, max(len(cycles) // DRIFT_STRETCHES, 1))
    seconds = len(segment) / segment.sample_rate / len(stretches)
    bend = math.tau * math.sqrt(mean_power(np.diff(stretches, 2))) / seconds**2
    shortest, longest = (count / (segment.bandwidth * segment.sample_rate) for count in LOOP_SPANS)
    return clamp(math.sqrt(LOOP_ERROR / (bend + TINY)), shortest, max(longest, STEADY_SECONDS))
