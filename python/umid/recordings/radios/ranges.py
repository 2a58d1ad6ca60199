"""What a device can be set to. Drivers pass over a setting out of range, or wrap it around."""

from __future__ import annotations

from collections.abc import Sequence

from ...errors import UmidError
from ..units import format_quantity
from .timeline import Timeline

Span = tuple[float, float]
# An RTL-SDR that samples directly, without its tuner, reaches up to its clock.
DIRECT_SAMPLING: Span = (0.0, 28.8e6)


def require_tunable(frequency: float, spans: Sequence[Span]) -> None:
    """A device that states no range is trusted."""
    if spans and not any(low <= frequency <= high for low, high in spans):
        choices = (" to ".join(format_quantity(edge, "Hz", 5) for edge in span) for span in spans)
        raise UmidError(
            f"it cannot tune to {format_quantity(frequency, 'Hz')}; choose {' or '.join(choices)}"
        )


def usable_gain(gain: float, lowest: float, highest: float, timeline: Timeline) -> float:
    """The nearest in range, since `--gain 50` is a common way to ask for the most."""
    usable = min(max(gain, lowest), highest)
    if usable != gain:
        timeline.tell(f"warning: its gain runs from {lowest:g} to {highest:g} dB, not to {gain:g}")
    return usable
