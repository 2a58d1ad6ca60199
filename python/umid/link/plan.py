"""The channels, and when and where the sender hops."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..errors import UmidError, require_positive, require_within
from ..recordings.units import format_quantity
from ..schemes import CATALOGUE, Scheme, Waveform, find_scheme

CHANNEL_SPACING_HZ = 100e3
MOST_CHANNELS = 2000
MODULATION_HOPS, FREQUENCY_HOPS, MOST_HOPS = 60.0, 240.0, 1200.0  # a minute
# Version 1 of the link sends in these, and its receiver tries these, whatever the catalogue gains.
SCHEMES = (
    *("ask2", "ask4", "ask8", "pam4", "pam8", "psk2", "psk4", "psk8", "psk16", "oqpsk", "pi4dqpsk"),
    *("star4", "star8", "star16", "star32", "star64", "qam16", "qam32", "qam64", "qam128"),
    *("qam256", "apsk16", "apsk32", "fsk2", "fsk4", "fsk8", "msk", "gmsk"),
)
CLASSIC_SCHEMES = ",".join(name for name in SCHEMES if "classic" in CATALOGUE[name].labelings)
# The wide mode: at three bits a symbol or more, every hop carries over 2,048 kbit/s of payload.
WIDE_SPACING_HZ = 2e6
WIDE_SCHEMES = "ask8,pam8,psk8,star8,psk16,star16,qam16,apsk16,star32,qam32,star64"
# Together they fill 94% of a channel.
SYMBOLS_PER_CYCLE, ROLLOFF = 0.75, 0.25
# Radios and resamplers distort what lies nearer the edges than this part of the sample rate.
USABLE_BAND = 0.8
# Up to here all 2,000 channels fit twice over; a burst grows with the ratio.
MOST_SAMPLES_PER_CYCLE = 5000
# A cycle is one over the channel spacing. Each burst follows this much silence, and has this much
# filler before its first mark and after its last, since its ends are found only roughly.
GUARD_CYCLES, OPENING_CYCLES, CLOSING_CYCLES = 288, 192, 96
# A receiver can join at any burst, so even a link that does not hop pauses this often, as long as
# that leaves a burst worth identifying and not too long to hold.
LONGEST_DWELL_SECONDS, LONGEST_DWELL_CYCLES = 0.25, (25e3, 1e6)

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Band:
    """All that both ends must agree on, beside the key. Both are in Hz."""

    sample_rate: float
    spacing: float = CHANNEL_SPACING_HZ

    def __post_init__(self) -> None:
        require_positive("the sample rate", self.sample_rate)
        require_positive("the channel spacing", self.spacing)
        lowest, highest = self.spacing / USABLE_BAND, self.spacing * MOST_SAMPLES_PER_CYCLE
        if not lowest <= self.sample_rate <= highest:
            raise UmidError(
                f"channels {format_quantity(self.spacing, 'Hz')} apart need a sample rate from "
                f"{format_quantity(lowest, 'S/s')} to {format_quantity(highest, 'S/s')}, not "
                f"{format_quantity(self.sample_rate, 'S/s')}; change it, or the channel spacing"
            )

    @property
    def longest_dwell(self) -> float:
        """In seconds."""
        cycles = np.clip(LONGEST_DWELL_SECONDS * self.spacing, *LONGEST_DWELL_CYCLES)
        return float(cycles) / self.spacing

    def carriers(self, channels: int = MOST_CHANNELS) -> list[float]:
        """Offsets in Hz of the plan's channels that lie within the band, the innermost first.

        They straddle zero, where radios have a spike, unless there is room for only one.
        """
        pairs = math.floor(USABLE_BAND * self.sample_rate / self.spacing / 2 + 1e-9)
        offsets = [side * (pair + 0.5) * self.spacing for pair in range(pairs) for side in (1, -1)]
        return offsets[:channels] or [0.0]

    def symbol_rate(self, scheme: Scheme) -> float:
        """Tones lie one symbol rate apart, so they must go slower to share one channel."""
        tones = scheme.order if scheme.waveform is Waveform.KEYED else 1
        return SYMBOLS_PER_CYCLE * self.spacing / tones


class Hop(NamedTuple):
    scheme: Scheme
    carrier: float  # Hz


@dataclass(frozen=True)
class Hopping:
    """What the sender alone knows. Hops are counted by the minute; 0 stays put."""

    schemes: Sequence[str] = CLASSIC_SCHEMES  # names, or one string of them with commas
    modulation_hops: float = MODULATION_HOPS
    frequency_hops: float = FREQUENCY_HOPS
    channels: int = MOST_CHANNELS

    def __post_init__(self) -> None:
        require_within("modulation hops a minute", self.modulation_hops, 0, MOST_HOPS)
        require_within("frequency hops a minute", self.frequency_hops, 0, MOST_HOPS)
        require_within("the number of channels", self.channels, 1, MOST_CHANNELS)
        if not self.choices:
            raise UmidError("there is no scheme to send in; name some, such as psk2 and psk4")
        for scheme in self.choices:
            if scheme.name not in SCHEMES:
                raise UmidError(f"the link cannot use {scheme.name}; choose {', '.join(SCHEMES)}")

    @property
    def choices(self) -> list[Scheme]:
        names = self.schemes.split(",") if isinstance(self.schemes, str) else self.schemes
        return list(dict.fromkeys(map(find_scheme, names)))

    def dwell(self, band: Band) -> float:
        """Seconds from one burst to the next: a whole fraction of the faster hop's period."""
        fastest = max(self.modulation_hops, self.frequency_hops)
        period = 60 / max(fastest, 1e-6)
        return period / math.ceil(period / band.longest_dwell - 1e-9)

    def hops(self, band: Band, random: np.random.Generator) -> Iterator[Hop]:
        """One for each burst, for ever."""
        minutes, carriers = self.dwell(band) / 60, band.carriers(int(self.channels))
        return map(
            Hop,
            _held(_shuffled(self.choices, random), self.modulation_hops * minutes),
            _held(_shuffled(carriers, random), self.frequency_hops * minutes),
        )


def _held(choices: Iterator[Choice], hops_a_burst: float) -> Iterator[Choice]:
    """A hop that falls due within a burst waits for the next."""
    choice, done = next(choices), 0
    for burst in itertools.count():
        if burst * hops_a_burst + 1e-6 >= done + 1:
            choice, done = next(choices), done + 1
        yield choice


def _shuffled(choices: Sequence[Choice], random: np.random.Generator) -> Iterator[Choice]:
    """Each once in every round, which keeps the data rate even, and none twice running."""
    last = -1
    while True:
        order = random.permutation(len(choices))
        order = order[::-1] if order[0] == last else order
        yield from (choices[index] for index in order)
        last = order[-1]
