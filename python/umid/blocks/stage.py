"""The base of blocks that are one library part and nothing more."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .stream import StreamBlock, finite


class StageBlock(StreamBlock):
    """Wraps `make()`, whose `process` gives `expansion` items for each one it takes."""

    def __init__(
        self,
        make: Callable[[], Any],
        input_type: DTypeLike,
        output_type: DTypeLike,
        expansion: Callable[[], float] = lambda: 1.0,
    ) -> None:
        super().__init__(type(self).__name__, input_type, [output_type], required_outputs=1)
        self._make = make
        self._start_stretch()
        # Asked only now, when the part has refused any argument that it could not divide by.
        self._ratio = expansion()

    def _begin(self) -> None:
        self._stage = self._make()

    def _process(self, items: np.ndarray) -> None:
        usable = items & 1 if items.dtype == np.uint8 else finite(items)
        self._outlets[0].put(self._stage.process(usable))

    def _flush(self) -> None:
        self._outlets[0].put(self._stage.flush())

    def _expansion(self) -> float:
        return self._ratio
