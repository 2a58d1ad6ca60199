"""What holds for both OFDM and chirps."""

import numpy as np
import pytest
from gnuradio import blocks, gr, umid
from gnuradio.umid.cli import main
from gnuradio.umid.modems.chirp.family import ChirpFamily
from gnuradio.umid.modems.ofdm.family import OfdmFamily
from gnuradio.umid.pictures.portrait import portray_strongest
from hypothesis import given
from hypothesis import strategies as st

RATE, WORD = 1e6, "0x1ACFFC1D"


def framed(air, scheme, sync, payload, frames=40):
    word = air.send("psk2", sync, 4)[0]
    bits = np.concatenate([np.r_[word, air.send("psk2", payload, 4)[0]] for _ in range(frames)])
    return umid.modulate(bits, scheme, 4)


LOOKALIKES = {
    "noise": lambda air: air.gaussian(30_000),
    "qam64": lambda air: air.send("qam64", 8000, 3, rolloff=0.05)[1],
    "sync words": lambda air: framed(air, "qam16", 128, 640),
    "few frames": lambda air: framed(air, "qam64", 360, 1200, 7),
    "preamble": lambda air: np.tile(air.gaussian(64), 200),
    "short preamble": lambda air: np.r_[np.tile(air.gaussian(32), 20), air.gaussian(3000)],
    "repeated burst": lambda air: np.tile(np.r_[air.gaussian(300), np.zeros(60)], 12),
    "pairs": lambda air: np.tile(air.gaussian(6000).reshape(60, 100), 2).ravel(),
    "echo": lambda air: np.convolve(air.gaussian(20_000), np.r_[1, np.zeros(99), 0.8]),
    "fsk8": lambda air: air.send("fsk8", 1000, 40, spacing=1.25)[1],
    "fsk4": lambda air: air.send("fsk4", 600, 60, spacing=7.3)[1],
    "ook": lambda air: air.send("ask2", 600, 30, pulse="rectangular")[1],
    "usb": lambda air: umid.modulate_audio(air.speech(3, 8000), "usb", 8000, audio_rate=8000),
    "fm": lambda air: umid.modulate_audio(air.speech(1, 48_000), "fm", 48_000),
    "siren": lambda air: np.exp(60j * np.sin(np.arange(30_000) / 100)),
}


@pytest.mark.parametrize("kind", LOOKALIKES)
def test_other_signals_are_not_fitted(kind, air, band):
    sent = LOOKALIKES[kind](air)
    for snr_db in (3, 30):
        segment = band(air.channel(sent / sent.std(), snr_db), -0.25, 0.25)
        for family in (OfdmFamily(), ChirpFamily()):
            assert not family.fit(segment, umid.Options(), -np.inf)


@given(st.sampled_from(["ofdm", "chirp"]), st.floats(1.1, 5), st.lists(st.integers(0, 600)))
def test_modulators_do_not_depend_on_the_chunks(scheme, oversampling, cuts):
    bits = np.random.default_rng(0).integers(2, size=600)
    modulator = umid.Modulator(scheme, oversampling, carrier=0.01)
    parts = [*map(modulator.process, np.split(bits, sorted(cuts))), modulator.flush()]
    whole = umid.modulate(bits, scheme, oversampling, carrier=0.01)
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-3)
    assert np.mean(abs(whole) ** 2) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("scheme", "count"), [("ofdm", 30_000), ("chirp", 1400)])
def test_the_blocks_carry_bits_across_windows(scheme, count, air, bits):
    sent, samples, received = bits(count), blocks.vector_sink_c(), blocks.vector_sink_b()
    graph = gr.top_block()
    graph.connect(blocks.vector_source_b(sent), umid.modulator(scheme, sync_word=WORD), samples)
    graph.run()
    noisy = air.channel(np.array(samples.data()), 20, 4, 0.1, 3000)
    graph = gr.top_block()
    demodulator = umid.demodulator(scheme, sync_word=WORD, window=1 << 15)
    graph.connect(blocks.vector_source_c(noisy), demodulator, received)
    graph.run()
    assert np.array_equal(received.data()[:count], sent)


@pytest.mark.parametrize(("scheme", "word"), [("ofdm", "subcarrier"), ("chirp", "sweep")])
def test_each_has_pictures_of_its_own(scheme, word, air, bits):
    sent = umid.modulate(bits(6000 if scheme == "ofdm" else 300), scheme)
    portrait = portray_strongest(air.channel(sent, 20, 4, 0.1, 3000), RATE, umid.Options())
    assert portrait.report.scheme == scheme
    assert word in portrait.charts["eye"].x_label
    assert len(portrait.charts["constellation"].x) > 40


@pytest.mark.parametrize(
    ("name", "kind", "rate", "truth"),
    [
        ("air/wifi_a_24m.dat", "cs16", 20e6, (250e3, 312.5e3, 52, "qam16")),
        ("openofdm_dot11n_19.5mbps.dat", "cs16", 20e6, (250e3, 312.5e3, None, "psk4")),
        ("air/lte_amari.dat", "cf32", 1.92e6, (14e3, 15e3, None, "psk4")),
        ("air/lte_rtlsdr.cf32", "cf32", 1.92e6, (14e3, 15e3, None, None)),
        ("air/kiwi_drm_kuwait.au", "cs16_be", 12001, (37.5, 46.875, None, None)),
        ("air/codec2_vk2tpm.wav", None, None, (50, 55.56, None, "psk4")),
    ],
)
def test_real_ofdm_is_measured(name, kind, rate, truth, recordings, strongest):
    recording = umid.open_recording(recordings / name, format=kind, sample_rate=rate)
    report = strongest(
        np.concatenate(list(recording.chunks()))[:200_000], recording.sample_rate
    ).as_dict()
    assert report["scheme"] == "ofdm"
    assert (report["symbol_rate"], report["subcarrier_spacing"]) == pytest.approx(
        truth[:2], rel=0.01
    )
    assert truth[2] in (None, report["subcarriers"])
    assert truth[3] in (None, report["subcarrier_scheme"])


def test_a_clipped_lora_packet_is_read(recordings):
    path = recordings / "air/lora_sf11_hello.cs8"
    found = umid.demodulate(
        np.concatenate(list(umid.open_recording(path, sample_rate=2e6).chunks())), 2e6
    )
    assert found.report.bandwidth == pytest.approx(125e3, rel=1e-3)
    shifts = found.bits.reshape(-1, 11) @ (1 << np.arange(11)[::-1])
    assert shifts[:8].tolist() == [0] * 6 + [8, 16]
    # The eight sweeps of a LoRa header take only every fourth shift.
    assert len(shifts) > 20
    assert len(set(shifts[8:16] % 4)) == 1


@pytest.mark.parametrize(
    "flags",
    [
        "ofdm --subcarriers 120 --cyclic-prefix 0.125 --subcarrier-scheme 16-QAM",
        "chirp --spreading-factor 6 --direction down",
    ],
)
def test_a_file_comes_back_through_the_commands(flags, tmp_path, rng):
    sent, recording, received = (tmp_path / name for name in ("sent", "air.cf32", "received"))
    sent.write_bytes(rng.bytes(1500))
    coding = ["--sync-word", WORD, "--sample-rate", "1M"]
    assert not main(
        ["modulate", str(sent), "-o", str(recording), *coding, "--scheme", *flags.split()]
    )
    assert not main(["demodulate", str(recording), "-o", str(received), *coding])
    assert received.read_bytes() == sent.read_bytes()
