"""The transmitter of the Transmit and receive view, and a picture of what it sends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Bits, Floats, Samples
from ..dsp.resampling import interpolate, lowpass_bank, mix
from ..dsp.spectra import TINY, cycles_of, power
from ..lab.modem import whole
from ..modems import AnalogModulator, Modulator
from ..modems.modulator import CLASSIC_CYCLES
from ..pictures import speech
from ..pictures.store import Progress
from ..pictures.trace import AMPLITUDE, FREQUENCY, PHASE, Trace, label, phase_cut
from ..schemes import CATALOGUE, Scheme
from ..schemes.catalogue import with_tone_count

SAMPLE_RATE = 1e6
# Tones need the wider band. The symbols of ofdm and chirp take so many for each subcarrier or chip.
SAMPLES_PER_SYMBOL, KEYED_SAMPLES_PER_SYMBOL, WIDE_OVERSAMPLING = 8, 16, 4
SUBCARRIERS, CYCLIC_PREFIX = 52, 0.25
CHUNK_SAMPLES = 1 << 18
# The analog schemes that can carry a digital one on a subcarrier.
OUTER_SCHEMES = ("am", "fm", "pm")
# That message has one sample for so many of the channel's; the subcarrier is in cycles of those.
MESSAGE_STEP, SUBCARRIER = 8, 0.2
# Real qam256 and ofdm of unit power peak near 4.
MESSAGE_LEVEL = 0.25
MESSAGE_DEVIATION_HZ, MESSAGE_INDEX = 150e3, 3.0
SHOWN_SYMBOLS, SHOWN_AUDIO_SECONDS, POINTS_A_CYCLE = 96, 0.02, 24
ON_A_CARRIER, IN_PHASE, QUADRATURE = "On a carrier", "In phase", "Quadrature"
VIEWS = (ON_A_CARRIER, IN_PHASE, QUADRATURE, AMPLITUDE, FREQUENCY, PHASE)


@dataclass(frozen=True)
class BitSender:
    """With an `outer` scheme, the digital signal is that one's message."""

    scheme: Scheme
    outer: str | None = None

    @property
    def period(self) -> float:
        """In the channel's samples."""
        return self._modulator().samples_per_symbol * (MESSAGE_STEP if self.outer else 1)

    @property
    def energy(self) -> float:
        """Es, as the receiver reports it: of ofdm, that of one subcarrier without the prefix."""
        is_shared = self.scheme.family == "ofdm"
        return self.period / (SUBCARRIERS * (1 + CYCLIC_PREFIX) if is_shared else 1)

    @property
    def width(self) -> int:
        return self._modulator().bits_per_symbol

    def samples(self, bits: Bits, progress: Progress) -> Iterator[Samples]:
        modulator, step = self._modulator(), math.ceil(CHUNK_SAMPLES / self.period) * self.width
        outer = self.outer and AnalogModulator(
            self.outer,
            SAMPLE_RATE,
            audio_rate=SAMPLE_RATE / MESSAGE_STEP,
            depth=1.0,
            deviation=MESSAGE_DEVIATION_HZ,
            index=MESSAGE_INDEX,
        )
        for start in range(0, len(bits) + step, step):
            progress(min(start / len(bits), 1))
            part = bits[start : start + step]
            chunk = modulator.process(part) if len(part) else modulator.flush()
            yield outer.process(np.clip(MESSAGE_LEVEL * chunk, -1, 1)) if outer else chunk
        if outer:
            yield outer.flush()

    def waveforms(self, bits: Bits) -> dict[str, Trace]:
        """Of the first symbols, with their bits."""
        modulator, period, width = self._modulator(), self.period, self.width
        count = min(SHOWN_SYMBOLS, max(round(SHOWN_SYMBOLS * 128 / period), 8))
        shown = bits[: 2 * count * width]
        first = modulator.delay / modulator.samples_per_symbol * period
        samples = np.concatenate(list(self.samples(shown, lambda _: None)))
        digits = (shown + ord("0")).tobytes().decode()
        starts = period * np.arange(count)
        labels = tuple(label(digits[n * width : (n + 1) * width]) for n in range(count))
        traces = _waveforms(samples, first, count * period, period, self.outer or self.scheme.name)
        return {
            name: replace(trace, starts=starts, stops=starts + period, labels=labels)
            for name, trace in traces.items()
        }

    def _modulator(self) -> Modulator:
        scheme = with_tone_count(self.scheme, None)
        period = SAMPLES_PER_SYMBOL if scheme.order else WIDE_OVERSAMPLING
        if scheme.family == "fsk":
            period = max(KEYED_SAMPLES_PER_SYMBOL, 2 * scheme.order)
        made = partial(Modulator, scheme, subcarriers=SUBCARRIERS, cyclic_prefix=CYCLIC_PREFIX)
        if not self.outer:
            return made(period)
        # A real signal has half the band.
        return made(2 * period, carrier=SUBCARRIER, real=True)


@dataclass(frozen=True)
class SoundSender:
    scheme: Scheme
    period = SAMPLE_RATE / speech.RATE

    def samples(self, audio: Floats, progress: Progress) -> Iterator[Samples]:
        modulator, step = self._modulator(), round(CHUNK_SAMPLES / self.period)
        for start in range(0, len(audio), step):
            progress(start / len(audio))
            yield modulator.process(audio[start : start + step])
        yield modulator.flush()

    def waveforms(self, audio: Floats) -> dict[str, Trace]:
        """Around the loudest moment."""
        count = round(SHOWN_AUDIO_SECONDS * speech.RATE)
        start = max(int(abs(audio).argmax()) - 3 * count // 2, 0)
        shown = np.pad(audio[start : start + 3 * count], (0, 3 * count))
        samples, length = whole(self._modulator(), shown), count * self.period
        return _waveforms(samples, length, length, CLASSIC_CYCLES * self.period, self.scheme.name)

    def _modulator(self) -> AnalogModulator:
        return AnalogModulator(self.scheme, SAMPLE_RATE, audio_rate=speech.RATE)


def _waveforms(
    samples: Samples, first: float, length: float, period: float, scheme: str
) -> dict[str, Trace]:
    """The drawn carrier has whole cycles in each `period`: two, or as many as the band needs."""
    powers, offsets = power(np.fft.fft(samples)), abs(np.fft.fftfreq(len(samples), 1))
    order = offsets.argsort()
    edge = offsets[order[np.cumsum(powers[order]).searchsorted(0.99 * powers.sum())]]
    # An analog scheme's message shows only against a much faster carrier.
    room = 4.0 if CATALOGUE[scheme].is_analog else 1.5
    carrier = max(CLASSIC_CYCLES, math.ceil(room * edge * period)) / period
    step = min(1 / (POINTS_A_CYCLE * carrier), period / 48)
    times = np.arange(0, length, step)
    fine = interpolate(samples, lowpass_bank(0.4, 0.6), first, step, len(times))
    turns = cycles_of(fine[1:] * fine[:-1].conj()) / step * SAMPLE_RATE / 1e3
    top, reach, cut = float(abs(fine).max()) + TINY, 1.2e-3 * edge * SAMPLE_RATE, phase_cut(scheme)
    reach = max(reach, 1.0)
    phases = (np.angle(fine, deg=True) - cut) % 360 + cut
    return {
        ON_A_CARRIER: Trace("", times, mix(fine, carrier * step).real, (-top, top)),
        IN_PHASE: Trace("", times, fine.real, (-top, top)),
        QUADRATURE: Trace("", times, fine.imag, (-top, top)),
        AMPLITUDE: Trace("", times, abs(fine), (0, top)),
        FREQUENCY: Trace("kHz", times[1:], turns.clip(-reach, reach), (-reach, reach)),
        PHASE: Trace("degrees", times, phases, (cut, cut + 360)),
    }
