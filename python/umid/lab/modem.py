"""The product's modulator, and a receiver that is told the timing, carrier and level."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import Bits, Samples
from ..dsp.pulses import RRC, Pulse
from ..dsp.resampling import interpolate, matched_bank
from ..errors import UmidError, require_within
from ..modems import Modulator
from ..modems.coding import Coding, Demapper, Mapper, nearest
from ..modems.keyed.model import TONE_COUNTS, ToneModel
from ..schemes import Labels, Scheme, Waveform, find_scheme

SAMPLES_PER_SYMBOL = 4
SPACINGS = (0.05, 8.0)
# The tone trellis finds the phase itself. Told that it wanders this little, it is coherent.
STEADY_PHASE = 1e-6
# Its single-precision sums cannot weigh tones against less noise than this, per symbol.
LEAST_TONE_NOISE = 1e-3
# A burst's bits, and the rows into which they are cut to see whether errors cluster.
BURST_SYMBOLS, BURST_GROUPS = 1 << 14, 32


def ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def with_noise(samples: Samples, variance: float, rng: Generator) -> Samples:
    """Adds white Gaussian noise, complex if the samples are."""
    if not np.iscomplexobj(samples):
        return samples + math.sqrt(variance) * rng.standard_normal(len(samples), np.float32)
    noise = rng.standard_normal(2 * len(samples), np.float32).view(np.complex64)
    return samples + math.sqrt(variance / 2) * noise


def whole(stage: Any, items: Samples) -> Samples:
    """All that a streaming part makes of `items`."""
    return np.concatenate([stage.process(items), stage.flush()])


def mistakes(sent: Bits, received: Bits) -> Bits:
    """Which bits differ, in the rows that a `Trial` gives."""
    return (sent != received).reshape(BURST_GROUPS, -1)


def linear_scheme(name: str) -> Scheme:
    """For what follows one fixed point a symbol."""
    scheme = find_scheme(name)
    if scheme.waveform is not Waveform.LINEAR:
        raise UmidError(f"{scheme.name} is not one fixed point a symbol; choose ASK, PSK or QAM")
    return scheme


class Modem:
    def __init__(
        self,
        scheme: str | Scheme,
        labels: Labels = "gray",
        rolloff: float = 0.35,
        spacing: float = 1.0,
        *,
        pulse: str = RRC,
        samples_per_symbol: int | None = None,
    ) -> None:
        self.scheme = find_scheme(scheme)
        if self.scheme.is_analog:
            raise UmidError(f"{self.scheme.name} carries no bits; `umid lab analog` shows it")
        if self.scheme.waveform is Waveform.OWN:
            raise UmidError(f"the laboratory has no coherent detector for {self.scheme.name}")
        self.width = self.scheme.bits_per_symbol
        if self.scheme.order != 1 << self.width:
            raise UmidError(
                f"{self.scheme.name} cannot carry random bits; give it 2, 4, 8... points"
            )
        self.is_keyed = self.scheme.waveform is Waveform.KEYED
        if self.is_keyed and self.scheme.order not in TONE_COUNTS:
            raise UmidError(f"the laboratory has no coherent detector for {self.scheme.name}")
        self.labels, self.rolloff, self._pulse = labels, rolloff, pulse
        require_within("the tone spacing, in symbol rates,", spacing, *SPACINGS)
        self.spacing = self.scheme.index or spacing
        span = math.ceil(self.scheme.order * max(self.spacing, 1)) if self.is_keyed else 1
        self.samples_per_symbol = samples_per_symbol or SAMPLES_PER_SYMBOL * span
        self._delay = self.modulator().delay

    def modulator(self, carrier: float = 0.0) -> Modulator:
        """With a carrier, in cycles per sample, it gives real samples."""
        return Modulator(
            self.scheme,
            self.samples_per_symbol,
            pulse=self._pulse,
            rolloff=self.rolloff,
            labels=self.labels,
            spacing=self.spacing,
            carrier=carrier,
            real=bool(carrier),
        )

    def esn0(self, ebn0_db: float) -> float:
        return ratio(ebn0_db) * self.width

    def random_bits(self, symbols: int, rng: Generator) -> Bits:
        return rng.integers(0, 2, symbols * self.width, np.uint8)

    def points(self, bits: Bits) -> Samples:
        return Mapper(self.scheme, Coding(self.labels)).process(bits)

    def modulate(self, bits: Bits) -> Samples:
        return whole(self.modulator(), bits)

    def sample(self, samples: Samples, count: int, late: float = 0.0) -> Samples:
        """The matched filter's output `late` symbols after the middle of each symbol."""
        period, is_smooth = self.samples_per_symbol, self._pulse == RRC
        bank = matched_bank(Pulse(self.rolloff if is_smooth else None), period)
        # A rectangle's samples start at its edge, so their middle is half a sample early.
        first = self._delay + (late + 0.5) * period - (0 if is_smooth else 0.5)
        return interpolate(samples, bank, first, period, count)

    def symbols(self, samples: Samples, count: int, late: float = 0.0) -> Samples:
        """Soft symbols to compare with the scheme's points."""
        if self.scheme.waveform is Waveform.OFFSET:
            early, later = (self.sample(samples, count, late + lag) for lag in (0, 0.5))
            return early.real + 1j * later.imag
        if self.scheme.waveform is Waveform.STEPPED:
            eighths = np.exp(0.25j * np.pi * (np.arange(count + 1) % 8))
            chain = self.sample(samples, count + 1, late - 1) / eighths
            corners = find_scheme("psk4").points
            before = corners[nearest(chain[:-1], corners)]
            return chain[1:] / before * eighths[1]
        return self.sample(samples, count, late)

    def decide(self, symbols: Samples) -> Bits:
        _, soft_bits = Demapper(self.scheme, Coding(self.labels)).process(symbols, 1.0)
        return (soft_bits > 0).astype(np.uint8)

    def detect_tones(self, samples: Samples, count: int, esn0: float, late: float = 0.0) -> Bits:
        period = self.samples_per_symbol
        model = ToneModel(
            tones=self.scheme.order,
            period=period,
            edge=late * period,
            centre=0.0,
            spacing=self.spacing,
            amplitude=1.0,
            noise=period * max(1 / esn0, LEAST_TONE_NOISE),
            inverse_bt=1 / self.scheme.bt if self.scheme.bt else 0.0,
            diffusion=STEADY_PHASE,
        )
        trellis = model.trellis(self.scheme.labels(self.labels))
        # An interval ends in the middle of the symbol that it brings.
        early = trellis.lag + round(late - 0.5 - trellis.position / period)
        ones = trellis.run(samples, (count + early + 1) * period)[1]
        return (ones[early * self.width :][: count * self.width] > 0.5).astype(np.uint8)
