"""Bands that were found to hold only noise, so that each window need not search them again."""

from dataclasses import dataclass, replace

from .emission import Emission


@dataclass
class _Band:
    emission: Emission
    windows: int = 1


class NoiseBands:
    """Each is looked at again after 4, 8, 16, ... windows, or when it grows stronger."""

    def __init__(self) -> None:
        self._bands: list[_Band] = []

    def add(self, noise: Emission) -> None:
        if not self._find(noise):
            self._bands.append(_Band(replace(noise, parts=())))

    def worth_a_look(self, emission: Emission) -> list[Emission]:
        """The emission; or its parts, if its band has lately been found to hold only noise."""
        band = self._find(emission)
        if band is None:
            return [emission]
        band.windows += 1
        is_as_before = emission.power < 2 * band.emission.power or emission.parts
        is_due = band.windows.bit_count() == 1 and band.windows > 2
        return list(emission.parts) if is_as_before and not is_due else [emission]

    def _find(self, emission: Emission) -> _Band | None:
        return next((band for band in self._bands if band.emission.has_band_of(emission)), None)
