import numpy as np
import pytest
from gnuradio import blocks, gr, umid


def whole(bits, *arguments, **waveform):
    modulator = umid.Modulator(*arguments, **waveform)
    return np.concatenate([modulator.process(bits), modulator.flush()])


@pytest.mark.parametrize("scheme", ["ask4", "psk8", "oqpsk", "qam64", "fsk4", "gmsk"])
def test_small_chunks_give_the_whole_waveform_at_unit_power(flow, rng, scheme):
    bits = rng.integers(0, 2, 6001, np.uint8)
    result = flow(bits, umid.modulator(scheme, 6.3), outputs=[np.complex64], chunk=500)
    np.testing.assert_allclose(result.streams[0], whole(bits, scheme, 6.3), atol=2e-3)
    assert np.mean(abs(result.streams[0]) ** 2) == pytest.approx(1, abs=0.1)


def test_the_classic_waveform_is_the_published_sine(flow):
    block = umid.modulator("psk2", pulse="classic", labels="classic")
    result = flow(np.array([1, 0], np.uint8), block, outputs=[np.float32])
    sine = np.sin(2 * np.pi * 2 * np.linspace(0, 1, 101))
    np.testing.assert_allclose(result.streams[0], np.r_[sine, -sine], atol=1e-6)


@pytest.mark.parametrize("pulse", ["rrc", "rectangular"])
def test_a_tag_lands_where_its_symbol_starts(flow, pulse):
    bits = np.zeros(200, np.uint8)
    bits[77] = 1
    block = umid.modulator("ask2", 10, pulse=pulse, sync_word="0000")
    result = flow(bits, block, outputs=[np.complex64], tags=[(77, "here", 5)], chunk=70)
    [(position, key, value)] = result.tags[0]
    power = abs(result.streams[0]) ** 2
    assert (key, value) == ("here", 5)
    assert np.average(np.arange(len(power)), weights=power) == pytest.approx(position + 5, abs=0.6)


def test_only_the_lowest_bit_of_a_byte_counts(flow):
    block = umid.modulator("ask2", 1, pulse="rectangular")
    result = flow(np.array([2, 255, 128, 3], np.uint8), block, outputs=[np.complex64])
    assert (abs(result.streams[0]) > 0).tolist() == [False, True, False, True]


def test_the_scheme_can_be_changed_but_not_to_nonsense():
    block = umid.modulator("psk2", 1, pulse="rectangular")
    graph, source, sink = gr.top_block(), blocks.vector_source_b([0] * 12), blocks.vector_sink_c()
    graph.connect(source, block, sink)
    graph.run()
    block.set_scheme("16-QAM")
    with pytest.raises(umid.UmidError, match="qam17"):
        block.set_scheme("qam17")
    source.rewind()
    graph.run()
    assert len(sink.data()) == 12 + 12 // 4
