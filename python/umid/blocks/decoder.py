"""Samples to messages."""

import logging
from typing import Any

import numpy as np
import pmt

from ..analysis.decoding import LIVE_PATIENCE, Decoder, Message
from ..errors import printable
from ..reception import Piece
from .listening import DEFAULT_WINDOW, ListeningBlock, options_from
from .stream import sample_type

# GNU Radio keeps every string of every message for ever, so only this many characters are spelled.
MOST_SPELLED = 1 << 25
_SPELLED_KEYS = ("bits", "hex", "text")

_log = logging.getLogger(__name__)


class decoder(ListeningBlock):
    """Finds every signal in the band, and each transmitter's coding, and sends its frames.

    Port `frames` sends a PDU for each: its bytes, with the keys of `umid decode --json` as
    metadata. Port `report` announces each signal when it is first seen and when it ends.

    Args:
        coding: as `umid decode` prints it; replaces the search.
        sample_rate, real, window, **options: as for `receiver`.
    """

    def __init__(
        self,
        sample_rate: float = 1.0,
        coding: str | None = None,
        *,
        real: bool = False,
        window: int = DEFAULT_WINDOW,
        **options: Any,
    ) -> None:
        super().__init__("decoder", sample_type(real), message_ports=["frames", "report"])
        self._decoder = Decoder(sample_rate, coding or None, LIVE_PATIENCE)
        self._spelled = 0
        options = {"count_levels": False} | options
        self._listen(sample_rate, options_from(options), window, strongest_only=False)

    def set_coding(self, coding: str | None) -> None:
        """Send what is held, and go on with another coding, or with the search."""
        fresh = Decoder(self._tuning.sample_rate, coding or None, LIVE_PATIENCE)
        with self._lock:
            self._send(self._decoder.flush())
            self._decoder = fresh

    def _abandon(self) -> None:
        super()._abandon()
        self._decoder.flush()

    def _begin(self) -> None:
        super()._begin()
        self._decoder.sample_rate = self._tuning.sample_rate

    def _process(self, items: np.ndarray) -> None:
        super()._process(items)
        self._send(self._decoder.advance(self._receiver.settled))

    def _flush(self) -> None:
        super()._flush()
        self._send(self._decoder.flush())

    def _deliver(self, piece: Piece, report: dict[str, Any]) -> None:
        self._send(self._decoder.process([piece], self._tuning.frequency))

    def _send(self, messages: list[Message]) -> None:
        for message in messages:
            start = self._origin + message.start
            time = self._tuning.time_at(start)
            metadata = message.as_dict() | {
                "start": start,
                "bit_count": len(message.bits),
                "centre": self._tuning.frequency,
                "time": None if time is None else float(time),
            }
            data = pmt.init_u8vector(len(message.data), list(message.data))
            self._publish("frames", pmt.cons(pmt.to_pmt(self._spelled_out(metadata)), data))

    def _spelled_out(self, metadata: dict[str, Any]) -> dict[str, Any]:
        if self._spelled > MOST_SPELLED:
            return metadata | dict.fromkeys(_SPELLED_KEYS)
        self._spelled += sum(len(metadata[key] or "") for key in _SPELLED_KEYS)
        if self._spelled > MOST_SPELLED:
            _log.warning("%s: to keep memory flat, frames now come as bytes only", self.alias())
        # Message Debug prints strings as they are.
        text = metadata["text"]
        return metadata | {"text": text and "\n".join(map(printable, text.split("\n")))}
