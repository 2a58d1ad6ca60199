"""Bits to samples, for every digital scheme."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Bits, Floats, Samples
from ..dsp.pulses import RECTANGULAR, RRC, Pulse, gaussian_width, phase_ramp
from ..dsp.resampling import Mixer, filter_bank, interpolate
from ..errors import UmidError, require_choice, require_positive, require_within
from ..schemes import Labels, Scheme, Waveform, find_scheme
from ..schemes.bits import as_bits
from ..schemes.catalogue import with_tone_count
from .baseband import BOUNDARY_SYMBOLS, Baseband, SampleClock
from .chirp.modulator import ChirpBaseband
from .coding import Coding, Mapper
from .ofdm.modulator import OfdmBaseband

CLASSIC = "classic"
PULSES = (RRC, RECTANGULAR, CLASSIC)
CLASSIC_SAMPLES_PER_SYMBOL, CLASSIC_CYCLES = 101, 2
MOST_SAMPLES_PER_SYMBOL = 1e6
# No symbol of these families fits in so few samples, so such a count is a chip's or subcarrier's.
WIDE, MOST_OVERSAMPLING = ("ofdm", "chirp"), 8


class _Shape:
    """Draws a waveform through points. Point k lasts from time k to k + 1."""

    reach = 0  # symbols to each side that a point affects
    rings = 0  # symbols sent before the first point and after the last
    lag = 0.0  # further symbols sent after the last point
    bandwidth = 2.0  # in symbol rates

    def prepare(self, points: Samples) -> Samples:
        return points

    def draw(self, values: Samples, first: float, step: float, count: int) -> Samples:
        return values[(first + BOUNDARY_SYMBOLS + step * np.arange(count)).astype(int)]


class _RootRaisedCosine(_Shape):
    def __init__(self, rolloff: float) -> None:
        pulse = Pulse(rolloff)
        self.rings, self.reach, self.bandwidth = pulse.reach, pulse.reach + 3, pulse.bandwidth

        def tapered(time: Floats) -> Floats:
            return pulse.shape(time) * np.clip(2 * (pulse.reach - abs(time)), 0, 1)

        self._bank = filter_bank(tapered, pulse.reach, phases=2048)

    def draw(self, values: Samples, first: float, step: float, count: int) -> Samples:
        return interpolate(values, self._bank, first - 0.5, step, count)


class _Classic(_Shape):
    """A sin(2 pi 2 t + phase) for t = 0, 0.01, ..., 1, with A as the 2005 paper has it."""

    def __init__(self, scheme: Scheme) -> None:
        radii = abs(scheme.points)
        self._cycle = np.exp(
            2j * np.pi * CLASSIC_CYCLES * np.linspace(0, 1, CLASSIC_SAMPLES_PER_SYMBOL)
        )
        self._cycle /= radii[radii > 0].min()

    def draw(self, values: Samples, first: float, step: float, count: int) -> Samples:
        return (super().draw(values, first, step, count) * np.resize(self._cycle, count)).imag


class _Offset(_Shape):
    def __init__(self, rail: _Shape) -> None:
        self._rail = rail
        self.reach, self.rings, self.lag = rail.reach + 1, rail.rings, 0.5
        self.bandwidth = rail.bandwidth

    def draw(self, values: Samples, first: float, step: float, count: int) -> Samples:
        early = self._rail.draw(values.real, first, step, count)
        return early + 1j * self._rail.draw(values.imag, first - 0.5, step, count)


class _Tones(_Shape):
    def __init__(self, tones: int, spacing: float, bt: float | None, continuous: bool) -> None:
        self._spacing, self._bt, self._continuous = spacing, bt, continuous
        self.reach = math.ceil(4 * gaussian_width(bt)) if bt else 0
        self.bandwidth = (tones - 1) * spacing + 1
        self._cycles = 0.0
        self._symbols = 0

    def prepare(self, points: Samples) -> Samples:
        """Each symbol's tone as the real part, and the cycles before it as the imaginary."""
        tones = points.real * self._spacing
        if self._continuous:
            cycles = np.cumsum(np.r_[self._cycles, tones]) % 1
            before, self._cycles = cycles[:-1], cycles[-1]
        else:
            # One oscillator a tone, the tones a quarter turn apart at the start.
            before = (tones * (self._symbols + np.arange(len(tones))) + points.real / 4) % 1
            self._symbols += len(tones)
        return tones + 1j * before

    def draw(self, values: Samples, first: float, step: float, count: int) -> Samples:
        time = first + step * np.arange(count)
        current = (time + BOUNDARY_SYMBOLS).astype(int)
        into = time - current
        cycles = values.imag[current] + values.real[current] * into
        for neighbour in range(-self.reach, self.reach + 1) if self._bt else ():
            since = into - neighbour - 0.5
            rounding = phase_ramp(since, self._bt) - phase_ramp(since, None)
            cycles += values.real[current + neighbour] * rounding
        return np.exp(2j * np.pi * cycles)


class _Points(Baseband):
    """The schemes that have points: a shape drawn through them."""

    def __init__(self, scheme: Scheme, shape: _Shape, coding: Coding) -> None:
        self._scheme, self._shape, self._mapper = scheme, shape, Mapper(scheme, coding)
        self.bits_per_symbol, self.bandwidth = scheme.bits_per_symbol, shape.bandwidth
        self.lead, self.may_alias = shape.rings + self._mapper.lead_symbols, type(shape) is _Shape
        self._values = np.zeros(shape.reach + shape.rings, complex)
        self._phase, self._dropped = 0.0, 0

    def process(self, bits: Bits, clock: SampleClock) -> Samples:
        self._append(self._mapper.process(bits))
        return self._draw(len(self._values) - self._shape.reach, clock)

    def flush(self, clock: SampleClock) -> Samples:
        self._append(self._mapper.flush())
        shape = self._shape
        if self._dropped + len(self._values) == shape.reach + shape.rings:
            return np.empty(0)
        end = len(self._values) + shape.rings + shape.lag
        self._values = np.pad(self._values, (0, shape.rings + shape.reach + 1))
        return self._draw(end, clock)

    def _append(self, points: Samples) -> None:
        if self._scheme.waveform is Waveform.STEPPED:
            phases = np.cumsum(np.r_[self._phase, np.angle(points)])
            points, self._phase = np.exp(1j * phases[1:]), phases[-1] % (2 * np.pi)
        self._values = np.r_[self._values, self._shape.prepare(points)]

    def _draw(self, until: float, clock: SampleClock) -> Samples:
        reach, step = self._shape.reach, clock.step
        first = reach + clock.produced * step - self._dropped
        has_points = self._dropped + len(self._values) > reach + self._shape.rings
        count = max(math.ceil((until - BOUNDARY_SYMBOLS - first) / step), 0) if has_points else 0
        samples = self._shape.draw(self._values, first, step, count)
        spent = max(int(first + count * step) - reach - 1, 0)
        self._values = self._values[spent:]
        self._dropped += spent
        clock.produced += count
        return samples


class Modulator:
    """Bits, one to a byte, to samples of unit mean power.

    Args:
        scheme: a digital scheme's name.
        samples_per_symbol: need not be whole. For chirp, ofdm and more than eight tones, whose
            symbols are long, a value up to 8 counts for each symbol rate of their bandwidth.
        pulse: "rrc", "rectangular", or "classic": the real 101-sample waveform, whose smallest
            non-zero amplitude is 1. Frequency-keyed schemes have no pulse.
        rolloff: of the root raised cosine, 0.01 to 1.
        labels: "gray", "natural", "classic", or the label of each point.
        differential: carry each point in its turn from the one before, after a reference symbol.
            Schemes without a rotation to lose (ask, fsk, pi4dqpsk) are sent as they are.
        sync_word: sent once, first; bits as "1101", or hexadecimal as "0x1ACF".
        carrier: in cycles per sample.
        real: give real passband samples, which needs a carrier.
        spacing: of the tones, in symbol rates; 1 by default.
        bt: bandwidth-time product of Gaussian shaping of the tones; 0.35 for gmsk by default.
        continuous_phase: False switches between free-running tones instead.
        tones: of mfsk, 3 to 128 (the default); each group of bits is a tone's number.
        subcarriers: of ofdm, an even number from 8 to 8,192.
        cyclic_prefix: of ofdm, as a part of the useful time, 1/32 to 1/2.
        subcarrier_scheme: of ofdm: psk2, psk4, psk8, qam16, qam64 or qam256.
        spreading_factor: of chirp, 5 to 12.
        direction: of chirp, "up" or "down".
    """

    def __init__(
        self,
        scheme: str | Scheme,
        samples_per_symbol: float = 4.0,
        *,
        pulse: str = RRC,
        rolloff: float = 0.35,
        labels: Labels = "gray",
        differential: bool = False,
        sync_word: str | None = None,
        carrier: float = 0.0,
        real: bool = False,
        spacing: float | None = None,
        bt: float | None = None,
        continuous_phase: bool = True,
        tones: int | None = None,
        subcarriers: int = 52,
        cyclic_prefix: float = 0.25,
        subcarrier_scheme: str = "psk4",
        spreading_factor: int = 7,
        direction: str = "up",
    ) -> None:
        self.scheme = with_tone_count(find_scheme(scheme), tones)
        if self.scheme.is_analog:
            raise UmidError(f"{self.scheme.name} carries audio, not bits; modulate audio with it")
        require_choice("the pulse", pulse, PULSES)
        require_within("the carrier, in cycles per sample,", carrier, -0.5, 0.5)
        if pulse == CLASSIC:
            samples_per_symbol, carrier, real = CLASSIC_SAMPLES_PER_SYMBOL, 0.0, False
        coding = Coding(labels, differential, sync_word)
        self._baseband: Baseband
        if self.scheme.family == "ofdm" and pulse != CLASSIC:
            self._baseband = OfdmBaseband(subcarriers, cyclic_prefix, subcarrier_scheme, coding)
        elif self.scheme.family == "chirp" and pulse != CLASSIC:
            self._baseband = ChirpBaseband(spreading_factor, direction, sync_word)
        elif self.scheme.waveform is Waveform.KEYED and pulse != CLASSIC:
            shape = _tones(self.scheme, spacing, bt, continuous_phase)
            self._baseband = _Points(self.scheme, shape, coding)
        else:
            self._baseband = _Points(self.scheme, _pulses(self.scheme, pulse, rolloff), coding)
        require_within("samples per symbol", samples_per_symbol, 1, MOST_SAMPLES_PER_SYMBOL)
        is_wide = self.scheme.family in WIDE or (
            self.scheme.family == "fsk" and self.scheme.order > MOST_OVERSAMPLING
        )
        if is_wide and samples_per_symbol <= MOST_OVERSAMPLING:
            samples_per_symbol *= self._baseband.bandwidth
        _require_room(self._baseband, samples_per_symbol, carrier, real)

        self._clock, self._is_passband = SampleClock(samples_per_symbol), real
        self._mixer = Mixer(carrier) if carrier else None
        self.samples_per_symbol = samples_per_symbol
        self.bits_per_symbol = self._baseband.bits_per_symbol
        self.dtype = np.dtype(np.float32 if real or pulse == CLASSIC else np.complex64)
        self.delay = self._baseband.lead * samples_per_symbol

    def process(self, bits: ArrayLike) -> Samples:
        return self._placed(self._baseband.process(as_bits(bits), self._clock))

    def flush(self) -> Samples:
        """The last short group, padded with zeros, and the pulses' tails."""
        return self._placed(self._baseband.flush(self._clock))

    def _placed(self, samples: Samples) -> Samples:
        if self._mixer and len(samples):
            samples = self._mixer.process(samples)
        return (np.sqrt(2) * samples.real if self._is_passband else samples).astype(self.dtype)


def _pulses(scheme: Scheme, pulse: str, rolloff: float) -> _Shape:
    if pulse == CLASSIC:
        if scheme.waveform is not Waveform.LINEAR:
            raise UmidError(f"the classic waveform cannot carry {scheme.name}; choose rrc")
        return _Classic(scheme)
    require_within("the roll-off", rolloff, 0.01, 1)
    shape = _RootRaisedCosine(rolloff) if pulse == RRC else _Shape()
    return _Offset(shape) if scheme.waveform is Waveform.OFFSET else shape


def _tones(scheme: Scheme, spacing: float | None, bt: float | None, continuous: bool) -> _Shape:
    if scheme.index and (spacing not in (None, scheme.index) or not continuous):
        raise UmidError(
            f"{scheme.name} has continuous phase and spacing 0.5; choose fsk2 for others"
        )
    spacing = (scheme.index or 1.0) if spacing is None else spacing
    bt = scheme.bt if bt is None else bt
    require_positive("the tone spacing", spacing)
    if bt is not None:
        limits.BT.check(bt)
        if not continuous:
            raise UmidError("Gaussian shaping needs continuous phase; drop one of the two")
    return _Tones(scheme.order, spacing, bt, continuous)


def _require_room(shape: Baseband, samples_per_symbol: float, carrier: float, real: bool) -> None:
    half_band = shape.bandwidth / samples_per_symbol / 2
    if real and not half_band <= abs(carrier) <= 0.5 - half_band:
        raise UmidError(
            f"a real signal {2 * half_band:.3g} of the sample rate wide does not fit around a "
            f"carrier at {carrier:.3g} of it; move the carrier or raise the samples per symbol"
        )
    if half_band > 0.5 and not shape.may_alias:
        raise UmidError(
            f"the signal is {shape.bandwidth:g} symbol rates wide; "
            f"give at least {shape.bandwidth:g} samples per symbol, not {samples_per_symbol:g}"
        )
