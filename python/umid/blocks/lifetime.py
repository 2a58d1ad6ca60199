"""GNU Radio does not own the Python half of a block, and crashes if that half is collected."""

from typing import Any

from gnuradio import gr

from .. import _scheduler

_kept_alive: dict[int, "KeptBlock"] = {}


class KeptBlock(gr.basic_block):
    """Stays alive from its first connection until its flowgraph has run and is gone."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        super().__init__(f"umid_{name}", inputs, outputs)
        self._has_run = False
        self._symbol_name = self.symbol_name()
        for key, block in list(_kept_alive.items()):
            if block._has_run and _scheduler.owners(block._symbol_name) == 1:
                _kept_alive.pop(key, None)

    def to_basic_block(self) -> Any:
        # Every connection is made through this method.
        self._has_run = False
        _kept_alive[id(self)] = self
        return super().to_basic_block()

    def start(self) -> bool:
        self._has_run = True
        return True
