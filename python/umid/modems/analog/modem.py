"""Modulators and demodulators of am, dsb, usb, lsb, fm and pm."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...arrays import Floats, Samples
from ...dsp.resampling import Mixer, Resampler, Tuner, through
from ...dsp.spectra import TINY, power
from ...dsp.streaming import Discriminator, RunningMean
from ...errors import UmidError, require_choice, require_positive, require_within
from ...schemes import Scheme, find_scheme

DETECTORS = ("envelope", "square-law")
VOICE_HZ = 4000.0
BROADCAST_AUDIO_HZ = 15_000.0
# A deviation above this is broadcast fm's, and carries wide audio.
NARROW_FM_HZ = 20_000.0
BROADCAST_HZ = 200e3
# Below this index, in radians, pm keeps a carrier whatever its message is.
CARRIER_INDEX = math.pi / 2
# A single sideband's filter falls from passing to stopping within this many Hz of the carrier.
SIDEBAND_GUARD_HZ = 100.0
# Carrier level, tuning error and carrier phase are averaged over this long.
STEADY_SECONDS = 0.1


def _analog(scheme: str | Scheme, sample_rate: float, carrier: float) -> Scheme:
    found = find_scheme(scheme)
    if not found.is_analog:
        raise UmidError(f"{found.name} carries bits, not audio; choose am, dsb, usb, lsb, fm or pm")
    require_positive("the sample rate", sample_rate)
    require_within("the carrier, in Hz,", carrier, -sample_rate / 2, sample_rate / 2)
    return found


def _rate_change(from_rate: float, to_rate: float, highest: float) -> Resampler:
    """Keeps frequencies up to `highest` Hz, or as many as both rates can hold."""
    slower = min(from_rate, to_rate)
    passband = min(highest, 0.45 * slower)
    stopband = min(1.3 * passband, slower - passband)
    return Resampler.lowpass(from_rate / to_rate, passband / from_rate, stopband / from_rate)


class _Sideband:
    """Keeps what lies between the carrier and `width` cycles per sample to one side of it."""

    def __init__(self, side: int, width: float, guard: float) -> None:
        # A steeper filter than this would not fit in memory.
        guard = min(max(guard, width / 2000), width / 8)
        self._down, self._up = Mixer(-side * width / 2), Mixer(side * width / 2)
        self._filter = Resampler.lowpass(1, width / 2 - guard, width / 2 + guard)

    def process(self, chunk: Samples, is_last: bool) -> Samples:
        return self._up.process(through(self._filter, self._down.process(chunk), is_last))


class AnalogModulator:
    """Audio between -1 and 1 to samples.

    Args:
        scheme: "am", "dsb", "usb", "lsb", "fm" or "pm".
        sample_rate: of the output, in Hz.
        audio_rate: of the input, in Hz; the sample rate by default.
        depth: of am, whose envelope is 1 + depth * audio.
        deviation: of fm at full-scale audio, in Hz.
        index: of pm: its phase at full-scale audio, in radians, up to pi.
        carrier: in Hz.
        real: give real passband samples, which needs a carrier.
    """

    def __init__(
        self,
        scheme: str | Scheme,
        sample_rate: float,
        *,
        audio_rate: float | None = None,
        depth: float = 0.8,
        deviation: float = 5000.0,
        index: float = 1.0,
        carrier: float = 0.0,
        real: bool = False,
    ) -> None:
        self.scheme = _analog(scheme, sample_rate, carrier)
        audio_rate = sample_rate if audio_rate is None else audio_rate
        limits.check_audio_rate(audio_rate, sample_rate)
        require_within("the depth", depth, 0, 1)
        require_within("the index, in radians,", index, TINY, math.pi)
        if self.scheme.name == "fm":
            require_within("the deviation, in Hz,", deviation, TINY, sample_rate / 2)
        if real and not carrier:
            raise UmidError("a real signal needs a carrier; give one below half the sample rate")
        self._depth, self._index, self._is_real = depth, index, real
        self._deviation, self._cycles = deviation / sample_rate, 0.0
        side = self.scheme.sideband
        self._sideband = _Sideband(side, 0.5, SIDEBAND_GUARD_HZ / audio_rate) if side else None
        is_same_rate = audio_rate == sample_rate
        self._resampler = None if is_same_rate else _rate_change(audio_rate, sample_rate, math.inf)
        self._mixer = Mixer(carrier / sample_rate)
        self.dtype = np.dtype(np.float32 if real else np.complex64)

    def process(self, audio: ArrayLike) -> Samples:
        return self._modulate(
            np.nan_to_num(np.asarray(audio, np.float32), posinf=0, neginf=0), False
        )

    def flush(self) -> Samples:
        return self._modulate(np.empty(0, np.float32), True)

    def _modulate(self, message: Samples, is_last: bool) -> Samples:
        if self._sideband:
            message = 2 * self._sideband.process(message, is_last)
        if self._resampler:
            message = through(self._resampler, message, is_last)
        if self.scheme.name == "am":
            message = 1 + self._depth * message
        elif self.scheme.name == "fm":
            cycles = np.cumsum(np.r_[self._cycles, self._deviation * message.real.astype(float)])
            message, self._cycles = np.exp(2j * np.pi * cycles[1:]), cycles[-1] % 1
        elif self.scheme.name == "pm":
            message = np.exp(1j * self._index * message.real)
        samples = self._mixer.process(message)
        return samples.real.copy() if self._is_real else samples


class AnalogDemodulator:
    """Samples to audio. am gives depth * message, fm and pm the message; the rest keep their level.

    Args:
        scheme: "am", "dsb", "usb", "lsb", "fm" or "pm".
        sample_rate: of the input, in Hz.
        audio_rate: of the output, in Hz.
        carrier: in Hz; for dsb it must be right to a few Hz.
        bandwidth: of the signal, in Hz; by default that of speech, or Carson's for fm.
        deviation: of fm, in Hz.
        index: of pm, in radians.
        detector: of am: "envelope" or "square-law".
        deemphasis: time constant in seconds, such as 75e-6; 0 for none.
        coherence: of pm: the seconds over which its carrier's phase is averaged.
    """

    def __init__(
        self,
        scheme: str | Scheme,
        sample_rate: float,
        *,
        audio_rate: float = 48_000,
        carrier: float = 0.0,
        bandwidth: float | None = None,
        deviation: float = 5000.0,
        index: float = 1.0,
        detector: str = "envelope",
        deemphasis: float = 0.0,
        coherence: float = STEADY_SECONDS,
    ) -> None:
        self.scheme = _analog(scheme, sample_rate, carrier)
        require_choice("the detector", detector, DETECTORS)
        limits.check_audio_rate(audio_rate, sample_rate)
        require_positive("the deviation", deviation)
        require_positive("the index", index)
        require_positive("the coherence time", coherence)
        require_within("the de-emphasis, in seconds,", deemphasis, 0, 1)
        if bandwidth is not None:
            require_positive("the bandwidth", bandwidth)
        name, side = self.scheme.name, self.scheme.sideband
        if name == "fm":
            is_broadcast = deviation > NARROW_FM_HZ
            highest = BROADCAST_AUDIO_HZ if is_broadcast else VOICE_HZ
            # Broadcasts have subcarriers far above their audio.
            both_sides = bandwidth or max(2 * (deviation + highest), is_broadcast * BROADCAST_HZ)
        elif name == "pm":
            highest = bandwidth / 2 if bandwidth else VOICE_HZ
            both_sides = 2 * (1 + index) * highest
        else:
            highest = bandwidth / (1 if side else 2) if bandwidth else VOICE_HZ
            both_sides = 2 * highest
        self.step = step = max(int(sample_rate / (2 * both_sides)), 1)
        rate = sample_rate / step
        self._tuner = Tuner(carrier / sample_rate, both_sides / sample_rate, step)
        width = min(highest / rate, 0.5)
        self._sideband = _Sideband(side, width, SIDEBAND_GUARD_HZ / rate) if side else None
        self._detect = {
            "am": self._envelope if detector == "envelope" else self._square_law,
            "dsb": self._coherent,
            "fm": self._discriminate,
            "pm": self._against_carrier,
        }.get(name, np.real)
        self._steady = RunningMean(STEADY_SECONDS * rate * (0.2 if name == "dsb" else 1))
        self._carrier_means = [RunningMean(coherence * rate) for _ in range(2)]
        self._deemphasis = RunningMean(deemphasis * rate) if deemphasis else None
        self._discriminator, self._deviation = Discriminator(), deviation / rate
        self._phase, self._index = 0.0, index
        self._resampler = _rate_change(rate, audio_rate, highest)

    def process(self, samples: Samples) -> Floats:
        return self.audio(self.message(samples, False), False)

    def flush(self) -> Floats:
        return self.audio(self.message(np.empty(0, np.complex64), True), True)

    def message(self, samples: Samples, is_last: bool) -> Floats:
        """The first half of `process`: the detector's whole output, one value in `step` samples."""
        # Half of a real signal's amplitude lies in its mirror image.
        gain = 1 if np.iscomplexobj(samples) else 2
        tuned = through(self._tuner, gain * np.nan_to_num(samples, posinf=0, neginf=0), is_last)
        if self._sideband:
            tuned = self._sideband.process(tuned, is_last)
        return self._detect(tuned) if len(tuned) else tuned.real

    def audio(self, message: Floats, is_last: bool) -> Floats:
        if self._deemphasis:
            message = self._deemphasis.process(message)
        return through(self._resampler, message, is_last).real.copy()

    def _envelope(self, tuned: Samples) -> Floats:
        return self._relative(abs(tuned))

    def _square_law(self, tuned: Samples) -> Floats:
        return self._relative(power(tuned)) / 2

    def _relative(self, level: Floats) -> Floats:
        carrier = self._steady.process(level)
        return (level - carrier) / (carrier + TINY)

    def _coherent(self, tuned: Samples) -> Floats:
        """Squaring removes the message's sign and leaves twice the carrier's phase."""
        doubled = np.unwrap(np.r_[self._phase, np.angle(self._steady.process(tuned**2))])
        self._phase = doubled[-1] % (4 * np.pi)
        return (tuned * np.exp(-0.5j * doubled[1:])).real

    def _against_carrier(self, tuned: Samples) -> Floats:
        """Two running means take out the carrier's phase and its frequency, as a loop would."""
        if self._index < CARRIER_INDEX:
            # Unlike an unwrapped phase, phasors keep no trace of a click or of noise before them.
            for mean in self._carrier_means:
                tuned = tuned * np.exp(-1j * np.angle(mean.process(tuned)))
            return (np.angle(tuned) / self._index).astype(np.float32)
        cycles = np.cumsum(np.r_[self._phase, self._discriminator.process(tuned)])
        self._phase, cycles = cycles[-1], cycles[1:]
        for mean in self._carrier_means:
            cycles = cycles - mean.process(cycles)
        return (2 * np.pi / self._index * cycles).astype(np.float32)

    def _discriminate(self, tuned: Samples) -> Floats:
        frequency = self._discriminator.process(tuned) / self._deviation
        return frequency - self._steady.process(frequency)
