"""A modem behind a DAC and an ADC, with "analog" samples in between."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ..arrays import Bits, Samples
from ..dsp.converters import LOWEST_CUTOFF, Adc, Dac
from ..dsp.resampling import mix
from ..errors import require_within
from .modem import SAMPLES_PER_SYMBOL, Modem, whole, with_noise

# One symbol's response is followed for this many symbols to each side.
REACH = 32


@dataclass(frozen=True)
class ConvertedLink:
    """Cut-offs are in symbol rates; `instant` and the delays of `paths` are in symbols.

    A path is a gain and a delay, which is rounded to the analog grid.
    """

    modem: Modem
    dac_cutoff: float
    adc_cutoff: float
    hold: int = 20
    order: int = 4
    instant: float = 0.0
    paths: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        limits = (LOWEST_CUTOFF * SAMPLES_PER_SYMBOL, self.fine / 2)
        for cutoff in (self.dac_cutoff, self.adc_cutoff):
            require_within("a filter's cut-off, in symbol rates,", cutoff, *limits)

    @property
    def fine(self) -> int:
        """Analog samples a symbol."""
        return SAMPLES_PER_SYMBOL * self.hold

    def analog(self, samples: Samples) -> Samples:
        """What reaches the receiver, without noise."""
        sent = whole(Dac(self.hold, self.dac_cutoff / SAMPLES_PER_SYMBOL, self.order), samples)
        echoes = [gain * np.roll(sent, round(delay * self.fine)) for gain, delay in self.paths]
        return np.sum(echoes, axis=0) if echoes else sent

    def digital(self, analog: Samples) -> Samples:
        cutoff, instant = self.adc_cutoff / SAMPLES_PER_SYMBOL, self.instant * SAMPLES_PER_SYMBOL
        return whole(Adc(self.hold, cutoff, self.order, instant), analog)

    def send(
        self, bits: Bits, esn0: float, rng: Generator, frequency: float = 0.0, cycles: float = 0.0
    ) -> Samples:
        """The ADC's output. The carrier is `frequency` symbol rates off, and starts at `cycles`."""
        analog = self.analog(self.modem.modulate(bits))
        if frequency or cycles:
            analog = mix(analog, frequency / self.fine, cycles)
        return self.digital(with_noise(analog, self.energy * self.fine / esn0, rng))

    def response(self, late: float = 0.0, frequency: float = 0.0) -> Samples:
        """The matched filter's symbol-spaced output for one symbol, which stands in the middle.

        A carrier `frequency` symbol rates off passes the ADC's filter, and is then taken out.
        """
        digital = self.digital(mix(self._pulse, frequency / self.fine))
        return self.modem.sample(mix(digital, -frequency / SAMPLES_PER_SYMBOL), 2 * REACH + 1, late)

    @cached_property
    def energy(self) -> float:
        """Of a symbol at the receiver's input."""
        return float(np.sum(abs(self._pulse) ** 2)) / self.fine

    @cached_property
    def _pulse(self) -> Samples:
        on_off = Modem("ask2", rolloff=self.modem.rolloff)
        samples = on_off.modulate(np.pad([1], REACH)) / abs(on_off.scheme.points).max()
        return self.analog(samples)
