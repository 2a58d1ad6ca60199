"""Tagged-stream packets that stock blocks accept."""

from functools import lru_cache
from typing import Any

import numpy as np
import pmt

from .outlet import Outlet, Tag
from .stream import CHUNK_ITEMS, checked_count

LENGTH_KEY = "packet_len"
ESTIMATE_KEYS = (
    "scheme",
    "family",
    "confidence",
    "symbol_rate",
    "carrier",
    "bandwidth",
    "power_db",
    "snr_db",
    "signal",
    "frequency",
    "time",
)
# An upstream tag with one of these keys would contradict ours.
OWN_KEYS = frozenset({LENGTH_KEY, *ESTIMATE_KEYS})

# A packet must hold any symbol, and must fit in the output buffer beside the next chunk.
SHORTEST_PACKET = 16
LONGEST_PACKET = CHUNK_ITEMS // 2


def checked_packet_length(packet_length: int) -> int:
    return checked_count("packet_length", packet_length, SHORTEST_PACKET, LONGEST_PACKET)


def estimates(report: dict[str, Any]) -> dict[str, Any]:
    return {key: report[key] for key in ESTIMATE_KEYS if report.get(key) is not None}


@lru_cache(maxsize=256, typed=True)
def _tag(key: str, value: str | float) -> Tag:
    """A steady signal repeats its tags in every window."""
    return Tag(0, pmt.intern(key), pmt.to_pmt(value))


def put_packets(
    outlet: Outlet, items: np.ndarray, longest: int, report: dict[str, Any], terse: bool = False
) -> None:
    """Queue `items` as packets, each tagged with its length and the report's estimates.

    With `terse`, packets after the first repeat only the scheme: tags would cost more than bits.
    """
    if outlet.connected:
        tags = [_tag(key, value) for key, value in estimates(report).items()]
        for start in range(0, len(items), longest):
            length = _tag(LENGTH_KEY, min(longest, len(items) - start))
            for tag in (length, *(tags[:1] if terse and start else tags)):
                outlet.mark(outlet.length + start, tag)
    outlet.put(items)
