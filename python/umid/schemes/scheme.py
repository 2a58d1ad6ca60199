"""What a scheme is: a waveform; and if it has points, those and their bit labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from ..arrays import Integers, Samples
from ..errors import UmidError, require_choice

Labels = str | Sequence[int]
LABELINGS = ("gray", "natural", "classic")

# Points typed with three digits, or learned from a signal, are symmetric only this closely.
SYMMETRY_TOLERANCE = 0.02


class Waveform(Enum):
    """How points become samples."""

    LINEAR = "one pulse a point"
    OFFSET = "the imaginary rail half a symbol late"
    STEPPED = "each point is a step in phase"
    KEYED = "each point is a tone, in tone spacings from the carrier"
    ANALOG = "a message as it is"
    OWN = "as only its family knows; it needs no points"


@dataclass(frozen=True, eq=False)
class Scheme:
    """One row of the catalogue. `labelings` gives, by name, the label of each point."""

    name: str
    family: str
    waveform: Waveform = Waveform.OWN
    points: Samples = field(default_factory=lambda: np.empty(0, complex))
    labelings: Mapping[str, Sequence[int]] = field(default_factory=dict)
    index: float | None = None  # tone spacing in symbol rates, where the scheme fixes it
    bt: float | None = None  # usual bandwidth-time product, where the scheme is Gaussian
    sideband: int = 0  # 1 if it lies all above its carrier, -1 if all below

    @property
    def order(self) -> int:
        return len(self.points)

    @property
    def bits_per_symbol(self) -> int:
        return max(self.order - 1, 0).bit_length()

    @property
    def is_analog(self) -> bool:
        return self.waveform is Waveform.ANALOG

    @cached_property
    def symmetry(self) -> int:
        """In how many equal turns the points look the same."""
        outer = np.count_nonzero(abs(self.points) > SYMMETRY_TOLERANCE)
        for turns in (turns for turns in range(min(outer, 64), 1, -1) if outer % turns == 0):
            turned = self.points * np.exp(2j * np.pi / turns)
            if all(abs(point - self.points).min() < SYMMETRY_TOLERANCE for point in turned):
                return turns
        return 1

    @cached_property
    def least_distance(self) -> float:
        distances = abs(self.points[:, None] - self.points)
        np.fill_diagonal(distances, np.inf)
        return float(distances.min())

    def labels(self, labels: Labels = "gray") -> Integers:
        """The label of each point, from a labeling's name or the user's own table."""
        if isinstance(labels, str):
            require_choice("the labeling", labels, LABELINGS)
            if labels == "classic" and labels not in self.labelings:
                raise UmidError(f"{self.name} has no classic labels; choose gray or natural")
            return np.array(self.labelings.get(labels, range(self.order)))
        if sorted(labels) != list(range(self.order)):
            raise UmidError(
                f"the labels of {self.name} must hold each of 0 to {self.order - 1} exactly once"
            )
        return np.array(labels, dtype=int)
