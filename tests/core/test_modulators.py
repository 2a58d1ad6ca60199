import numpy as np
import pytest
from gnuradio import blocks, digital, filter, gr, umid
from gnuradio.umid.modems.coding import Coding, Demapper, Mapper
from gnuradio.umid.schemes import CATALOGUE, Waveform, find_scheme
from hypothesis import given
from hypothesis import strategies as st

DIGITAL = [name for name, scheme in CATALOGUE.items() if scheme.order]
ROTATABLE = [name for name in DIGITAL if CATALOGUE[name].waveform is Waveform.LINEAR]
WORD = "0x1ACFFC1D"


@pytest.mark.parametrize("scheme", DIGITAL)
def test_the_power_is_one_and_the_chunks_do_not_matter(scheme, rng):
    bits = rng.integers(0, 2, 8400)
    per_symbol = 9.3 + CATALOGUE[scheme].order * (CATALOGUE[scheme].family == "fsk")
    whole = umid.modulate(bits, scheme, per_symbol, differential=True)
    modulator = umid.Modulator(scheme, per_symbol, differential=True)
    parts = [*map(modulator.process, np.array_split(bits, 211)), modulator.flush()]
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=2e-3)
    assert np.mean(abs(whole) ** 2) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("scheme", "bits", "amplitude", "degrees"),
    [
        ("ask2", "0", 1, 0),
        ("ask2", "1", 0, 0),
        ("ask8", "101", 5, 0),
        ("psk2", "1", 1, 0),
        ("psk2", "0", 1, 180),
        ("psk4", "01", 1, 270),
        ("psk4", "11", 1, 90),
        ("psk8", "011", 1, 135),
        ("star8", "101", 2, 90),
        ("star64", "110011", 4, 67.5),
    ],
)
def test_the_classic_waveform_is_exact(scheme, bits, amplitude, degrees):
    expected = amplitude * np.sin(2 * np.pi * 2 * np.arange(101) / 100 + np.radians(degrees))
    samples = umid.modulate(bits * 2, scheme, pulse="classic", labels="classic")
    np.testing.assert_allclose(samples, np.tile(expected, 2), atol=1e-6)


def test_the_pulse_is_gnu_radios_root_raised_cosine():
    impulse = umid.modulate("1", "ask2", 8, rolloff=0.35).real
    peak = impulse.argmax()
    theirs = np.array(filter.firdes.root_raised_cosine(1, 8, 1, 0.35, 81))
    np.testing.assert_allclose(
        impulse[peak - 40 : peak + 41] / impulse[peak], theirs / theirs[40], atol=2e-3
    )


def test_gmsk_swings_as_gnu_radios_does(rng):
    bits, graph, sink = rng.integers(0, 2, 400), gr.top_block(), blocks.vector_sink_c()
    graph.connect(
        blocks.vector_source_b(np.packbits(bits).tolist()), digital.gmsk_mod(16, 0.3), sink
    )
    graph.run()
    ours, theirs = (
        np.diff(np.unwrap(np.angle(x)))
        for x in (umid.modulate(bits, "gmsk", 16, bt=0.3), sink.data())
    )
    error = min(
        abs(ours[100:6000] - theirs[100 + delay : 6000 + delay]).max() for delay in range(64)
    )
    assert error < 0.05 * np.pi / 2 / 16


def test_a_real_signal_is_the_complex_one_on_its_carrier(rng):
    bits = rng.integers(0, 2, 400)
    baseband = umid.modulate(bits, "qam16", 16)
    expected = np.sqrt(2) * (baseband * np.exp(2j * np.pi * 0.2 * np.arange(len(baseband)))).real
    np.testing.assert_allclose(
        umid.modulate(bits, "qam16", 16, carrier=0.2, real=True), expected, atol=1e-4
    )


def test_a_users_table_gives_each_point_its_label():
    samples = umid.modulate("00011011", "ask4", 1, pulse="rectangular", labels=[2, 0, 3, 1])
    np.testing.assert_allclose(samples / samples.real.max() * 3, [1, 3, 0, 2], atol=1e-6)


@given(
    st.sampled_from(ROTATABLE),
    st.integers(0, 15),
    st.booleans(),
    st.binary(min_size=1, max_size=40),
)
def test_differential_coding_or_a_sync_word_settles_any_rotation(name, turns, differential, data):
    scheme, bits = find_scheme(name), np.unpackbits(np.frombuffer(data, np.uint8))
    coding = Coding(differential=True) if differential else Coding(sync_word=WORD)
    mapper = Mapper(scheme, coding)
    points = np.r_[mapper.process(bits), mapper.flush()] * np.exp(
        2j * np.pi * turns / scheme.symmetry
    )
    demapper = Demapper(scheme, coding)
    soft = np.concatenate([demapper.process(part, 0.01)[1] for part in np.array_split(points, 3)])
    np.testing.assert_array_equal(soft[: len(bits)] > 0, bits)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scheme": "fm"}, "audio"),
        ({"scheme": "fsk8", "samples_per_symbol": 4}, "at least 8"),
        ({"scheme": "psk4", "real": True}, "carrier"),
        ({"scheme": "psk4", "rolloff": 2}, "roll-off"),
        ({"scheme": "qam16", "labels": "classic"}, "no classic labels"),
        ({"scheme": "psk4", "labels": [0, 1, 1, 2]}, "exactly once"),
        ({"scheme": "msk", "spacing": 1}, "spacing 0.5"),
        ({"scheme": "psk4", "sync_word": "hello"}, "sync word"),
    ],
)
def test_an_impossible_waveform_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(umid.UmidError, match=cause):
        umid.Modulator(**arguments)
