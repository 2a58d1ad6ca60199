"""The receiver for every signal in a band at once."""

from typing import Any

import pmt

from ..reception import Piece
from .listening import DEFAULT_WINDOW, ListeningBlock, options_from
from .packets import estimates
from .stream import sample_type


class band_receiver(ListeningBlock):
    """Identifies and demodulates all simultaneous signals, and answers in messages.

    Port `report` announces each signal when it is first seen and when it ends. Port `bits` sends
    PDUs of bits, one to a byte. Their metadata holds the estimates; the PDUs of one transmission
    have the same `signal` and come in order.

    Args:
        sample_rate, real, window, **options: as for `receiver`.
    """

    def __init__(
        self,
        sample_rate: float = 1.0,
        *,
        real: bool = False,
        window: int = DEFAULT_WINDOW,
        **options: Any,
    ) -> None:
        super().__init__("band_receiver", sample_type(real), message_ports=["report", "bits"])
        self._listen(sample_rate, options_from(options), window, strongest_only=False)

    def _deliver(self, piece: Piece, report: dict[str, Any]) -> None:
        if len(piece.bits):
            place = {"start": self._origin + int(piece.start), "length": int(piece.length)}
            metadata = pmt.to_pmt(estimates(report) | place)
            bits = pmt.init_u8vector(len(piece.bits), piece.bits.tolist())
            self._publish("bits", pmt.cons(metadata, bits))
