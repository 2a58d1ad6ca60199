"""An emission with its verdict."""

from dataclasses import dataclass
from functools import cached_property

from ...dsp.spectra import TINY
from ...schemes import UNKNOWN
from ..detection.emission import Emission
from .selection import Verdict

SURE = 0.9
# A margin, in nats for each independent sample, that no chance fit reaches.
SOLID_NATS = 0.07
# A sidelobe stands less than this many times above the skirt that it is part of.
STANDS_OUT = 10.0
RATE_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Signal:
    emission: Emission  # as detected
    core: Emission  # the band that its power takes
    verdict: Verdict

    @property
    def name(self) -> str:
        return self.verdict.name

    @property
    def evidence(self) -> float:
        return self.verdict.evidence * self.emission.length if self.verdict.is_modulated else 0.0

    @property
    def band_snr(self) -> float:
        return self.core.power / (self.core.noise * self.core.width + TINY)

    @property
    def is_sure(self) -> bool:
        return self.verdict.is_modulated and self.verdict.confidence > SURE

    @cached_property
    def is_solid(self) -> bool:
        """Symbols, its own or in its message, explain much of it."""
        is_named = self.verdict.has_symbols or self.verdict.is_modulated
        return is_named and self.verdict.margin > SOLID_NATS * self.core.width

    @property
    def stands_out(self) -> bool:
        """It is more than a sidelobe could pass for."""
        return self.is_solid or (self.band_snr > STANDS_OUT and self.name != UNKNOWN)

    def shares_clock(self, other: "Signal") -> bool:
        own, theirs = self.verdict.fit.symbol_rate, other.verdict.fit.symbol_rate
        return bool(own and theirs and abs(own / theirs - 1) < RATE_TOLERANCE)

    def resembles(self, other: "Signal") -> bool:
        return self.name == other.name and self.shares_clock(other)
