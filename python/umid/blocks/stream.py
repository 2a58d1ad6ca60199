"""What every block shares: buffering, the end of the stream, tags, errors and lifetime."""

import itertools
import logging
import math
import threading
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import DTypeLike

from .. import _scheduler
from ..errors import UmidError
from .lifetime import KeptBlock
from .outlet import Outlet, Tag

# A call into Python costs as much as copying some 30,000 samples, so calls must carry more.
CHUNK_ITEMS = 2**17
MOST_ITEMS_A_CALL = 2 * CHUNK_ITEMS

# Keeps a product such as 49 * (1 / 49) from rounding down to the item before.
ROUNDING_SLACK = 1e-6

_log = logging.getLogger(__name__)


def sample_type(real: bool) -> type:
    return np.float32 if real else np.complex64


def finite(samples: np.ndarray) -> np.ndarray:
    """NaN and infinity as zeros, since one of them would stay in a filter or loop for ever."""
    return np.nan_to_num(samples, nan=0.0, posinf=0.0, neginf=0.0)


def checked_count(name: str, value: int, lowest: int, highest: int) -> int:
    if not isinstance(value, Integral) or not lowest <= value <= highest:
        raise UmidError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")
    return int(value)


class StreamBlock(KeptBlock):
    """A block with one input, around an object that has `process` and `flush`.

    The input is a series of stretches. `_begin` makes a fresh processor for one, `_process` feeds
    it and `_flush` ends it; results go to `_outlets`, at any rate. A subclass calls
    `_start_stretch` at the end of its constructor, so that bad arguments are refused there.
    """

    # The scheduler reuses its buffer, so a processor that keeps what it is given gets a copy.
    _keeps_input = True

    def __init__(
        self,
        name: str,
        input_type: DTypeLike,
        output_types: Sequence[DTypeLike] = (),
        *,
        required_outputs: int = 0,
        message_ports: Sequence[str] = (),
    ) -> None:
        outputs = gr.py_io_signature(required_outputs, len(output_types), output_types)
        super().__init__(name, [input_type], outputs)
        self._outlets = [Outlet() for _ in output_types]
        self._position = 0
        self._lock = threading.RLock()
        self._detail: Any = None
        self._unconsumed = 0  # items at the head of the input that were processed already
        for port in message_ports:
            self.message_port_register_out(pmt.intern(port))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        # The scheduler sizes the buffers on both sides of a block by its output multiple.
        self.set_output_multiple(CHUNK_ITEMS)

    def _begin(self) -> None:
        """Make the processor for a stretch, which starts at input item `_origin`."""
        raise NotImplementedError

    def _process(self, items: np.ndarray) -> None:
        """Take the items from `_position` on."""
        raise NotImplementedError

    def _flush(self) -> None:
        """End the stretch."""
        raise NotImplementedError

    def _carry(self, tag: Tag) -> None:
        """Pass an upstream tag on, before its item is processed; by default at `_expansion`."""
        offset = math.floor((tag.position - self._origin) * self._expansion() + ROUNDING_SLACK)
        for outlet, origin in zip(self._outlets, self._output_origins, strict=True):
            outlet.mark(origin + offset, tag)

    def _interrupts(self, tags: list[Tag]) -> bool:
        """Whether these tags, all on the next item, may end the stretch (see `_obey`)."""
        return False

    def _obey(self, tags: list[Tag]) -> None:
        """Act on tags that `_interrupts` picked out, with all earlier items processed."""

    def _expansion(self) -> float:
        """Output items for each input item."""
        return 1.0

    def _abandon(self) -> None:
        """Drop what a stopped run left behind; `_begin` follows."""
        for outlet in self._outlets:
            outlet.discard()

    def _start_stretch(self) -> None:
        self._origin = self._position
        self._output_origins = [outlet.length for outlet in self._outlets]
        self._begin()

    def _end_stretch(self) -> None:
        if self._position > self._origin:
            self._flush()

    def _publish(self, port: str, message: Any) -> None:
        self.message_port_pub(pmt.intern(port), message)

    def start(self) -> bool:
        # A new run has a new detail; after `lock` and `unlock` it is the same, and all goes on.
        previous, self._detail = self._detail, self.detail()
        if previous is not None and previous is not self._detail:
            with self._lock:
                self._abandon()
                self._start_stretch()
        if not self.nitems_read(0):  # either way, GNU Radio may have emptied the buffer
            self._unconsumed = 0
        connected = self._detail.noutputs()
        for port, outlet in enumerate(self._outlets):
            outlet.connected = port < connected
        if not connected:
            # A sink is never offered less input than its multiple, and would lose its tail.
            self.set_output_multiple(1)
        return super().start()

    def stop(self) -> bool:
        self.set_output_multiple(CHUNK_ITEMS)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self._is_waiting():
            return [0]
        # One item stays unconsumed until the source ends, which earns the call that flushes.
        return [1 + self._unconsumed if _scheduler.items_left(self._symbol_name) < 0 else 1]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            with self._lock:
                if not self._is_waiting():
                    self._read(input_items[0])
                self._write(output_items)
        except Exception as error:  # Escaping from here, it would hang the flowgraph.
            expected = isinstance(error, UmidError)
            _log.error("%s stopped: %s", self.alias(), error, exc_info=not expected)
            return int(gr.WORK_DONE)
        return int(gr.WORK_CALLED_PRODUCE)

    def _is_waiting(self) -> bool:
        return any(outlet.is_waiting for outlet in self._outlets)

    def _read(self, available: np.ndarray) -> None:
        left = _scheduler.items_left(self._symbol_name)
        limit = math.ceil(MOST_ITEMS_A_CALL / max(self._expansion(), 1.0))
        seen = min(len(available), self._unconsumed + limit)
        if not seen:
            return
        items = np.array(available[self._unconsumed : seen], copy=self._keeps_input)
        start, count = self._position, len(items)
        for position, group in itertools.groupby(self._tags(count), lambda tag: tag.position):
            tags = list(group)
            if self._interrupts(tags):
                self._advance(items[self._position - start : position - start])
                self._obey(tags)
            for tag in tags:
                self._carry(tag)
        self._advance(items[self._position - start :])
        self._unconsumed = int(seen != left)
        self.consume(0, seen - self._unconsumed)
        if seen == left:
            self._end_stretch()
            self._start_stretch()

    def _advance(self, items: np.ndarray) -> None:
        if len(items):
            self._process(items)
            self._position += len(items)

    def _tags(self, count: int) -> list[Tag]:
        first = self.nitems_read(0) + self._unconsumed
        tags = [
            Tag(self._position + tag.offset - first, tag.key, tag.value, tag.srcid)
            for tag in self.get_tags_in_range(0, first, first + count)
        ]
        return sorted(tags, key=lambda tag: tag.position)

    def _write(self, buffers: list[np.ndarray]) -> None:
        for port, (outlet, buffer) in enumerate(zip(self._outlets, buffers, strict=False)):
            count, tags = outlet.drain(buffer)
            if count:
                first, add_tag = self.nitems_written(port), self.add_item_tag
                for index, tag in tags:
                    add_tag(port, first + index, tag.key, tag.value, tag.source)
                self.produce(port, count)
