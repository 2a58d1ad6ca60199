"""With nothing given but the sample rate."""

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, digital, gr, umid
from gnuradio.filter import firdes
from gnuradio.umid.modems.keyed.tones import find_edge, fit_comb
from gnuradio.umid.schemes import CATALOGUE
from scipy.signal import firwin, upfirdn
from scipy.special import erfc

DIGITAL = [name for name, scheme in CATALOGUE.items() if scheme.order]
WORD = "0x1ACFFC1D"


def strongest(samples, rate=1.0, **options):
    return max(umid.identify(samples, rate, **options), key=lambda report: report.energy)


def through(data, *chain):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(data.tolist()), *chain, sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


@pytest.mark.parametrize("scheme", DIGITAL)
def test_a_burst_is_named_measured_and_comes_back_bit_for_bit(scheme, air, rng):
    per_symbol, carrier = rng.uniform(14, 18), rng.uniform(-0.15, 0.15)
    if CATALOGUE[scheme].family == "fsk":
        per_symbol *= max(CATALOGUE[scheme].order / 8, 1)
    bits, samples = air.send(scheme, 1500, per_symbol, sync_word=WORD)
    result = umid.demodulate(
        air.channel(samples, 34, per_symbol, carrier, 3000, 0.01), sync_word=WORD
    )
    report = result.report
    assert (report.scheme, report.confidence > 0.9) == (scheme, True)
    assert report.symbol_rate == pytest.approx(1 / per_symbol, rel=2e-4)
    assert report.carrier == pytest.approx(carrier, abs=0.01 / per_symbol)
    assert report.power_db == pytest.approx(-40, abs=0.5)
    assert report.start == pytest.approx(3000, abs=12 * per_symbol)
    np.testing.assert_array_equal(result.bits[: len(bits) - 8], bits[:-8])
    np.testing.assert_array_equal(result.soft_bits > 0, result.bits)


@pytest.mark.parametrize(
    ("scheme", "per_symbol", "waveform"),
    [
        ("psk4", 2, {}),
        ("qam16", 2.13, {"rolloff": 0.8}),
        ("gmsk", 2.5, {}),
        ("psk2", 1999.5, {}),
        ("fsk2", 1300, {"spacing": 12}),
        ("ask2", 800, {"pulse": "rectangular"}),
        ("psk4", 10, {"pulse": "rectangular"}),
        ("oqpsk", 12, {"pulse": "rectangular"}),
        ("fsk2", 20, {"spacing": 2.3, "continuous_phase": False}),
        ("fsk2", 9, {"spacing": 0.32, "bt": 0.5}),
        ("fsk4", 10, {"spacing": 0.27, "bt": 0.5}),
    ],
)
def test_any_oversampling_pulse_and_spacing(scheme, per_symbol, waveform, air):
    _, samples = air.send(scheme, min(2000, int(500_000 / per_symbol)), per_symbol, **waveform)
    carrier = 0.31 if per_symbol > 100 else 0.01
    report = strongest(air.channel(samples, 24, per_symbol, carrier))
    assert report.scheme == scheme
    assert report.symbol_rate == pytest.approx(1 / per_symbol, rel=1e-3)


@pytest.mark.parametrize("turn", np.arange(4) / 16)
def test_rectangular_oqpsk_at_any_phase(turn, air):
    _, samples = air.send("oqpsk", 1500, 12, pulse="rectangular")
    assert strongest(air.channel(samples * np.exp(2j * np.pi * turn), 24, 12)).scheme == "oqpsk"


@pytest.mark.parametrize("rare_share", [0.15, 0.25])
def test_the_comb_finds_both_of_two_unequally_used_tones(rare_share, rng):
    frequencies = 0.9 * (rng.random(2000) < rare_share) + rng.normal(0, 0.02, 2000)
    comb = fit_comb(frequencies, 2)
    assert (comb.centre, comb.spacing) == pytest.approx((0.45, 0.9), abs=0.05)


@pytest.mark.parametrize("delay", [0, 3])
def test_the_timing_of_root_raised_cosine_4fsk_as_in_dmr(delay, rng):
    per_symbol, pulse = 10, firdes.root_raised_cosine(10, 10, 1, 0.2, 161)
    frequency = upfirdn(pulse, rng.integers(0, 4, 1000) - 1.5, per_symbol)[80 - delay :]
    samples = np.exp(2j * np.pi * 0.27 * np.cumsum(frequency) / per_symbol)
    middle = find_edge(samples, per_symbol, 1.5 / per_symbol) + per_symbol / 2
    assert (middle - delay + 5) % per_symbol - 5 == pytest.approx(0, abs=1.5)


@pytest.mark.parametrize(("spacing", "cutoff"), [(2.5, 2.2), (2.0, 1.8)])
def test_filtered_tones_are_not_taken_for_faster_phase_points(spacing, cutoff, air):
    _, samples = air.send("fsk2", 2000, 40, spacing=spacing)
    filtered = np.convolve(samples, firwin(257, cutoff, fs=40), "same")
    assert strongest(air.channel(filtered, 35, 40)).scheme == "fsk2"


def test_a_signal_may_straddle_the_edge_of_the_band(air):
    report = strongest(air.channel(air.send("qam16", 2000, 6)[1], 22, 6, carrier=0.47))
    assert (report.scheme, round(report.carrier, 4)) == ("qam16", 0.47)


def test_the_estimates_are_those_of_the_transmitter(air):
    linear = strongest(air.channel(air.send("qam16", 4000, 5, rolloff=0.5)[1], 20, 5), 5000)
    assert (linear.details["pulse"], linear.details["rolloff"]) == ("rrc", 0.5)
    assert linear.snr_db == pytest.approx(20, abs=0.4)
    assert linear.details["evm"] == pytest.approx(0.1, rel=0.06)
    keyed = strongest(air.channel(air.send("fsk4", 2000, 16, spacing=1.3)[1], 15, 16), 16_000)
    assert keyed.details["spacing"] == pytest.approx(1300, rel=0.01)
    assert keyed.snr_db == pytest.approx(15, abs=0.7)


def psk4_theory(snr):
    return 1 - (1 - erfc(np.sqrt(snr / 2)) / 2) ** 2


def qam64_theory(snr):
    return 1 - (1 - 7 / 8 * erfc(np.sqrt(snr / 42))) ** 2


def coherent_msk_theory(snr):
    return erfc(np.sqrt(snr)) * (1 - erfc(np.sqrt(snr)) / 2)


@pytest.mark.parametrize(
    ("scheme", "snr_db", "theory"),
    [
        ("psk4", 7, psk4_theory),
        ("qam64", 21.5, qam64_theory),
        ("msk", 4.5, coherent_msk_theory),
        ("fsk2", 8, lambda snr: np.exp(-snr / 2) / 2),
    ],
)
def test_the_errors_are_within_half_a_decibel_of_theory(scheme, snr_db, theory, air, symbol_errors):
    bits, samples = air.send(scheme, 20_000, 5.3)
    received = umid.demodulate(air.channel(samples, snr_db, 5.3, 0.07)).bits
    errors = symbol_errors(received, bits, CATALOGUE[scheme].bits_per_symbol)
    assert errors < theory(10 ** ((snr_db - 0.5) / 10))


@pytest.mark.parametrize(("scheme", "snr_db"), [("psk2", 3), ("qam16", 12), ("fsk2", 6)])
def test_soft_bits_are_as_sure_as_they_say(scheme, snr_db, air):
    bits, samples = air.send(scheme, 12_000, 6, sync_word="0x1ACFFC1D5A96C3E0")
    soft = umid.demodulate(
        air.channel(samples, snr_db, 6), sync_word="0x1ACFFC1D5A96C3E0"
    ).soft_bits
    count = min(len(soft), len(bits))
    promised = np.mean(1 / (1 + np.exp(abs(soft[:count].astype(float)))))
    assert np.mean((soft[:count] > 0) != bits[:count]) == pytest.approx(promised, rel=0.3)


@pytest.mark.parametrize(
    ("names", "rate", "source"),
    [
        (["psk2"], 1 / 4, lambda: digital.generic_mod(digital.constellation_bpsk(), False, 4)),
        (["psk4"], 1 / 3, lambda: digital.generic_mod(digital.constellation_qpsk(), False, 3)),
        (["psk8"], 1 / 5, lambda: digital.generic_mod(digital.constellation_8psk(), False, 5)),
        (["qam16"], 1 / 8, lambda: digital.generic_mod(digital.constellation_16qam(), False, 8)),
        (["gmsk"], 1 / 6, lambda: digital.gmsk_mod(6, 0.3)),
        (["fsk2"], 1 / 8, lambda: digital.gfsk_mod(8, 0.7 * np.pi / 8, 0.5)),
        (["msk"], 1 / 5, lambda: analog.cpfsk_bc(0.5, 1, 5)),
    ],
)
def test_gnu_radios_modulators_through_its_channel_model(names, rate, source, rng):
    data = rng.integers(0, 2 if names == ["msk"] else 256, 4000 if names == ["msk"] else 1000)
    channel = channels.channel_model(0.08, 0.03, 1.0001, [1, 0, 0.1j], 7)
    report = strongest(through(data, source(), channel))
    assert report.scheme in names
    assert report.symbol_rate == pytest.approx(rate * 1.0001, rel=5e-5)


def test_ofdm_is_no_single_carrier(air, rng):
    grid = np.zeros((300, 128), complex)
    grid[:, np.r_[1:27, -26:0]] = 1j ** rng.integers(4, size=(300, 52))
    symbols = np.fft.ifft(grid) * 128 / np.sqrt(52)
    samples = np.c_[symbols[:, -32:], symbols].ravel()
    assert strongest(air.channel(samples, 20, gap=5000)).scheme == "ofdm"


@pytest.mark.parametrize(
    ("scheme", "carrier", "waveform"),
    [("psk4", 1500, {}), ("fsk2", 1700, {"spacing": 1000 / 1200})],
)
def test_passband_audio(scheme, carrier, waveform, air, rng, symbol_errors):
    bits, audio = air.send(scheme, 1500, 40, carrier=carrier / 48_000, real=True, **waveform)
    result = umid.demodulate(audio + 0.3 * rng.normal(size=len(audio)), 48_000)
    assert (result.report.scheme, round(result.report.carrier, -1)) == (scheme, carrier)
    assert symbol_errors(result.bits, bits, len(bits) // 1500) == 0


@pytest.mark.parametrize("scheme", ["fsk2", "fsk4"])
def test_discriminator_audio_between_louder_hiss(scheme, air, symbol_errors):
    bits, samples = air.send(scheme, 1000, 10, spacing=0.6, bt=0.7)
    received = air.channel(samples, 34, 10, carrier=0.004, gap=8000)
    result = umid.demodulate(
        np.angle(received[1:] * received[:-1].conj()), 48_000, discriminator=True
    )
    assert (result.report.scheme, round(result.report.symbol_rate, -1)) == (scheme, 4800)
    assert symbol_errors(result.bits[: len(bits) + 200], bits, len(bits) // 1000) < 0.01


@pytest.mark.parametrize("sample_rate", [48_000, 96_000])
def test_hiss_that_ends_below_the_sound_cards_noise(sample_rate, air, rng):
    per_symbol = sample_rate // 4800
    _, samples = air.send("fsk2", 1000, per_symbol, spacing=0.6, bt=0.7)
    received = air.channel(samples, 34, per_symbol, gap=4000 * per_symbol)
    audio = np.angle(received[1:] * received[:-1].conj())
    audio = np.convolve(audio, firwin(101, 8000, fs=sample_rate), "same")
    audio += 0.03 * audio.std() * rng.normal(size=len(audio))
    report = strongest(audio, sample_rate, discriminator=True)
    assert (report.scheme, round(report.symbol_rate, -1)) == ("fsk2", 4800)
    assert report.length == pytest.approx(len(samples), rel=0.1)


@pytest.mark.parametrize("per_symbol", [40, 480])
def test_runs_in_the_payload_do_not_end_a_discriminators_signal(per_symbol, air):
    _, samples = air.send("fsk2", 500_000 // per_symbol, per_symbol, spacing=0.08 * per_symbol)
    received = air.channel(samples, 32)
    audio = np.convolve(np.angle(received[1:] * received[:-1].conj()), firwin(101, 1 / 3), "same")
    receiver = umid.Receiver(options=umid.Options(discriminator=True), window=1 << 17)
    pieces = receiver.process(audio + 0.005 * air.gaussian(len(audio)).real) + receiver.flush()
    assert [piece.report.scheme for piece in pieces if piece.last] == ["fsk2"]
