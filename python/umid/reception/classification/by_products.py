"""What a receiver or a stronger signal makes, and is no signal of its own."""

from ...schemes import CARRIER, UNKNOWN
from ..detection.timeline import Timeline
from ..inputs.tuning import NARROWEST_TIME_BANDWIDTH
from .signal import STANDS_OUT, Signal

# What has no name and this little of a simultaneous signal's energy is that signal's splatter.
SPLATTER = 0.02
# Edges within this part of a signal's length are the same edges.
EDGE_SHARE = 0.005
# What is left of the DC spike turns less than this over its length, or wanders within this band.
DC_CYCLES, DC_WIDTH = 2.0, 0.01


def without_by_products(signals: list[Signal], length: int, keeps_dc: bool) -> list[Signal]:
    """`length` is that of the window."""
    signals = [signal for signal in signals if keeps_dc or not _is_dc_spike(signal)]
    timeline = Timeline([signal.emission for signal in signals])
    signals = [signal for signal in signals if not _is_splatter(signal, timeline, signals, length)]
    solid = [signal for signal in signals if signal.is_solid]
    carriers = [signal for signal in signals if signal.verdict.fit.has_carrier]
    return [
        signal
        for signal in signals
        if not _is_scrap(signal, solid)
        and not any(_is_sideband(signal, c, signals) for c in carriers)
    ]


def _is_scrap(signal: Signal, solid: list[Signal]) -> bool:
    """Too short for any name, in the band of bursts that have one."""
    own = signal.emission
    is_short = signal.name == UNKNOWN and own.length * own.width < NARROWEST_TIME_BANDWIDTH
    return is_short and any(other.emission.has_band_of(own) for other in solid)


def _is_sideband(signal: Signal, carrier: Signal, signals: list[Signal]) -> bool:
    """One of a higher order: it has a twin on the other side of a modulated carrier."""
    own, fit = signal.core, carrier.verdict.fit
    if own.power > carrier.core.power / STANDS_OUT or own.shared_time(carrier.emission) <= 0:
        return False
    mirror = own.mirrored((fit.carrier or 0) / fit.segment.input_rate)
    return any(
        other is not carrier and other.core.mostly_overlaps(mirror) and other.core.is_like(mirror)
        for other in signals
    )


def _is_dc_spike(signal: Signal) -> bool:
    fit, core = signal.verdict.fit, signal.core
    if signal.name == CARRIER:
        return abs(fit.carrier or 0) / fit.segment.input_rate * core.length < DC_CYCLES
    return (
        signal.name == UNKNOWN and not fit.symbol_rate and core.holds(0) and core.width < DC_WIDTH
    )


def _is_splatter(signal: Signal, timeline: Timeline, signals: list[Signal], length: int) -> bool:
    own = signal.emission

    def is_source(other: Signal) -> bool:
        # A modulated carrier has sidebands of higher orders, some of them lines.
        has_carrier = other.verdict.fit.has_carrier
        is_near = own.shared_band(other.emission) >= -other.core.width * has_carrier
        is_part = is_near or own.length < other.emission.length / 4
        return is_part and (has_carrier or signal.name != CARRIER)

    def is_original(source: Signal) -> bool:
        other = source.emission
        if signal.is_solid and source.is_solid and not signal.shares_clock(source):
            return False
        # No other transmitter would start and stop just when a much stronger one does.
        slack = max(EDGE_SHARE * other.length, 4 / own.width)
        is_in_step = max(abs(own.start - other.start), abs(own.stop - other.stop)) < slack
        is_seen = slack < other.start or other.stop < length - slack
        return is_in_step and is_seen

    during = (signals[place] for place in timeline.places(own))
    others = [other for other in during if own.energy < SPLATTER * other.emission.energy]
    is_unnamed = not (signal.verdict.is_modulated or signal.verdict.has_symbols)
    return any((is_unnamed and is_source(s)) or is_original(s) for s in others)
