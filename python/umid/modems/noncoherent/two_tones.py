"""Binary FSK on the clock that its edges give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.resampling import Tuner
from ...dsp.spectra import power
from ...dsp.statistics import quantile
from ...hcmi import Features
from ...hcmi.usage import entropy, is_preamble
from ...schemes import Scheme
from ..charts import Chart
from ..keyed.description import (
    frequency_eye,
    leaves_no_doubt,
    name_odds,
    tone_details,
    tone_features,
)
from ..linear.adequacy import STEEPNESS
from ..options import Options
from ..protocol import Demodulator, Fit
from ..segment import Segment
from .likelihood import rebuild
from .pair import find_pair
from .retiming import PAUSE_SYMBOLS, EdgeClock, PairFilters, RetimingDemodulator, TonePair

# What it takes to say where an edge lies, to about a seventh of a symbol.
EDGE_NATS = 2.0
# In symbol rates: how closely the insides of runs show the spacing.
SPACING_PRECISION = 0.03
CLOCK_AGREEMENT = 0.01
# In symbol rates: filters cannot tell closer tones apart.
NARROWEST_PAIR_SPACING = 0.3
# Most symbols of each tone have this many times the energy of the noise.
AUDIBLE = 3.0
# Filters and fading leave less than this share of real tones unexplained.
EVEN_MISFIT = 0.18
# Clean edges move the clock by less than this part of a symbol within so many symbols.
JUMP, JUMP_SYMBOLS = 0.25, 32


def fit_two_tones(segment: Segment, options: Options, schemes: list[Scheme]) -> list["TwoToneFit"]:
    """The tones may differ in strength, and the symbols need not keep to one grid."""
    schemes = [scheme for scheme in schemes if scheme.order == 2]
    if not schemes or not (found := find_pair(segment)):
        return []
    heard, pair = found
    filters = PairFilters(pair)
    middles, (low, high) = EdgeClock(pair.rest).process(filters.process(heard.denoised, True))
    tones, starts = (high > low).astype(int), middles * filters.step - pair.period / 2
    if is_preamble(tones):
        return []
    if pair.rest is None:
        numbers = np.arange(len(starts)) - (len(starts) - 1) / 2
        pair = pair._replace(period=float(numbers @ starts / (numbers @ numbers)))
    rate, spacing = heard.sample_rate / pair.period, float(np.ptp(pair.frequencies)) * pair.period
    if spacing < NARROWEST_PAIR_SPACING:
        return []
    if options.symbol_rate and abs(rate / options.symbol_rate - 1) > CLOCK_AGREEMENT:
        return []
    changes = abs(np.diff(tones))
    edges = np.flatnonzero(np.r_[1, changes])
    penalty = len(changes) * entropy(changes) + EDGE_NATS * changes.sum()
    rebuilt = rebuild(heard, starts, tones, pair.frequencies[tones])
    energies = power(rebuilt.symbols)
    if min(quantile(energies[rebuilt.tones == t], 0.5) for t in (0, 1)) < AUDIBLE * rebuilt.noise:
        return []
    if rebuilt.misfit > EVEN_MISFIT and not options.scheme:
        return []
    likelihood = rebuilt.likelihood_for(segment, penalty)
    return [
        TwoToneFit(
            segment=segment,
            name=scheme.name,
            scheme=scheme,
            log_likelihood=likelihood + name_odds(scheme, spacing, SPACING_PRECISION, 0),
            noise=rebuilt.noise,
            snr=rebuilt.snr,
            symbol_rate=rate,
            carrier=heard.hertz(pair.frequencies.mean()),
            bandwidth=rate * (spacing + 1),
            details=tone_details(2, spacing * rate) | {"start_stop": pair.rest is not None},
            misfit=rebuilt.misfit,
            heard=heard,
            pair=pair,
            starts=starts,
            has_pause=heard is not segment or np.diff(edges).max() > PAUSE_SYMBOLS,
        )
        for scheme in schemes
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoToneFit(Fit):
    heard: Segment  # what was fitted: the segment, or more of the signal if that was all idle
    pair: TonePair
    starts: Floats
    misfit: float
    has_pause: bool  # which only a clock that starts afresh gets through

    @property
    def adequacy(self) -> float:
        """Free phasors follow the two strongest parts of anything, such as a voice's formants."""
        return 1 / (1 + (self.misfit / EVEN_MISFIT) ** STEEPNESS)

    @cached_property
    def is_conclusive(self) -> bool:
        """Characters that pause at will keep no clock, so another family's would be a false one."""
        return self.pair.rest is not None and leaves_no_doubt(self)

    @property
    def has_jump(self) -> bool:
        """Whether the clock starts afresh somewhere, as between a teleprinter's sentences."""
        spans = (self.starts[JUMP_SYMBOLS:] - self.starts[:-JUMP_SYMBOLS]) / self.pair.period
        return leaves_no_doubt(self) and abs(spans - JUMP_SYMBOLS).max() > JUMP

    def agrees_with(self, other: Fit) -> bool:
        ratio = (other.symbol_rate or 0) / (self.symbol_rate or 1)
        return (
            self.pair.rest is None
            and other.details["tones"] == 2
            and abs(ratio - 1) < CLOCK_AGREEMENT
        )

    def features(self) -> Features:
        return tone_features(*self._symbols)

    def charts(self) -> dict[str, Chart]:
        return {"eye": frequency_eye(*self._symbols)}

    @property
    def _symbols(self) -> tuple[Segment, float, float, Floats]:
        return self.heard, self.pair.frequencies.mean(), self.pair.period, self.starts

    def demodulator(self, options: Options, samples: Samples, lead: int) -> Demodulator:
        assert self.scheme is not None and self.snr is not None
        segment, pair = self.heard, self.pair
        step = max(int(segment.step), 1)
        ratio = segment.step / step
        tuned = pair._replace(
            frequencies=pair.frequencies / ratio,
            amplitude=1 / segment.scale,
            period=pair.period * ratio,
            window=pair.window * ratio,
        )
        tuner = Tuner(segment.centre, 1.15 * segment.bandwidth / segment.step, step)
        return RetimingDemodulator(self.scheme, tuned, self.snr, tuner, step, options.coding)
