import numpy as np
from gnuradio import umid


def star8(rng, symbols):
    amplitudes = rng.integers(1, 3, symbols)
    phases = rng.integers(0, 4, symbols) * np.pi / 2 - 3 * np.pi / 4
    return amplitudes, phases, np.repeat(amplitudes * np.exp(1j * phases), 8).astype(np.complex64)


def test_each_symbol_gives_its_amplitude_and_phase(flow, rng):
    amplitudes, phases, samples = star8(rng, 500)
    block = umid.hcmi_features(8)
    result = flow(samples, block, outputs=[np.float32] * 4, tags=[(83, "mark", 1)], chunk=100)
    amplitude, normalized, phase, _ = result.streams
    np.testing.assert_allclose(amplitude, amplitudes, rtol=1e-4)
    np.testing.assert_allclose(normalized, 1)
    np.testing.assert_allclose(np.exp(1j * phase), np.exp(1j * phases), atol=1e-4)
    assert result.tags == [[(10, "mark", 1)]] * 4


def test_messages_cover_every_symbol_and_count_the_levels(flow, rng):
    block = umid.hcmi_features(8, symbols=200, bins=32)
    messages = flow(star8(rng, 500)[2], block, ports=["histograms", "counts"], chunk=999).messages
    bars = [message["amplitude"] for message in messages["histograms"]]
    assert [(bar["counts"].sum(), len(bar["edges"])) for bar in bars] == [
        (200, 33),
        (200, 33),
        (100, 33),
    ]
    assert [(counts["amplitudes"], counts["phases"]) for counts in messages["counts"]] == [
        (2, 4)
    ] * 3


def test_the_frequency_output_follows_the_tones(flow, rng):
    tones = rng.choice([-1.5, -0.5, 0.5, 1.5], 300)
    samples = np.exp(2j * np.pi * np.cumsum(np.repeat(tones, 16)) / 16).astype(np.complex64)
    result = flow(samples, umid.hcmi_features(16), outputs=[np.float32] * 4, ports=["counts"])
    np.testing.assert_allclose(result.streams[3], tones, atol=0.1)
    assert result.messages["counts"][0]["frequencies"] == 4
