"""The blind receiver as a block."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..reception import Piece
from .listening import DEFAULT_WINDOW, ListeningBlock, options_from
from .outlet import Tag
from .packets import OWN_KEYS, checked_packet_length, put_packets
from .stream import sample_type

# Half of a stock block's buffer of 16-bit items, and so safe for bits wherever they go next.
DEFAULT_PACKET_BITS = 2**13

# Tags wait for the next bit. Through a long silence only the newest are kept.
MAX_WAITING_TAGS = 2**16


class receiver(ListeningBlock):
    """Samples to bits: identifies the strongest signal, and follows it through changes of scheme.

    The outputs, all optional, are bits (one to a byte), soft symbols and soft bits. Each is a
    tagged stream that carries `packet_len` and `scheme` on every packet, and the estimates at a
    signal's start and once a window. Port `report` announces
    each signal when it is first seen and when it ends.

    Args:
        sample_rate: in Hz, until an `rx_rate` tag says otherwise.
        real: take float samples instead of complex ones.
        window: samples searched at once; longer is surer, shorter answers sooner.
        packet_length: the most bits in a packet.
        **options: hints and conventions; see `Options`.
    """

    _keeps_input = False

    def __init__(
        self,
        sample_rate: float = 1.0,
        *,
        real: bool = False,
        window: int = DEFAULT_WINDOW,
        packet_length: int = DEFAULT_PACKET_BITS,
        **options: Any,
    ) -> None:
        super().__init__(
            type(self).__name__,
            sample_type(real),
            [np.uint8, np.complex64, np.float32],
            message_ports=["report"],
        )
        self._packet_length = checked_packet_length(packet_length)
        self._waiting_tags: deque[Tag] = deque(maxlen=MAX_WAITING_TAGS)
        self._listen(sample_rate, options_from(options), window, strongest_only=True)

    def _abandon(self) -> None:
        super()._abandon()
        self._waiting_tags.clear()

    def _carry(self, tag: Tag) -> None:
        if tag.name not in OWN_KEYS:
            self._waiting_tags.append(tag)

    def _deliver(self, piece: Piece, report: dict[str, Any]) -> None:
        if not len(piece.bits):
            return
        bits_per_symbol = len(piece.bits) // max(len(piece.symbols), 1)
        packet_symbols = max(self._packet_length // bits_per_symbol, 1)
        tags = list(self._tags_by_symbol(piece))
        streams = (piece.bits, piece.symbols, piece.soft_bits)
        widths = (bits_per_symbol, 1, bits_per_symbol)
        for outlet, items, width in zip(self._outlets, streams, widths, strict=True):
            for symbol, tag in tags:
                outlet.mark(outlet.length + symbol * width, tag)
            put_packets(outlet, items, packet_symbols * width, report, terse=True)

    def _tags_by_symbol(self, piece: Piece) -> Iterator[tuple[int, Tag]]:
        # Counted from the end, since a sync word and all before it are cut from the start.
        end = self._origin + piece.start + piece.length
        symbols_per_sample = (piece.report.symbol_rate or 0) / self._tuning.sample_rate
        while self._waiting_tags and self._waiting_tags[0].position < end:
            tag = self._waiting_tags.popleft()
            later = max(round((end - tag.position) * symbols_per_sample), 1)
            yield max(len(piece.symbols) - later, 0), tag
