"""The block that labels a stream of samples."""

from collections import deque
from typing import Any

import numpy as np

from ..reception import Piece
from .listening import DEFAULT_WINDOW, ListeningBlock, options_from
from .outlet import Tag
from .packets import OWN_KEYS, checked_packet_length, put_packets
from .stream import sample_type

# A stock tagged-stream block can write 4,096 complex items at once; this leaves it room to grow.
DEFAULT_PACKET_SAMPLES = 2**11

NO_SIGNAL = {"scheme": "noise", "family": "noise"}


class identifier(ListeningBlock):
    """Passes samples through unchanged, as packets tagged with their scheme and its estimates.

    Packets between signals have the scheme `noise`. The output is optional. Port `report`
    announces each signal when it is first seen and when it ends.

    Args:
        packet_length: the most samples in a packet.
        sample_rate, real, window, **options: as for `receiver`.
    """

    def __init__(
        self,
        sample_rate: float = 1.0,
        *,
        real: bool = False,
        window: int = DEFAULT_WINDOW,
        packet_length: int = DEFAULT_PACKET_SAMPLES,
        **options: Any,
    ) -> None:
        super().__init__(
            "identifier", sample_type(real), [sample_type(real)], message_ports=["report"]
        )
        self._packet_length = checked_packet_length(packet_length)
        self._undecided: deque[np.ndarray] = deque()
        self._listen(sample_rate, options_from(options), window, strongest_only=True)

    def _abandon(self) -> None:
        super()._abandon()
        self._undecided.clear()
        self._outlets[0].discard(self._position - self._outlets[0].length)

    def _carry(self, tag: Tag) -> None:
        if tag.name not in OWN_KEYS:
            self._outlets[0].mark(tag.position, tag)

    def _process(self, items: np.ndarray) -> None:
        self._undecided.append(items)
        super()._process(items)
        # Whole packets only, so that their boundaries do not depend on the chunks.
        settled = self._origin + self._receiver.settled
        self._release(
            settled - (settled - self._outlets[0].length) % self._packet_length, NO_SIGNAL
        )

    def _flush(self) -> None:
        super()._flush()
        self._release(self._position, NO_SIGNAL)

    def _deliver(self, piece: Piece, report: dict[str, Any]) -> None:
        start = self._origin + piece.start
        self._release(start, NO_SIGNAL)
        self._release(start + piece.length, report)

    def _release(self, end: int, report: dict[str, Any]) -> None:
        """Send on the samples before position `end`."""
        wanted, parts = end - self._outlets[0].length, []
        while wanted > 0 and self._undecided:
            samples = self._undecided.popleft()
            if len(samples) > wanted:
                self._undecided.appendleft(samples[wanted:])
            parts.append(samples[:wanted])
            wanted -= len(samples)
        if parts:
            put_packets(self._outlets[0], np.concatenate(parts), self._packet_length, report)
