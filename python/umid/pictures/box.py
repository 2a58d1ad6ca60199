"""A rectangle on the spectrogram."""

from dataclasses import dataclass, replace

from ..arrays import Samples
from ..dsp.spectra import TINY, clamp, mean_power
from ..reception import Options, Report
from ..reception.detection.emission import Emission
from ..reception.detection.window import Window
from ..recordings.annotations import band_edges

# A bandwidth leaves out the skirts, which the fit needs.
SKIRTS = 0.2


@dataclass(frozen=True)
class Box:
    """Times are in samples and frequencies in cycles a sample."""

    start: int
    stop: int
    low: float
    high: float

    @classmethod
    def around(cls, report: Report, sample_rate: float, whole: "Box") -> "Box":
        """A signal without a carrier takes all the band of `whole`."""
        low, high = whole.low, whole.high
        if report.carrier is not None and report.bandwidth:
            edges = band_edges(vars(report) | {"sample_rate": sample_rate})
            low, high = (edge / sample_rate for edge in edges)
        return cls(report.start, report.start + max(report.length, 1), low, high)

    @property
    def length(self) -> int:
        return self.stop - self.start

    @property
    def width(self) -> float:
        return self.high - self.low

    def tuned(self, centre: float | None = None, width: float | None = None) -> "Box":
        centre = (self.low + self.high) / 2 if centre is None else centre
        half = min(width or self.width, 1.0) / 2
        return replace(self, low=centre - half, high=centre + half)

    def moved(self, origin: int, step: int) -> "Box":
        """As `Report.moved`."""
        start, stop = (origin + step * edge for edge in (self.start, self.stop))
        return Box(start, stop, self.low / step, self.high / step)

    def within(self, origin: int, step: int) -> "Box":
        """The inverse of `moved`."""
        start, stop = (max(round((edge - origin) / step), 0) for edge in (self.start, self.stop))
        return Box(start, stop, self.low * step, self.high * step)

    def with_skirts(self) -> "Box":
        return self.tuned(width=self.width * (1 + 2 * SKIRTS))

    def emission(self, samples: Samples, origin: int, options: Options) -> Emission:
        """The box within `samples`, which begin at sample `origin`."""
        start, stop = self.start - origin, min(self.stop - origin, len(samples))
        inside = samples[start:stop]
        if options.discriminator:
            return Emission(start, stop, 0.0, 0.5, 0.0, float(inside.var()) + TINY)
        window, low, high = Window(inside), self.low, self.high
        if len(inside) < window.size:
            return Emission(start, stop, low, high, 0.0, mean_power(inside) + TINY)
        if window.is_real:
            low = clamp(low, 0.0, 0.5 - 1 / window.size)
            high = clamp(high, low + 1 / len(inside), 0.5)
        level, share = mean_power(window.baseband(low, high)[0]), high - low
        noise = min(window.floor, level)
        above = max(level - noise, level / 100, TINY) * share * (2 if window.is_real else 1)
        return Emission(start, stop, low, high, noise, above, room=min(1.1 * share, 1.0))
