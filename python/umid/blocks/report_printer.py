"""Messages as lines that people can read."""

import logging
from typing import Any

import pmt

from ..analysis.listing import HEADING, lines
from ..errors import printable
from .lifetime import KeptBlock

_log = logging.getLogger(__name__)


class report_printer(KeptBlock):
    """Prints what reaches port `report` on standard output.

    A signal's report is a row of `umid identify`'s table. Any other dictionary is one line of its
    keys and values.
    """

    def __init__(self) -> None:
        super().__init__("report_printer", None, None)
        self._has_heading = False
        self.message_port_register_in(port := pmt.intern("report"))
        self.set_msg_handler(port, self._print)

    def _print(self, message: Any) -> None:
        try:
            print(*self._lines(pmt.to_python(message)), sep="\n", flush=True)
        except Exception as error:  # Escaping from here, it would end the block's thread.
            _log.error("%s could not print a message: %s", self.alias(), error)

    def _lines(self, value: Any) -> list[str]:
        if not isinstance(value, dict):
            return [_text(value)]
        if not {"signal", "final", "alternatives"} <= value.keys():
            known = {key: item for key, item in sorted(value.items()) if item is not None}
            return [", ".join(f"{_text(key)} {_text(item)}" for key, item in known.items())]
        first, *inner = lines(value | {"emitter": str(value["signal"])})
        heading = [] if self._has_heading else [HEADING.replace("emitter", " signal")]
        self._has_heading = True
        return [*heading, first if value["final"] else f"{first}  (goes on)", *inner]


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))
