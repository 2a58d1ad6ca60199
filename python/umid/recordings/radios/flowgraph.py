"""Samples and tags out of a GNU Radio source block."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .timeline import Tag, Timeline

_KEYS = ("rx_time", "rx_rate", "rx_freq")
# A call into Python is slow, so the source gets room to run ahead.
_BUFFER_SAMPLES = 2**20
_POLL_SECONDS = 0.25


def drain(source: Any, timeline: Timeline, keys: tuple[str, ...] = _KEYS) -> None:
    """Run until interrupted, and obey the tags with these keys."""
    flowgraph, sink = gr.top_block(), _Sink(timeline, keys)
    source.set_min_output_buffer(_BUFFER_SAMPLES)
    flowgraph.connect(source, sink)
    flowgraph.start()
    try:
        while True:  # an endless wait could miss the signal that ends it
            time.sleep(_POLL_SECONDS)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def _radio_tags(
    tags: Iterable[tuple[int, Any, Any]], first: int, keys: tuple[str, ...]
) -> list[Tag]:
    """The tags that describe the radio, as Python values at positions counted from `first`."""

    def number(value: Any) -> object:
        if pmt.is_tuple(value):
            return [number(pmt.tuple_ref(value, index)) for index in range(pmt.length(value))]
        return pmt.to_python(value) if pmt.is_number(value) or pmt.is_uint64(value) else None

    named = (
        (at, pmt.symbol_to_string(key), value) for at, key, value in tags if pmt.is_symbol(key)
    )
    return [(at - first, key, number(value)) for at, key, value in named if key in keys]


class _Sink(gr.sync_block):
    def __init__(self, timeline: Timeline, keys: tuple[str, ...]) -> None:
        super().__init__("umid radio", in_sig=[np.complex64], out_sig=None)
        self._timeline, self._keys = timeline, keys

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        samples = inputs[0]
        tags = ((t.offset, t.key, t.value) for t in self.get_tags_in_window(0, 0, len(samples)))
        self._timeline.add(samples.copy(), _radio_tags(tags, self.nitems_read(0), self._keys))
        return len(samples)
