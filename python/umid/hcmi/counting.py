"""The counts of classic HCMI, and its two ways from counts to a name."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..schemes import CATALOGUE, UNKNOWN, Scheme, Waveform
from .features import Features
from .levels import BINS, LEAST_SEPARATION, fit_levels

LIKELIHOOD, STAGED, TABLE = METHODS = ("likelihood", "staged", "table")
# The chance of any one set of counts from a signal that has no row.
UNLISTED_CHANCE = 1e-4
# The frequency histogram spans at least this many symbol rates to each side, in no more bins.
NARROWEST_FREQUENCIES, MOST_BINS = 2.0, 4096
# Few symbols may miss a level. `decide` weighs that for as many as the classic schemes have; more
# are counted only while the chance of it is below this.
MOST_CLASSIC_LEVELS, UNSEEN_CHANCE = 16, 0.05


@dataclass(frozen=True)
class Counts:
    """How many levels each histogram shows; None where it shows none or was not measured."""

    amplitudes: int | None = None
    normalized_amplitudes: int | None = None
    phases: int | None = None
    frequencies: int | None = None


def find_levels(features: Features) -> dict[str, Floats]:
    """Where the levels of each histogram lie, in the order of `Counts`."""
    amplitudes, is_on = features.amplitude_levels.means, features.normalized_amplitude > 0
    # A weak symbol's phase and frequency are the noisier, so it counts for less.
    weights, phases = features.amplitude[is_on].astype(float) ** 2, np.empty(0)
    if features.shows_phase:
        phases = fit_levels(features.phase[is_on], -np.pi, np.pi, weights, circular=True).means
    found = {
        "amplitude": amplitudes,
        "normalized_amplitude": np.unique(is_on).astype(float) if len(amplitudes) else amplitudes,
        "phase": phases,
        "frequency": _frequencies(features.frequency[is_on], weights, features.are_tones),
    }
    return {n: v if _are_all_seen(len(v), len(features)) else v[:0] for n, v in found.items()}


def _are_all_seen(levels: int, symbols: int) -> bool:
    return levels <= MOST_CLASSIC_LEVELS or levels * math.exp(-symbols / levels) < UNSEEN_CHANCE


def _frequencies(frequency: Floats, weights: Floats, are_tones: bool) -> Floats:
    if not len(frequency) or not np.isfinite(frequency).all():
        return np.empty(0)
    edge = max(float(abs(frequency).max()), NARROWEST_FREQUENCIES)
    bins = min(1 << int(BINS / 8 * edge).bit_length(), MOST_BINS)
    levels = fit_levels(frequency, -edge, edge, weights, bins=bins)
    # Keying takes two tones, and a blur could hide another a symbol rate away.
    is_blur = len(levels.means) == 1 and (are_tones or LEAST_SEPARATION * levels.spread > 1)
    return np.empty(0) if is_blur else levels.means


def count_levels(features: Features) -> Counts:
    return Counts(*(len(levels) or None for levels in find_levels(features).values()))


def decide(counts: Counts, symbol_count: int, method: str, is_keyed: bool) -> dict[str, float]:
    """The probability of each classic scheme, FSK order and `unknown`, from the counts alone.

    A few symbols may miss some of a scheme's levels, so a row weighs as much as the chance that
    `symbol_count` of its symbols show just these counts.
    """
    if is_keyed:
        rows = [s for s in CATALOGUE.values() if s.waveform is Waveform.KEYED and not s.index]
        chances = {s.name: _chance_to_see(counts.frequencies, s.order, symbol_count) for s in rows}
    else:
        # The staged method settles ASK on the amplitudes, and looks at phases only otherwise.
        is_ask = counts.normalized_amplitudes == 2
        skips_phases = is_ask and (method == STAGED or counts.phases is None)
        chances = {
            scheme.name: _chance_of_row(counts, scheme, symbol_count, skips_phases)
            for scheme in CATALOGUE.values()
            if "classic" in scheme.labelings
        }
    chances[UNKNOWN] = UNLISTED_CHANCE
    total = sum(chances.values())
    return {name: chance / total for name, chance in chances.items() if chance > 0}


def _chance_of_row(counts: Counts, scheme: Scheme, symbols: int, skips_phases: bool) -> float:
    radii = np.unique(abs(scheme.points).round(6))
    phases = len(np.unique(np.exp(1j * np.angle(scheme.points[scheme.points != 0])).round(6)))
    chance = _chance_to_see(counts.amplitudes, len(radii), symbols)
    # A level at zero is among those seen as often as any other.
    zero_seen = (counts.amplitudes or 0) / len(radii) if radii[0] == 0 else 0.0
    chance *= zero_seen if counts.normalized_amplitudes == 2 else 1 - zero_seen
    return chance if skips_phases else chance * _chance_to_see(counts.phases, phases, symbols)


@lru_cache(maxsize=256)
def _chance_to_see(seen: int | None, levels: int, draws: int) -> float:
    """The chance that `draws` from equally likely levels show exactly `seen` of them."""
    if not seen or seen > levels:
        return 0.0
    repeats = np.arange(levels + 1) / levels
    one_draw = np.diag(repeats) + np.diag(1 - repeats[:-1], 1)
    return float(np.linalg.matrix_power(one_draw, draws)[0, seen])
