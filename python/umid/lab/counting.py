"""Counting errors until there are enough, and how far the count can be trusted."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv

from ..arrays import Bits
from ..errors import require_within

CONFIDENCE = 0.95
# Fewer groups cannot show whether errors come in clusters.
FEWEST_GROUPS = 8

# Sends one burst and says which bits came out wrong, in rows that fail independently.
Trial = Callable[[Generator], Bits]


@dataclass
class Tally:
    width: int = 1  # bits a symbol; a group holds whole symbols
    symbol_errors: int = 0
    bits: int = 0
    errors: int = 0
    groups: int = 0
    squares: int = 0  # the sum of each group's errors, squared

    def add(self, wrong: Bits) -> None:
        counts = np.count_nonzero(wrong, axis=1)
        self.bits += wrong.size
        self.errors += int(counts.sum())
        self.symbol_errors += int(wrong.reshape(-1, self.width).any(axis=1).sum())
        self.groups += len(counts)
        self.squares += int(counts @ counts)

    @property
    def rate(self) -> float:
        return self.errors / self.bits

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, with errors that come in clusters counted as fewer trials."""
        spread = (self.squares - self.errors**2 / self.groups) / (1 - 1 / max(self.groups, 2))
        cluster = max(spread / (self.errors * (1 - self.rate) or 1), 1)
        wrong, right = self.errors / cluster, (self.bits - self.errors) / cluster
        outside = (1 - CONFIDENCE) / 2
        return (
            float(betaincinv(wrong, right + 1, outside)) if wrong else 0.0,
            float(betaincinv(wrong + 1, right, 1 - outside)) if right else 1.0,
        )

    def beside(self, theory: float | None) -> dict[str, Any]:
        """The columns that every table of error rates has."""
        low, high = self.interval
        rates = {"ber": self.rate, "ber_low": low, "ber_high": high, "theory": theory}
        return rates | {"errors": self.errors, "bits": self.bits}


@dataclass(frozen=True)
class Bench:
    """Runs trials until `errors` are counted or `max_bits` are sent, in whole bursts."""

    seed: int = 0
    errors: int = 200
    max_bits: int = 1_000_000
    progress: Callable[[str, int, int], None] = lambda label, done, total: None

    def __post_init__(self) -> None:
        require_within("the seed", self.seed, 0, 2**63)

    def random(self, label: str) -> Generator:
        """Numbers for one measurement, the same whatever else is measured."""
        return np.random.default_rng([self.seed, zlib.crc32(ascii(label).encode())])

    def count(self, label: str, trial: Trial, width: int = 1) -> Tally:
        rng, tally, done = self.random(label), Tally(width), 0.0
        while done < 1 or tally.groups < FEWEST_GROUPS:
            tally.add(trial(rng))
            done = max(tally.errors / self.errors, tally.bits / self.max_bits)
            self.progress(label, int(100 * min(done, tally.groups / FEWEST_GROUPS, 1)), 100)
        return tally
