import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid import hcmi
from gnuradio.umid.hcmi.scoring import table_of
from gnuradio.umid.schemes import find_scheme

# Amplitudes, normalised amplitudes and phases, from Maqbool, Rehman, Nadir and Gillani (2005).
CLASSIC = {
    "ask2": (2, 2, 1),
    "ask4": (4, 2, 1),
    "ask8": (8, 2, 1),
    "psk2": (1, 1, 2),
    "psk4": (1, 1, 4),
    "psk8": (1, 1, 8),
    "star4": (2, 1, 2),
    "star8": (2, 1, 4),
    "star16": (2, 1, 8),
    "star32": (4, 1, 8),
    "star64": (4, 1, 16),
}
WAVEFORM = {"pulse": "classic", "labels": "classic"}


@pytest.mark.parametrize("scheme", CLASSIC)
def test_the_counts_are_the_published_ones_in_noise(scheme, air, rng):
    _, samples = air.send(scheme, 1000, 101, **WAVEFORM)
    samples += rng.normal(size=len(samples)) * np.sqrt(np.mean(samples**2) * 101 / 2 / 1000)
    counts = hcmi.count_levels(hcmi.FeatureExtractor(101, 2 / 101).process(samples))
    assert (counts.amplitudes, counts.normalized_amplitudes, counts.phases) == CLASSIC[scheme]


@pytest.mark.parametrize("method", hcmi.METHODS)
@pytest.mark.parametrize("scheme", CLASSIC)
def test_each_method_names_the_classic_schemes_and_gives_their_bits(scheme, method, air):
    bits, samples = air.send(scheme, 300, 101, **WAVEFORM)
    result = umid.demodulate(samples, 101, method=method, **WAVEFORM)
    assert result.report.scheme == scheme
    np.testing.assert_array_equal(result.bits, bits)


@pytest.mark.parametrize("scheme", CLASSIC)
def test_the_classic_demonstration_restores_its_word(scheme):
    samples = umid.modulate(b"identification", scheme, **WAVEFORM)
    bits = umid.demodulate(samples, 101, scheme=scheme, **WAVEFORM).bits
    assert np.packbits(bits[:112]).tobytes() == b"identification"


@pytest.mark.parametrize("method", hcmi.METHODS)
@pytest.mark.parametrize("tones", [2, 4, 8])
def test_the_frequency_count_gives_the_order_of_fsk(tones, method, air):
    _, samples = air.send(f"fsk{tones}", 600, 24)
    [report] = umid.identify(air.channel(samples, 22, 24), method=method)
    assert (report.counts.frequencies, report.scheme) == (tones, f"fsk{tones}")


@pytest.mark.parametrize("method", hcmi.METHODS)
def test_a_few_symbols_leave_several_schemes_possible(method):
    symbols = np.array([1, 1j, -1, 1j, 1, -1], np.complex64)
    [report] = umid.identify(symbols, 1, symbol_rate=1, carrier=0, method=method)
    assert report.scheme == "psk4"
    assert report.confidence < 0.99
    assert "psk8" in dict(report.alternatives)


def test_counts_are_measured_and_not_those_of_the_winner(air, rng):
    points = np.exp(2j * np.pi * rng.integers(5, size=2000) / 5) * rng.integers(1, 4, size=2000)
    [report] = umid.identify(air.channel(points, 22), 1, symbol_rate=1, carrier=0, scheme="qam64")
    assert (report.counts.amplitudes, report.counts.phases) == (3, 5)


@pytest.mark.parametrize("name", ["ask4", "psk8", "qam64", "apsk32"])
def test_the_scored_histogram_gives_the_symbols_own_likelihood(name, air, rng):
    scheme, noise, turn = find_scheme(name), 10**-1.6, np.exp(0.3j)
    symbols = rng.choice(scheme.points, 2000) + np.sqrt(noise) * air.gaussian(2000)
    densities = np.exp(-(abs(symbols[:, None] - scheme.points) ** 2) / noise) / (np.pi * noise)
    size = np.sqrt(np.mean(abs(symbols) ** 2))
    exact = np.log(densities.mean(axis=1) * size**2).sum()
    score = table_of(scheme).score(symbols * turn / size)
    assert score.log_likelihood == pytest.approx(exact, abs=0.03 * len(symbols))
    assert 10 * np.log10(score.snr) == pytest.approx(16, abs=0.6)
    assert np.angle((score.gain / turn) ** scheme.symmetry) / scheme.symmetry == pytest.approx(
        0, abs=0.03
    )
