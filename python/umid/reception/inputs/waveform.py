"""The signals themselves, as IQ or as real passband samples."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ..._kernels import find_bursts
from ...arrays import Samples
from ...modems.options import Options
from ...modems.protocol import LEAST_TIME_BANDWIDTH
from ...modems.registry import FAMILIES
from ...modems.segment import Segment
from ..detection.emission import Emission
from ..detection.search import detect, whole_band
from ..detection.window import Window
from .tuning import narrowed, opening_of, tune

FEWEST_SAMPLES = 64
# A followed signal counts as on down to this part of its power.
FAINTEST_FADE = 0.01


class Reader:
    """Finds signals by their power, and tunes to them. Other inputs override what differs."""

    least_time_bandwidth: float = LEAST_TIME_BANDWIDTH
    # Whether a signal is stronger than what lies beside it in time and frequency.
    power_shows_signals = True

    def __init__(self, options: Options, sample_rate: float) -> None:
        self.options, self.sample_rate = options, sample_rate
        told = (family for family in FAMILIES if options.scheme and family.candidates(options))
        self._reach = max((family.reach for family in told), default=0.0) / sample_rate

    @property
    def keeps_dc(self) -> bool:
        return self.options.carrier == 0

    def detect(self, window: Window) -> list[Emission]:
        everything = whole_band(window.samples)
        if everything.power == 0 or len(window) < FEWEST_SAMPLES:
            return []
        emissions = _between_padding(window)
        if self._reach and emissions:
            return self._within_reach(emissions)
        return list(filter(self.is_wanted, emissions)) or [everything]

    def is_wanted(self, emission: Emission) -> bool:
        if self.options.carrier is None or self._reach:
            return True
        # The carrier of one sideband lies beside its band.
        return emission.holds(self.options.carrier / self.sample_rate, 0.6 * emission.width)

    def narrowed(self, samples: Samples, emission: Emission) -> tuple[Emission, Emission]:
        least = (self.options.symbol_rate or 0) / self.sample_rate
        return narrowed(opening_of(samples, emission), emission, least)

    def tune(self, samples: Samples, emission: Emission) -> Segment:
        return tune(samples, emission, self.sample_rate)

    def end_of(
        self, core: Emission, pause: float, begin: int, window: Window, emissions: list[Emission]
    ) -> int:
        """Where a signal that is on at `begin` stops for longer than `pause` samples."""
        if not core.noise:
            parts = [part for emission in emissions for part in emission.parts or (emission,)]
            return next((part.stop for part in parts if part.start <= begin < part.stop), begin)
        samples, step = window.baseband(core.low, core.high)
        level = core.power / core.width / (2 if window.is_real else 1)
        end = begin
        for first, stop, _ in find_bursts(samples, max(core.noise, FAINTEST_FADE * level)):
            if first * step <= end + pause + window.hop:
                end = max(end, len(window) if stop == len(samples) else round(stop * step))
        return len(window) if end + pause > len(window) and not window.is_final else end

    def _within_reach(self, emissions: list[Emission]) -> list[Emission]:
        """All that lies near the carrier, as one emission."""
        carrier, strongest = self.options.carrier, max(emissions, key=lambda e: e.energy)
        middle = strongest.centre if carrier is None else carrier / self.sample_rate
        near = [emission for emission in emissions if emission.holds(middle, self._reach)]
        return [reduce(Emission.joined, near[1:], replace(near[0], parts=()))] if near else []


def _between_padding(window: Window) -> list[Emission]:
    """Zeros at either end are a recorder's padding, against which noise would be a burst."""
    samples = window.samples
    if samples[: window.size].any() and samples[-window.size :].any():
        return detect(window)
    start, stop = int(np.argmax(samples != 0)), len(samples) - int(np.argmax(samples[::-1] != 0))
    found = detect(Window(samples[start:stop])) if stop - start >= FEWEST_SAMPLES else []
    # With no noise to stand against, the padding itself shows where a signal is.
    return [emission.delayed(start) for emission in found] or detect(window)
