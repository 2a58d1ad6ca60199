"""Where a signal lies in time and frequency."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

from ...arrays import Floats
from ...dsp.spectra import TINY

_Frequency = TypeVar("_Frequency", float, Floats)


# Never changed, but a frozen class takes three times as long to make.
@dataclass(slots=True, unsafe_hash=True)
class Emission:
    """Times are in samples; frequencies in cycles per sample, and may pass 0.5 to wrap around."""

    start: int
    stop: int
    low: float
    high: float
    noise: float  # the level under it, as the variance of white noise
    power: float  # above that noise
    # Bursts or narrower signals within it, which may explain it better than it does as a whole.
    parts: tuple["Emission", ...] = ()
    room: float = 1.0  # the band around its centre that no other emission takes
    is_on_skirt: bool = False  # beside a stronger signal, whose sidelobe it may be
    is_crowd: bool = False  # only the hull of its parts, which are many
    length: int = field(init=False, repr=False, compare=False)
    width: float = field(init=False, repr=False, compare=False)
    centre: float = field(init=False, repr=False, compare=False)
    energy: float = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.length, self.width = self.stop - self.start, self.high - self.low
        self.centre, self.energy = (self.low + self.high) / 2, self.power * self.length

    @property
    def band(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def snr(self) -> float:
        """Within its band."""
        return self.power / (self.noise * self.width + TINY)

    def in_band(self, low: float, high: float, room: float) -> "Emission":
        """A crowd makes so many that `replace` would be felt."""
        return Emission(
            self.start,
            self.stop,
            low,
            high,
            self.noise,
            self.power,
            self.parts,
            room,
            self.is_on_skirt,
            self.is_crowd,
        )

    def with_parts(self, parts: tuple["Emission", ...]) -> "Emission":
        return replace(self, parts=parts) if parts or self.parts else self

    def during(self, start: int, stop: int) -> "Emission":
        start, stop = max(start, self.start), min(stop, self.stop)
        parts = (part.during(start, stop) for part in self.parts)
        return replace(self, start=start, stop=stop, parts=tuple(p for p in parts if p.length > 0))

    def delayed(self, samples: int) -> "Emission":
        parts = tuple(part.delayed(samples) for part in self.parts)
        return replace(self, start=self.start + samples, stop=self.stop + samples, parts=parts)

    def joined(self, other: "Emission") -> "Emission":
        """The smallest emission that holds both."""
        start, stop = min(self.start, other.start), max(self.stop, other.stop)
        turns = round(self.centre - other.centre)
        low, high = min(self.low, other.low + turns), max(self.high, other.high + turns)
        power = (self.energy + other.energy) / (stop - start)
        return Emission(start, stop, low, high, min(self.noise, other.noise), power)

    def mirrored(self, middle: float) -> "Emission":
        return replace(self, low=2 * middle - self.high, high=2 * middle - self.low)

    def shared_time(self, other: "Emission") -> int:
        # A crowd's pairs are many, and min() and max() take three times as long.
        stop = self.stop if self.stop < other.stop else other.stop
        return stop - (self.start if self.start > other.start else other.start)

    def shared_band(self, other: "Emission") -> float:
        """Negative where there is a gap between the two bands."""
        apart = abs((self.centre - other.centre + 0.5) % 1 - 0.5)
        overlap = (self.width + other.width) / 2 - apart
        return overlap if overlap <= 0 else min(overlap, self.width, other.width)

    def has_band_of(self, other: "Emission") -> bool:
        return self.shared_band(other) > 0.6 * max(self.width, other.width)

    def overlaps(self, other: "Emission") -> bool:
        return self.shared_time(other) > 0 and self.shared_band(other) > 0

    def mostly_overlaps(self, other: "Emission") -> bool:
        """By more than half of the smaller, in both time and frequency."""
        in_time = self.shared_time(other) > min(self.length, other.length) / 2
        return in_time and self.shared_band(other) > min(self.width, other.width) / 2

    def is_like(self, other: "Emission") -> bool:
        """In band and power, as two bursts of one transmitter are."""
        return other.power / 2 < self.power < 2 * other.power and self.has_band_of(other)

    def holds(self, frequency: float, margin: float = 0.0) -> bool:
        return distance(self.centre, frequency) <= self.width / 2 + margin


def distance(one: _Frequency, other: float) -> _Frequency:
    """Between two frequencies, around the circle."""
    return abs((one - other + 0.5) % 1 - 0.5)
