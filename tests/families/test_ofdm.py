import tracemalloc

import numpy as np
import pytest
from gnuradio import blocks, digital, fft, gr, umid
from gnuradio.umid import _kernels
from gnuradio.umid.modems.ofdm.family import OfdmFamily
from gnuradio.umid.schemes import find_scheme
from scipy import signal
from scipy.special import erfc

RATE = 1e6


def stock_ofdm(cells, size, prefixes, rolloff=0):
    """GNU Radio's allocator, transform and prefixer; subcarrier 0 is empty."""
    half = cells.shape[1] // 2
    carriers = [[*range(-half, 0), *range(1, half + 1)]]
    sink, graph = blocks.vector_sink_c(), gr.top_block()
    graph.connect(
        blocks.vector_source_c(cells.ravel().tolist()),
        blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, cells.shape[1], "length"),
        digital.ofdm_carrier_allocator_cvc(size, carriers, [[]], [[]], [], "length"),
        fft.fft_vcc(size, False, [], True),
        digital.ofdm_cyclic_prefixer(size, prefixes, rolloff, ""),
        sink,
    )
    graph.run()
    return np.array(sink.data()) / np.sqrt(cells.shape[1])


def cell_errors(symbols, sent, scheme):
    """The share of wrong decisions, with one fixed rotation for each subcarrier."""
    scheme, count = find_scheme(scheme), sent.shape[1]
    got = symbols.reshape(-1, count)
    assert abs(len(got) - len(sent)) <= 2
    got, sent = got[: len(sent)], sent[: len(got)]
    step = 2 * np.pi / scheme.symmetry
    got = got * np.exp(1j * step * np.rint(np.angle((sent * got.conj()).sum(axis=0)) / step))
    decided = scheme.points[_kernels.nearest(got.ravel(), scheme.points)]
    return np.mean(abs(decided - sent.ravel()) > 1e-3)


def points(rng, scheme, *shape):
    return rng.choice(find_scheme(scheme).points, shape)


@pytest.mark.parametrize(
    ("scheme", "size", "used", "prefix", "up", "down"),
    [
        ("psk2", 64, 48, 16, 2, 1),
        ("psk4", 256, 180, 8, 11, 7),
        ("psk8", 32, 20, 4, 3, 1),
        ("qam16", 512, 400, 64, 13, 9),
        ("qam64", 128, 72, 32, 1, 1),
    ],
)
def test_gnu_radios_ofdm_is_measured_and_read(scheme, size, used, prefix, up, down, air, rng):
    cells = points(rng, scheme, 120, used)
    sent = signal.lfilter([1, 0, 0.3j], 1, stock_ofdm(cells, size, [prefix]))
    sent, spacing = signal.resample_poly(sent, up, down), RATE * down / up / size
    found = umid.demodulate(air.channel(sent, 30, RATE / spacing / used, 0.0713, 3000), RATE)
    report = found.report.as_dict()
    assert (report["scheme"], report["subcarrier_scheme"]) == ("ofdm", scheme)
    assert report["subcarriers"] == used
    assert report["subcarrier_spacing"] == pytest.approx(spacing, rel=2e-3)
    assert report["symbol_rate"] == pytest.approx(spacing * size / (size + prefix), rel=1e-4)
    assert report["cyclic_prefix"] == pytest.approx(prefix / size, abs=3e-3)
    assert report["carrier"] == pytest.approx(0.0713 * RATE, abs=0.02 * spacing)
    assert cell_errors(found.symbols, cells, scheme) < 1e-3


def test_gnu_radios_packets_with_pilots_and_training_are_named(air, rng):
    sink, graph = blocks.vector_sink_c(), gr.top_block()
    graph.connect(
        blocks.vector_source_b(rng.integers(256, size=2400).tolist()),
        blocks.stream_to_tagged_stream(1, 1, 400, "packet_length"),
        digital.ofdm_tx(bps_payload=2, rolloff=2),
        sink,
    )
    graph.run()
    sent = signal.resample_poly(sink.data(), 2, 1)
    [report] = umid.identify(air.channel(sent / sent.std(), 20, 2.4, -0.1, 2000), RATE)
    assert (report.scheme, report.details["subcarrier_scheme"]) == ("ofdm", "psk4")
    assert report.details["subcarriers"] == 52
    assert report.symbol_rate == pytest.approx(RATE / 160, rel=1e-3)


def test_uneven_prefixes_and_empty_symbols(air, rng, band):
    cells = points(rng, "psk4", 280, 300)
    is_sent = np.arange(280) % 14 < 11
    sent = stock_ofdm(cells * is_sent[:, None], 512, [40, 36, 36, 36, 36, 36, 36])
    samples = air.channel(sent, 22, 512 / 300, 0.02)
    [fit] = OfdmFamily().fit(band(samples, -0.28, 0.32), umid.Options(), -np.inf)
    assert fit.symbol_rate == pytest.approx(RATE * 7 / 3840, rel=2e-4)
    demodulator = fit.demodulator(umid.Options(), samples, 0)
    symbols = np.r_[
        demodulator.process(samples).symbols.ravel(), demodulator.flush().symbols.ravel()
    ]
    assert cell_errors(symbols, cells[is_sent], "psk4") < 1e-3


def test_symbols_of_pilots_alone_give_the_useful_time_and_not_a_third(air, rng, strongest):
    """As an idle LTE cell sends: every sixth subcarrier, in two symbols of seven."""
    cells = np.zeros((840, 72), complex)
    for first, lowest in ((0, 0), (4, 3)):
        cells[first::7, lowest::6] = points(rng, "psk4", 120, 12)
    sent = stock_ofdm(cells, 128, [10, 9, 9, 9, 9, 9, 9])
    report = strongest(air.channel(sent / sent.std(), 12, 128 / 72, 0.02), 1.92e6).as_dict()
    assert report["scheme"] == "ofdm"
    assert report["subcarrier_spacing"] == pytest.approx(15e3, rel=5e-3)
    assert report["symbol_rate"] == pytest.approx(14e3, rel=5e-3)


def test_pilots_that_recur_do_not_hide_a_short_prefix(air, rng, strongest):
    """As DVB-T sends: every twelfth subcarrier, moving on by three with each symbol."""
    cells, pilots = points(rng, "qam16", 160, 1704), points(rng, "psk2", 1704) * 4 / 3
    for number in range(4):
        cells[number::4, 3 * number :: 12] = pilots[3 * number :: 12]
    sent = signal.lfilter(np.r_[1, np.zeros(27), 0.5], 1, stock_ofdm(cells, 2048, [64]))
    report = strongest(air.channel(sent, 15, 1.2)).as_dict()
    assert report["symbol_rate"] == pytest.approx(RATE / 2112, rel=1e-3)


def test_the_modulator_agrees_with_gnu_radio(bits):
    sent, scheme = bits(52 * 4 * 30), find_scheme("qam16")
    labels = sent.reshape(-1, 4) @ [8, 4, 2, 1]
    cells = scheme.points[np.argsort(scheme.labels())][labels].reshape(30, 52)
    ours = umid.modulate(sent, "ofdm", 80, subcarrier_scheme="qam16")
    np.testing.assert_allclose(ours, stock_ofdm(cells, 64, [16]), atol=2e-4)


def test_errors_are_within_a_decibel_of_theory(air, rng):
    cells = points(rng, "psk4", 300, 100)
    samples = air.channel(stock_ofdm(cells, 256, [32]), 9, 256 / 100, 0.1, 2000)
    assert cell_errors(umid.demodulate(samples, RATE).symbols, cells, "psk4") < erfc(
        np.sqrt(10**0.8 / 2)
    )


def test_weak_ofdm_is_named_but_its_points_are_not(air, bits, strongest):
    sent = umid.modulate(bits(200_000), "ofdm", 2.2, subcarriers=200, subcarrier_scheme="qam64")
    found = umid.demodulate(air.channel(sent, 0, 2.2, 0.1), RATE)
    assert (found.report.scheme, found.report.details["subcarrier_scheme"]) == ("ofdm", "unknown")
    assert not len(found.bits)


def test_the_longest_symbols_are_found(air, bits, strongest):
    sent = umid.modulate(bits(8192 * 2 * 24), "ofdm", 1.5, subcarriers=8192, cyclic_prefix=1 / 16)
    assert strongest(air.channel(sent, 20, 1.5)).details["subcarriers"] == 8192


def test_a_sync_word_gives_the_bits_as_sent_from_real_samples(air, bits):
    sent, word = bits(20_000), "0x1ACFFC1D"
    audio = umid.modulate(sent, "ofdm", 5.3, subcarriers=24, carrier=0.2, real=True, sync_word=word)
    audio = np.pad(audio, 2000) + 0.1 * air.gaussian(len(audio) + 4000).real
    assert np.array_equal(umid.demodulate(audio, 8000, sync_word=word).bits[: len(sent)], sent)


def test_a_long_stream_keeps_its_rotations_through_drift_in_flat_memory(air, rng, band):
    cells = points(rng, "qam16", 9000, 48)
    sent = signal.resample_poly(stock_ofdm(cells, 96, [12]), 10_000, 10_001)
    # The carrier moves by a fifth of a spacing.
    sent = sent * np.exp(1j * np.pi * np.arange(len(sent)) ** 2 / len(sent) / 480)
    samples = air.channel(sent, 24, 2)
    [fit] = OfdmFamily().fit(band(samples, -0.26, 0.26), umid.Options(), -np.inf)
    demodulator, parts, held = fit.demodulator(umid.Options(), samples, 0), [], []
    tracemalloc.start()
    for chunk in np.array_split(samples, 20):
        parts.append(demodulator.process(chunk).symbols.ravel())
        held.append(tracemalloc.get_traced_memory()[0] - sum(part.nbytes for part in parts))
    tracemalloc.stop()
    assert max(held[10:]) < 1.2 * max(held[:10])
    symbols = np.concatenate([*parts, demodulator.flush().symbols.ravel()])
    assert cell_errors(symbols, cells, "qam16") < 1e-3


def test_the_best_path_is_that_of_a_plain_search(rng):
    scores, apart = rng.normal(size=(60, 9)) * 2, abs(np.arange(9)[:, None] - np.arange(9))
    costs = np.choose(np.minimum(np.minimum(apart, 9 - apart), 2), [0, 1, 3])
    totals = scores[0]
    for row in scores[1:]:
        totals = row + (totals - costs).max(axis=1)
    path = _kernels.best_path(scores, 1, 3)
    found = scores[np.arange(60), path].sum() - costs[path[1:], path[:-1]].sum()
    assert found == pytest.approx(totals.max(), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"subcarriers": 6}, "subcarriers must lie between 8 and 8192"),
        ({"subcarriers": 10_000}, "subcarriers must lie between"),
        ({"subcarriers": 51}, "even number"),
        ({"cyclic_prefix": 0}, "cyclic prefix must lie between"),
        ({"subcarrier_scheme": "fsk2"}, "choose psk2"),
        ({"samples_per_symbol": 40}, "at least 66.25 samples per symbol"),
        ({"pulse": "classic"}, "classic waveform cannot carry"),
    ],
)
def test_parameters_past_a_limit_are_refused(arguments, cause):
    with pytest.raises(umid.UmidError, match=cause):
        umid.Modulator("ofdm", **arguments)
