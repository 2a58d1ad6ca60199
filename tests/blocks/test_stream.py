"""The shared base, around processors simple enough to check by eye."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.umid.blocks.outlet import Outlet, Tag
from gnuradio.umid.blocks.stream import CHUNK_ITEMS, StreamBlock
from hypothesis import given
from hypothesis import strategies as st


class Repeater(StreamBlock):
    """Repeats each item, but only in whole groups of 1,000 until the stream ends."""

    def __init__(self, times=1):
        super().__init__("repeater", np.float32, [np.float32])
        self.times, self.seen, self.largest_output, self.flushes = times, 0, 0, 0
        self._start_stretch()

    def _begin(self):
        self.held = np.empty(0, np.float32)

    def _process(self, items):
        self.seen += len(items)
        joined = np.concatenate([self.held, items])
        whole, self.held = np.split(joined, [len(joined) // 1000 * 1000])
        self.largest_output = max(self.largest_output, len(whole) * self.times)
        self._outlets[0].put(np.repeat(whole, self.times))

    def _flush(self):
        self.flushes += 1
        self._outlets[0].put(np.repeat(self.held, self.times))

    def _expansion(self):
        return self.times


def ramp(length):
    return np.arange(length, dtype=np.float32)


@pytest.mark.parametrize("length", [0, 1, 2, 999, 1000, 2 * CHUNK_ITEMS + 1])
@pytest.mark.parametrize("chunk", [None, 333])
def test_the_tail_is_kept(flow, length, chunk):
    result = flow(ramp(length), Repeater(), Repeater(2), outputs=[np.float32], chunk=chunk)
    np.testing.assert_array_equal(result.streams[0], np.repeat(ramp(length), 2))


def test_the_end_is_seen_exactly_once_however_the_threads_race(rng):
    for length in rng.integers(1, 3000, 100).tolist():
        graph, block, sink = gr.top_block(), Repeater(), blocks.vector_sink_f()
        graph.connect(blocks.vector_source_f([0.0] * length), block, sink)
        graph.run()
        assert (len(sink.data()), block.flushes) == (length, 1)


def test_a_block_with_nothing_connected_sees_the_whole_stream(flow):
    block = Repeater()
    flow(ramp(12345), block)
    assert (block.seen, block.flushes) == (12345, 1)


def test_tags_stay_on_their_items(flow):
    tags = [(0, "first", 1), (1500, "a", "x"), (1500, "b", 2.5), (2344, "last", None)]
    result = flow(ramp(2345), Repeater(3), outputs=[np.float32], tags=tags, chunk=100)
    assert result.tags[0] == [(3 * position, key, value) for position, key, value in tags]


def test_a_large_expansion_is_made_a_little_at_a_time():
    graph, block = gr.top_block(), Repeater(200)
    graph.connect(blocks.vector_source_f([0.0] * 50_000), block, blocks.null_sink(4))
    graph.run()
    assert block.seen == 50_000
    assert block.largest_output < 4 * CHUNK_ITEMS


def test_an_exception_ends_the_flowgraph_and_is_logged(flow, caplog):
    class Broken(Repeater):
        def _process(self, items):
            raise ZeroDivisionError("on purpose")

    flow(ramp(10 * CHUNK_ITEMS), Broken(), outputs=[np.float32])
    assert "on purpose" in caplog.text


def test_a_flowgraph_can_run_again():
    graph, source, sink = gr.top_block(), blocks.vector_source_f([1, 2, 3]), blocks.vector_sink_f()
    graph.connect(source, Repeater(), sink)
    graph.run()
    source.rewind()
    graph.run()
    assert sink.data() == [1, 2, 3, 1, 2, 3]


def test_an_endless_stream_survives_reconfiguration_and_stops():
    graph, block = gr.top_block(), Repeater()
    graph.connect(blocks.null_source(4), block, blocks.null_sink(4))
    graph.start()
    graph.lock()
    graph.unlock()
    graph.stop()
    graph.wait()
    assert block.flushes == 0


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    graph, block = gr.top_block(), Repeater()
    graph.connect(blocks.vector_source_f([1]), block, blocks.null_sink(4))
    reference = weakref.ref(block)
    del block
    for _ in range(2):
        Repeater()
        gc.collect()
        assert reference() is not None
        graph.run()
    del graph
    gc.collect()
    Repeater()
    gc.collect()
    assert reference() is None


@given(st.lists(st.integers(0, 20), max_size=10), st.integers(1, 30))
def test_an_outlet_gives_back_what_was_put_with_its_tags(lengths, room):
    outlet, items = Outlet(), ramp(sum(lengths))
    for part in np.split(items, np.cumsum(lengths, dtype=int)):
        if len(part):
            outlet.mark(outlet.length, Tag(0, "first", part[0]))
        outlet.put(part)
    drained, tag_count = [], 0
    while outlet.is_waiting:
        buffer = np.empty(room, np.float32)
        count, tags = outlet.drain(buffer)
        assert all(buffer[index] == tag.value for index, tag in tags)
        drained += buffer[:count].tolist()
        tag_count += len(tags)
    assert (drained, tag_count) == (items.tolist(), np.count_nonzero(lengths))


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)


def test_importing_the_package_loads_neither_gnu_radio_nor_scipy():
    result = python("import sys, gnuradio.umid; print({'gnuradio.gr', 'scipy'} & set(sys.modules))")
    assert result.stdout == "set()\n"


@pytest.mark.parametrize(
    ("missing", "remedy"),
    [("gnuradio.gr", "need GNU Radio"), ("gnuradio.umid._scheduler", "reinstall gr-umid")],
)
def test_the_blocks_say_what_is_missing(missing, remedy):
    result = python(
        f"import sys; sys.modules[{missing!r}] = None; from gnuradio import umid; umid.modulator"
    )
    assert remedy in result.stderr.splitlines()[-1]
