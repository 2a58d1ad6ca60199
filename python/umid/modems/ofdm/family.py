"""OFDM is noise that repeats itself: the prefixes are its evidence."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...arrays import Integers, Samples
from ...dsp.spectra import TINY, magnitude, mean_power, power
from ...dsp.statistics import excerpt, variance
from ...hcmi import Features
from ...schemes import UNKNOWN, Scheme, find_scheme
from ..charts import Chart, Kind, plane
from ..options import Options
from ..protocol import Demodulator, Family, Fit
from ..segment import RAYLEIGH_VARIANCE, Segment
from .demodulator import OfdmDemodulator
from .equalizer import drifts
from .grid import FrontEnd, Grid, Layout, grids
from .search import FEWEST_PREFIXES, FEWEST_SUBCARRIERS, Numerology, find_numerology, likely_lags
from .subcarriers import Naming, name_scheme, occupied

# Even clipped hard, OFDM's envelope varies by this part of what noise's does.
STEADIEST_ENVELOPE = 0.45
# Samples in which the longest symbols still show, and the symbols that an equalizer wants.
LONG_SEGMENT, EQUALIZER_SYMBOLS = 1 << 19, 48
# The envelope and the spectrum of a signal that may have very long symbols are this near noise's.
NOISE_LIKE, FLAT_NATS = 0.08, 0.25
# In fewer independent samples, a short prefix does not stand out in the autocorrelation.
FAINT_TIME_BANDWIDTH = 8000
# Subcarriers may be empty for this many symbols in a row.
EMPTY_SYMBOLS = 16
# Subcarrier 0 is sought this far from the middle, and known by a turn within so many cycles.
CARRIER_REACH, TURN_TOLERANCE = 3, 0.015
GIVEN_RATE_TOLERANCE = 0.03
# No other family explains this many nats in each independent sample of OFDM.
OTHERS_NATS = 0.15


class OfdmFamily(Family):
    least_time_bandwidth = 2 * FEWEST_SUBCARRIERS * FEWEST_PREFIXES

    @property
    def schemes(self) -> list[Scheme]:
        return [find_scheme("ofdm")]

    def longest_pause(self, fit: Fit) -> float:
        return EMPTY_SYMBOLS / fit.symbol_rate if fit.symbol_rate else 0.0

    def fit(self, segment: Segment, options: Options, rival: float) -> list[Fit]:
        explained = rival - segment.gaussian_likelihood(segment.noise_floor)
        if explained > OTHERS_NATS * len(segment) * segment.bandwidth:
            return []
        if not self.candidates(options):
            return []
        fit = _searched(segment, explained <= 0, self.schemes[0])
        if not fit or not fit.symbol_rate:
            return []
        is_wanted = (
            abs((options.symbol_rate or fit.symbol_rate) / fit.symbol_rate - 1)
            < GIVEN_RATE_TOLERANCE
        )
        return [fit] if is_wanted else []


@lru_cache(maxsize=1)
def _searched(segment: Segment, is_unexplained: bool, scheme: Scheme) -> "OfdmFit | None":
    """A burst that is unlike its emitter's last is asked twice."""
    inner = excerpt(segment.denoised)
    ripple = variance(magnitude(inner)) / (mean_power(inner) + TINY) / RAYLEIGH_VARIANCE
    if ripple < STEADIEST_ENVELOPE:
        return None
    lags = likely_lags(segment)
    searched, found = segment, find_numerology(segment, lags)
    if found is None and ripple > 1 - NOISE_LIKE and is_unexplained:
        is_flat = _is_flat(segment)
        if is_flat and len(segment) * segment.bandwidth < FAINT_TIME_BANDWIDTH:
            found = find_numerology(segment, likely_lags(segment, is_thorough=True))
        elif is_flat and ripple < 1 + NOISE_LIKE:
            searched = segment.longer(LONG_SEGMENT)
        elif lags and ripple > 1 + NOISE_LIKE:
            # Most symbols may be empty, and pilots show before the prefix does.
            searched = segment.longer(LONG_SEGMENT // 4)
    elif found and len(segment) < EQUALIZER_SYMBOLS * found.period * 0.9:
        searched = segment.longer(min(round(EQUALIZER_SYMBOLS * found.period), LONG_SEGMENT))
    if len(searched) > len(segment):
        better = find_numerology(searched, likely_lags(searched))
        searched, found = (searched, better) if better else (segment, found)
    return _fit(segment, searched, found, scheme) if found else None


def _is_flat(segment: Segment) -> bool:
    levels = excerpt(segment.smooth_spectrum[segment.middle(0.8 * segment.bandwidth)], 128) + TINY
    return math.log(levels.mean()) - float(np.log(levels).mean()) < FLAT_NATS


def _grids(segment: Segment, layout: Layout) -> list[Grid]:
    return grids(FrontEnd(layout).process(segment.samples, True), layout, 1.0)


def _fit(
    segment: Segment, searched: Segment, found: Numerology, scheme: Scheme
) -> "OfdmFit | None":
    """`found` is of `searched`, which starts as `segment` does and may go on for longer."""
    spacing = 1 / found.useful
    reach = math.ceil(min(0.56 * searched.bandwidth + 2 * spacing, searched.fill / 2) / spacing)
    layout = Layout(
        found.useful, found.period, found.offset * spacing, reach, found.coherence, found.backoff
    )
    if not (bursts := _grids(searched, layout)):
        return None
    is_occupied = occupied(bursts, found.clean_coherence)
    subcarriers = np.flatnonzero(is_occupied) - reach
    if len(subcarriers) < FEWEST_SUBCARRIERS:
        return None
    columns = slice(subcarriers[0] + reach, subcarriers[-1] + reach + 1)
    longest = max(bursts, key=lambda grid: grid.is_present.sum())
    longest = replace(longest, cells=longest.cells[:, columns])
    naming = name_scheme(longest, is_occupied[columns])
    order, period, turn = naming.scheme.symmetry if naming.scheme else 0, found.period, 0.0
    if order and longest.is_present.sum() >= FEWEST_PREFIXES:
        cells = longest.cells * longest.is_present[:, None]
        turn, lag = drifts(cells[: 4 * EQUALIZER_SYMBOLS], order)
        # The cells show the clock far better than the prefixes do.
        period = float(np.diff(longest.ends[:2])[0]) * layout.step + lag * found.useful
    middle, turn = _carrier(subcarriers, turn, order, period * spacing)
    subcarriers -= middle
    carrier = searched.hertz(layout.carrier + middle * spacing)

    hertz = searched.sample_rate
    width = (subcarriers[-1] - subcarriers[0] + 1) * spacing
    snr = naming.snr or found.clean_coherence / (1 - found.clean_coherence)
    cells = len(subcarriers) * found.symbols
    nats = found.evidence + found.level_evidence + naming.nats_per_cell * cells
    share = len(segment) * segment.step / (len(searched) * searched.step)
    noise = max((1 - found.clean_coherence) / segment.bandwidth, segment.noise_floor)
    gaussian = segment.gaussian_likelihood(segment.floor_under(noise))
    return OfdmFit(
        segment=segment,
        name=scheme.name,
        scheme=scheme,
        # What only the longer look could establish still holds for its start.
        log_likelihood=gaussian + max(nats * share, min(nats, 100.0)),
        noise=noise,
        snr=snr,
        symbol_rate=hertz / period,
        carrier=carrier,
        bandwidth=width * hertz,
        details={
            "subcarrier_spacing": spacing * hertz,
            "cyclic_prefix": period * spacing - 1,
            "subcarriers": len(subcarriers),
            "subcarrier_scheme": naming.scheme.name if naming.scheme else UNKNOWN,
        },
        layout=replace(
            layout,
            useful=found.useful * searched.step,
            period=period * searched.step,
            carrier=carrier / searched.input_rate,
            reach=int(abs(subcarriers).max()),
            turn=turn,
        ),
        subcarriers=subcarriers,
        naming=naming,
        grid=longest,
    )


def _carrier(subcarriers: Integers, turn: float, order: int, period: float) -> tuple[int, float]:
    """Subcarrier 0, and the cycles a symbol by which all turn if it is taken for that.

    The prefix gives the carrier only up to whole spacings. With the wrong one, all subcarriers
    turn by that many times the prefix from symbol to symbol; `turn` is known up to 1 / `order`,
    or with an order of 0 not at all. `period` is in useful times.
    """
    centre = (subcarriers[0] + subcarriers[-1]) / 2
    near = math.ceil(centre) + np.arange(-CARRIER_REACH, CARRIER_REACH + 1)
    turns = (((turn - near * period) * order + 0.5) % 1 - 0.5) / max(order, 1)
    # An empty subcarrier near the middle is usually the carrier's own.
    costs = abs(near - centre - 0.1) + CARRIER_REACH * np.isin(near, subcarriers)
    best = int((costs + np.minimum((turns / TURN_TOLERANCE) ** 2, 2 * CARRIER_REACH)).argmin())
    return int(near[best]), float(turns[best]) if abs(turns[best]) > TURN_TOLERANCE else 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class OfdmFit(Fit):
    layout: Layout  # in input samples
    subcarriers: Integers  # those occupied, counted from the carrier
    naming: Naming
    grid: Grid  # of the longest burst, from the lowest subcarrier to the highest

    def features(self) -> Features:
        cells = self.naming.cells
        return Features(cells, np.full(len(cells), np.nan, np.float32))

    def charts(self) -> dict[str, Chart]:
        levels = power(self.grid.cells[self.grid.is_present]).mean(axis=0)
        levels = 10 * np.log10(np.maximum(levels / (levels.max() + TINY), 1e-6))
        numbers = self.subcarriers[0] + np.arange(len(levels), dtype=float)
        return {
            "constellation": plane("Subcarriers' constellation", self.naming.cells),
            "eye": Chart(
                "Power of each subcarrier, dB", Kind.POINTS, numbers, levels, "subcarrier"
            ),
        }

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        reach = self.layout.reach
        is_occupied = np.isin(np.arange(-reach, reach + 1), self.subcarriers)
        return OfdmDemodulator(
            self.layout, is_occupied, self.naming.scheme, options.coding, self.segment.input_rate
        )
