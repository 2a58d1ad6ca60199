"""Stopping a flowgraph ends a run; locking it does not."""

import time

import numpy as np
import pytest
from gnuradio import blocks, gr, umid


class Feeder(gr.sync_block):
    """Sends what it is given, and then waits."""

    def __init__(self, dtype):
        super().__init__("feeder", None, [dtype])
        self.items, self.is_last = np.empty(0, dtype), False

    def work(self, inputs, outputs):
        is_last, count = self.is_last, min(len(self.items), len(outputs[0]))
        if not count:
            time.sleep(0.002)
            return -1 if is_last else 0
        outputs[0][:count], self.items = self.items[:count], self.items[count:]
        return count


def across(pause, block, first, second, sink):
    graph, feeder = gr.top_block(), Feeder(first.dtype.type)
    feeder.items = first
    graph.connect(feeder, block, sink)
    graph.start()
    while len(feeder.items) or block.nitems_read(0) < len(first) - 1:
        time.sleep(0.002)
    pause(graph, sink)
    feeder.items = second
    feeder.is_last = True
    graph.wait()
    return np.array(sink.data())


def restart(graph, sink):
    graph.stop()
    graph.wait()
    sink.reset()
    graph.start()


def relock(graph, sink):
    graph.lock()
    graph.unlock()


@pytest.fixture
def noise(rng):
    return np.split((rng.normal(size=(6000, 2)) @ [1, 1j]).astype("c8"), 2)


def test_locking_loses_no_sample_in_the_identifier(noise):
    passed = across(relock, umid.identifier(), *noise, blocks.vector_sink_c())
    np.testing.assert_array_equal(passed, np.concatenate(noise))


def test_a_new_run_of_the_identifier_holds_nothing_of_the_last(noise):
    sink = blocks.vector_sink_c()
    np.testing.assert_array_equal(across(restart, umid.identifier(), *noise, sink), noise[1])
    assert min(tag.offset for tag in sink.tags()) == 0


def test_a_new_run_of_the_receiver_holds_nothing_of_the_last(rng):
    word, sent = "0x1ACFFC1D", rng.integers(2, size=(2, 3000))
    signals = [umid.modulate(bits, "psk4", sync_word=word) for bits in sent]
    block = umid.demodulator("psk4", sync_word=word)
    np.testing.assert_array_equal(across(restart, block, *signals, blocks.vector_sink_b()), sent[1])


def test_a_new_run_of_the_modulator_starts_afresh(rng):
    first, second = (rng.integers(2, size=size).astype("u1") for size in (1001, 600))
    samples = across(restart, umid.modulator("psk4"), first, second, blocks.vector_sink_c())
    np.testing.assert_allclose(samples, umid.modulate(second, "psk4"), atol=1e-5)


def test_rates_out_of_range_are_refused():
    with pytest.raises(umid.UmidError, match="sample rate"):
        umid.receiver(1e12)
    with pytest.raises(umid.UmidError, match="audio rate"):
        umid.analog_demodulator("fm", 48e3, audio_rate=1e12)
