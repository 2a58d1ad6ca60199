"""The demodulator, receiver, identifier and band receiver."""

import json
from itertools import permutations

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, digital, gr, pdu, umid

SYNC_WORD = "0x034776C7272895B0"
ALL_OUTPUTS = [np.uint8, np.complex64, np.float32]


def text(bits):
    return "".join(map(str, bits))


def finals(result):
    return [report for report in result.messages["report"] if report["final"]]


def values(tags, key):
    return [(position, value) for position, name, value in tags if name == key]


def assert_tiled_by_packets(tags, length):
    starts, lengths = zip(*values(tags, "packet_len"), strict=True)
    assert [*starts, length] == [0, *np.cumsum(lengths)]


@pytest.mark.parametrize("scheme", ["ask4", "psk8", "qam16", "fsk2"])
def test_the_demodulator_undoes_the_modulator_to_the_last_bit(flow, rng, scheme):
    bits = rng.integers(0, 2, 6000, np.uint8)
    chain = [make(scheme, 8, sync_word=SYNC_WORD) for make in (umid.modulator, umid.demodulator)]
    assert text(flow(bits, *chain, outputs=[np.uint8]).streams[0]).startswith(text(bits))


def test_the_demodulator_takes_a_real_passband_signal(flow, transmit):
    settings = {"carrier": 0.2, "real": True, "differential": True}
    bits, samples = transmit("psk4", **settings)
    result = flow(samples, umid.demodulator("psk4", 8, **settings), outputs=[np.uint8])
    assert text(bits) in text(result.streams[0])


def test_gnu_radios_own_modulator_is_received_through_its_channel(flow, rng):
    data = rng.integers(0, 256, 1000, np.uint8)
    chain = [digital.gfsk_mod(8, sensitivity=np.pi / 8, bt=0.5), channels.channel_model(0.1, 0.02)]
    result = flow(data, *chain, umid.receiver(), outputs=[np.uint8])
    assert text(np.unpackbits(data[4:-4])) in text(result.streams[0])


def test_the_outputs_agree_and_do_not_depend_on_the_chunks(flow, transmit):
    _, samples = transmit("qam16", symbols=6000)
    large, small = (
        flow(samples, umid.receiver(window=2**14), outputs=ALL_OUTPUTS, ports=["report"], chunk=n)
        for n in (None, 777)
    )
    assert (large.tags, large.messages) == (small.tags, small.messages)
    for one, other, tags in zip(large.streams, small.streams, large.tags, strict=True):
        np.testing.assert_array_equal(one, other)
        assert_tiled_by_packets(tags, len(one))
    bits, symbols, soft_bits = large.streams
    assert len(bits) == 4 * len(symbols) == pytest.approx(4 * 6000, abs=80)
    np.testing.assert_array_equal(soft_bits > 0, bits)


def test_the_receiver_switches_when_the_scheme_changes_without_a_pause(flow, transmit):
    schemes = ["psk2", "qam16", "fsk2", "psk8"]
    sent = [transmit(scheme, symbols=8000, gap=0, differential=True) for scheme in schemes]
    samples = np.concatenate([samples for _, samples in sent])
    block = umid.receiver(window=2**15, differential=True)
    result = flow(samples, block, outputs=[np.uint8], ports=["report"])
    assert [report["scheme"] for report in finals(result) if report["length"] > 8000] == schemes
    for (bits, _), scheme in zip(sent, schemes, strict=True):
        middle = len(bits) // 2
        position = text(result.streams[0]).index(text(bits[middle : middle + 500]))
        assert [name for at, name in values(result.tags[0], "scheme") if at <= position][
            -1
        ] == scheme


def test_upstream_tags_reach_their_bits(flow, transmit):
    _, samples = transmit("psk4", pulse="rectangular")
    tags = [(10, "early", 1), (4000 + 8 * 1000, "inside", 2), (9000, "packet_len", 7)]
    result = flow(samples, umid.receiver(), outputs=[np.uint8], tags=tags)
    assert values(result.tags[0], "early") == [(0, 1)]
    assert values(result.tags[0], "inside") == [(pytest.approx(2 * 1000, abs=20), 2)]
    assert_tiled_by_packets(result.tags[0], len(result.streams[0]))


def test_the_identifier_labels_the_samples_and_leaves_them_alone(flow, transmit):
    _, samples = transmit("psk8", gap=50_000)
    large, small = (
        flow(
            samples,
            umid.identifier(8000, window=2**14),
            outputs=[np.complex64],
            tags=[(123, "mark", 1)],
            chunk=chunk,
        )
        for chunk in (None, 777)
    )
    tags = large.tags[0]
    np.testing.assert_array_equal(small.streams[0], samples)
    assert tags == small.tags[0]
    assert_tiled_by_packets(tags, len(samples))
    assert values(tags, "mark") == [(123, 1)]
    for position, scheme in values(tags, "scheme"):
        if min(abs(position - 50_000), abs(position - (len(samples) - 50_000))) > 500:
            assert scheme == ("psk8" if 50_000 < position < len(samples) - 50_000 else "noise")
    assert values(tags, "symbol_rate")[0][1] == pytest.approx(1000, rel=1e-3)


def test_stock_tagged_stream_blocks_accept_the_identifiers_packets(transmit):
    _, samples = transmit("psk4")
    graph, store = gr.top_block(), blocks.message_debug()
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    mux = blocks.tagged_stream_mux(gr.sizeof_gr_complex, "packet_len")
    graph.connect(blocks.vector_source_c(samples.tolist()), umid.identifier(), mux, to_pdus)
    graph.msg_connect(to_pdus, "pdus", store, "store")
    graph.run()
    packets = [store.get_message(index) for index in range(store.num_messages())]
    assert sum(pmt.length(pmt.cdr(packet)) for packet in packets) == len(samples)
    assert {pmt.to_python(pmt.car(packet))["scheme"] for packet in packets} == {"noise", "psk4"}


def test_the_band_receiver_gives_the_bits_of_simultaneous_signals(flow, transmit):
    carriers = {"psk4": -0.3, "fsk2": 0.05, "qam16": 0.3}
    sent = {
        scheme: transmit(scheme, 2000, 20, carrier=carrier, sync_word=SYNC_WORD)
        for scheme, carrier in carriers.items()
    }
    length = max(len(samples) for _, samples in sent.values())
    band = sum(np.pad(samples, (0, length - len(samples))) for _, samples in sent.values())
    result = flow(band, umid.band_receiver(sync_word=SYNC_WORD), ports=["report", "bits"])
    assert sorted(report["scheme"] for report in finals(result)) == sorted(carriers)
    for report in finals(result):
        pdus = [
            bits for meta, bits in result.messages["bits"] if meta["signal"] == report["signal"]
        ]
        assert report["carrier"] == pytest.approx(carriers[report["scheme"]], abs=1e-3)
        assert text(np.concatenate(pdus)).startswith(text(sent[report["scheme"]][0]))


@pytest.mark.parametrize(
    "name", ["urh_cc1101.complex", "urh_enocean.complex", "powder_qpsk_09-09-2025_12-03-31.cf32"]
)
def test_real_recordings_give_their_scheme_rate_and_bits(flow, recordings, name):
    manifest = json.loads((recordings / "manifest.json").read_text())
    [truth] = [entry for entry in manifest if entry["name"] == name]
    samples = np.fromfile(recordings / name, np.complex64)
    block = umid.receiver(sample_rate=float(truth["options"][1]))
    result = flow(samples, block, outputs=[np.uint8], ports=["report"])
    report = max(finals(result), key=lambda report: report["length"])
    assert report["scheme"] in truth["schemes"]
    assert report["symbol_rate"] == pytest.approx(truth["symbol_rate"], rel=truth["rate_tolerance"])
    assert any(truth["bits"] in reading for reading in readings(result.streams[0], report))


def readings(bits, report):
    """A blind receiver cannot know which two bits a sender gave to each point of QPSK."""
    if report["scheme"] != "psk4":
        return [text(bits)]
    pairs = bits[0::2] * 2 + bits[1::2]
    return [
        "".join(order[pair] for pair in pairs) for order in permutations(["00", "01", "10", "11"])
    ]
