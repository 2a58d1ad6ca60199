"""What can be said of a signal that no family explains."""

from typing import Any

from .clocks import is_clear, pulse_clocks, tone_clocks
from .protocol import LEAST_TIME_BANDWIDTH
from .segment import Input, Segment


def outline(segment: Segment) -> dict[str, Any]:
    """Whether its envelope is steady, and the rate in Hz of its clock if a clear line shows one."""
    if segment.input is not Input.WAVEFORM or segment.time_bandwidth < LEAST_TIME_BANDWIDTH:
        return {}
    is_steady = segment.steadied.has_steady_envelope
    lines = tone_clocks(segment) if is_steady else pulse_clocks(segment)
    clock = max(lines, key=lambda line: line.strength, default=None)
    rate = clock.rate * segment.sample_rate if clock and is_clear(clock, segment) else None
    return {"envelope": "steady" if is_steady else "varying", "clock_rate": rate}
