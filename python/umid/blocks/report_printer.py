"""Messages as lines that people can read."""

import logging
from collections.abc import Iterable
from typing import Any

import pmt

from ..analysis.listing import HEADING, lines
from ..errors import printable
from .lifetime import KeptBlock

_FRAME_KEYS = ("emitter", "signal", "scheme", "valid", "repeats")

_log = logging.getLogger(__name__)


class report_printer(KeptBlock):
    """Prints what reaches port `report` on standard output.

    A signal's report is a row of `umid identify`'s table, and a decoder's frame a line with its
    bytes. Any other dictionary is one line of its keys and values.
    """

    def __init__(self) -> None:
        super().__init__("report_printer", None, None)
        self._has_heading = False
        self.message_port_register_in(port := pmt.intern("report"))
        self.set_msg_handler(port, self._print)

    def _print(self, message: Any) -> None:
        try:
            value = _frame(message) if pmt.is_pdu(message) else pmt.to_python(message)
            print(*self._lines(value), sep="\n", flush=True)
        except Exception as error:  # Escaping from here, it would end the block's thread.
            _log.error("%s could not print a message: %s", self.alias(), error)

    def _lines(self, value: Any) -> list[str]:
        if not isinstance(value, dict):
            return [_text(value)]
        if not {"signal", "final", "alternatives"} <= value.keys():
            return [_pairs(sorted(value.items(), key=lambda pair: (pair[0] != "event", pair[0])))]
        first, *inner = lines(value | {"emitter": str(value["signal"])})
        heading = [] if self._has_heading else [HEADING.replace("emitter", " signal")]
        self._has_heading = True
        return [*heading, first if value["final"] else f"{first}  (goes on)", *inner]


def _frame(pdu: Any) -> str:
    metadata = pmt.to_python(pmt.car(pdu)) or {}
    facts = [(key, metadata.get(key)) for key in _FRAME_KEYS]
    data = pmt.to_python(pmt.cdr(pdu)).tobytes()
    return _pairs([*facts, ("hex", data.hex()), ("text", metadata.get("text"))])


def _pairs(pairs: Iterable[tuple[Any, Any]]) -> str:
    return ", ".join(f"{_text(key)} {_text(value)}" for key, value in pairs if value is not None)


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
