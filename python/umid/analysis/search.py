"""The receiver's options, in a form that can travel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..schemes import CATALOGUE, add_constellation

if TYPE_CHECKING:
    from ..reception import Options

Constellations = dict[str, list[complex]]


@dataclass(frozen=True)
class Search:
    """What the receiver is told, as plain values that can be sent to another process."""

    keywords: dict[str, Any]
    constellations: Constellations

    def options(self) -> Options:
        from ..reception import Options

        # A cluster's worker outlives the command that gave it other constellations.
        for name, scheme in list(CATALOGUE.items()):
            if scheme.family == "custom" and name not in self.constellations:
                CATALOGUE.pop(name, None)
        for name, points in self.constellations.items():
            add_constellation(name, points)
        return Options(**self.keywords)
