"""FSK as an FM receiver's audio gives it, through the filters of a speaker or a sound card."""

import numpy as np
import pytest
from gnuradio import umid
from scipy import ndimage, signal

RATE = 48_000


def audio_of(levels, per_symbol):
    return ndimage.gaussian_filter1d(np.repeat(levels, per_symbol).astype(float), per_symbol / 5)


@pytest.mark.parametrize(("name", "order", "per_symbol"), [("fsk2", 2, 5), ("fsk4", 4, 10)])
def test_de_emphasis_is_undone(name, order, per_symbol, rng, symbol_errors):
    levels = rng.integers(order, size=3000)
    audio = audio_of(levels - (order - 1) / 2, per_symbol) + 0.05 * rng.normal(
        size=3000 * per_symbol
    )
    found = umid.demodulate(signal.lfilter(*signal.butter(1, 500, fs=RATE), audio), RATE)
    assert found.report.scheme == name
    assert found.report.symbol_rate == pytest.approx(RATE / per_symbol, rel=1e-3)
    bits = (levels[:, None] >> np.arange(order // 2) & 1).ravel()
    assert symbol_errors(found.bits, bits, order // 2) < 0.01


def test_a_baseline_that_wanders_is_not_taken_for_noise(rng):
    audio = audio_of(rng.choice([-3, -1, 1, 3], 2000), 10) + 0.1 * rng.normal(size=20_000)
    steady, wandering = (
        umid.identify(each, RATE, discriminator=True)[0]
        for each in (audio, audio + 0.5 * np.sin(np.arange(20_000) / 400))
    )
    assert (steady.scheme, wandering.scheme) == ("fsk4", "fsk4")
    assert wandering.snr_db > min(steady.snr_db, 28) - 3


@pytest.mark.parametrize("starts_with_hiss", [False, True])
def test_each_packet_between_hiss_is_found_whatever_its_deviation(starts_with_hiss, rng):
    def packet(swing, per_symbol):
        levels = audio_of(rng.choice([-swing, swing], 1500), per_symbol)
        return levels + 0.03 * rng.normal(size=len(levels))

    hiss = [np.diff(rng.normal(size=count)) for count in (20_000, 30_000, 9000)]
    audio = [hiss[0], packet(0.3, 10), hiss[1], packet(1.5, 5), hiss[2], packet(0.6, 20)]
    reports = umid.identify(np.concatenate(audio[not starts_with_hiss :]), RATE, discriminator=True)
    assert [report.scheme for report in reports] == ["fsk2"] * 3
    assert [report.symbol_rate for report in reports] == pytest.approx([4800, 9600, 2400], rel=1e-3)


def test_a_loud_signal_beside_a_quiet_one_is_no_hiss(rng):
    slow, fast = audio_of(rng.choice([-1, 1], 1000), 40), audio_of(rng.choice([-1, 1], 5000), 4)
    audio = np.r_[slow, fast] + 0.005 * rng.normal(size=60_000)
    rates = [report.symbol_rate for report in umid.identify(audio, RATE, discriminator=True)]
    assert rates == pytest.approx([1200, 12_000], rel=1e-3)


def test_a_clean_packet_does_not_hide_a_noisy_one_in_the_hiss(rng):
    def packet(noise):
        return 0.3 * audio_of(rng.choice([-1, 1], 600), 40) + noise * rng.normal(size=24_000)

    hiss = [0.5 * rng.normal(size=count) for count in (40_000, 30_000, 30_000)]
    audio = np.concatenate([hiss[0], packet(0.003), hiss[1], packet(0.15), hiss[2]])
    reports = umid.identify(audio, RATE, discriminator=True)
    assert [report.scheme for report in reports] == ["fsk2"] * 2
