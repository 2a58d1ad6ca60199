"""An emission with its verdict."""

from dataclasses import dataclass, replace
from functools import cached_property

from ...modems.segment import Input
from ...schemes import UNKNOWN
from ..detection.emission import Emission
from .selection import Verdict

SURE = 0.9
# A sidelobe stands less than this many times above the skirt that it is part of.
STANDS_OUT = 10.0
# A named burst this many times above what it stands on makes that a floor, whatever it is.
TOWERING = 30.0
RATE_TOLERANCE = 0.02
# Levels reach down below this part of their highest frequency.
LOWEST_EDGE = 1 / 6


def reaches_down(band: Emission) -> bool:
    return band.low <= LOWEST_EDGE * band.high


@dataclass(frozen=True, eq=False)
class Signal:
    emission: Emission  # as detected
    core: Emission  # the band that its power takes
    verdict: Verdict
    peak: Emission  # the band of its strongest part

    @property
    def name(self) -> str:
        return self.verdict.name

    @property
    def evidence(self) -> float:
        return self.verdict.evidence * self.emission.length * self.verdict.named_chance

    @property
    def clarity(self) -> float:
        """Its lead over every model without symbols, in nats for each independent sample."""
        return self.verdict.margin / self.core.width

    @property
    def band_snr(self) -> float:
        return self.core.snr

    @property
    def is_sure(self) -> bool:
        return self.verdict.is_modulated and self.verdict.confidence > SURE

    @cached_property
    def is_solid(self) -> bool:
        """Symbols, its own or in its message, explain much of it."""
        verdict, family = self.verdict, self.verdict.families.get(self.name)
        if not family or not (verdict.has_symbols or verdict.is_modulated):
            return False
        return self.clarity > family.solid_margin

    @property
    def is_named(self) -> bool:
        return self.is_solid or self.is_sure

    @property
    def may_be_cycles(self) -> bool:
        """Whether it is levels so far above 0 Hz that they may be some carrier's cycles."""
        is_levels = self.verdict.fit.segment.input is Input.LEVELS
        return is_levels and not reaches_down(self.core)

    @property
    def stands_out(self) -> bool:
        """It is more than a sidelobe could pass for."""
        return self.is_solid or (self.band_snr > STANDS_OUT and self.name != UNKNOWN)

    def unnamed(self) -> "Signal":
        return (
            self if self.name == UNKNOWN else replace(self, verdict=self.verdict.without(self.name))
        )

    def shares_clock(self, other: "Signal") -> bool:
        own, theirs = self.verdict.fit.symbol_rate, other.verdict.fit.symbol_rate
        return bool(own and theirs and abs(own / theirs - 1) < RATE_TOLERANCE)

    def resembles(self, other: "Signal") -> bool:
        return self.name == other.name and self.shares_clock(other)
