"""What comes and goes, but is no on-off keying, gets no fit."""

import numpy as np
import pytest
from gnuradio.umid.modems.envelope.timing import find_code
from scipy.signal import butter, lfilter

COUNT = 40_000


def slots(keyer, rng, samples=300):
    """Packets of two lengths, which alone would pass for a pulse code."""
    return keyer.keyed(np.c_[rng.choice([1, 3], 30), rng.choice([1, 2, 5], 30)].ravel(), samples)


def band_of_noise(air, count, width):
    noise = lfilter(*butter(4, width), air.gaussian(count))
    return noise / noise.std()


def test_the_slots_alone_are_on_off_keying(keyer, rng):
    assert keyer.fit(slots(keyer, rng))


@pytest.mark.parametrize("noise", [0.003, 0.3])
@pytest.mark.parametrize("content", ["gmsk", "fsk2", "psk2", "psk4", "noise"])
def test_packets_in_slots(content, noise, keyer, air, rng):
    key = slots(keyer, rng)
    if content == "noise":
        inside = band_of_noise(air, len(key), 0.2)
    else:
        inside = air.send(content, len(key) // 8 + 1, 8)[1][: len(key)]
    assert keyer.fit(key * inside, noise=noise) is None


@pytest.mark.parametrize("trial", range(8))
def test_a_spur_that_flickers(trial, keyer):
    rng = np.random.default_rng(trial)
    runs = rng.exponential(6, 80) + 0.3 if trial % 2 else rng.uniform(1, 18, 80)
    assert keyer.fit(keyer.keyed(runs, 40)) is None


def test_random_lengths_seldom_pass_for_a_code(rng):
    lengths = rng.uniform(5, 90, (200, 80))
    assert np.mean([find_code(each).evidence > 0 for each in lengths]) <= 0.01


def test_fast_flicker_is_not_chips_of_one_sample(keyer, rng):
    key = keyer.keyed(rng.uniform(2, 10, 160), 16)
    assert keyer.fit(key[: len(key) // 16 * 16].reshape(-1, 16).mean(axis=1), band=1.0) is None


def test_a_plain_rhythm(keyer):
    assert keyer.fit(keyer.keyed([2, 5] * 40, 60)) is None


def test_clicks_at_random(keyer, rng):
    assert keyer.fit(lfilter([8], [1, -0.9], rng.random(COUNT) < 0.002)) is None


def test_sparks_in_step_with_the_mains(keyer, rng):
    key = keyer.keyed(np.c_[np.ones(80), rng.choice([9, 19], 80)].ravel(), 20)
    pulse = np.cumsum(np.diff(key, prepend=0) > 0)
    assert keyer.fit(key * rng.uniform(0.5, 1.2, 81)[pulse]) is None


def test_speech_and_a_fading_tone(keyer, air):
    assert keyer.fit(air.speech(4, 8000) + 0j) is None
    assert keyer.fit(1 + 0.9 * air.speech(4, 8000)) is None
    assert keyer.fit(band_of_noise(air, COUNT, 0.005)) is None


@pytest.mark.parametrize("noise", [0.003, 0.1])
def test_fsk_with_a_weak_tone(noise, keyer, rng):
    bits = rng.integers(0, 2, 400).repeat(40)
    tones = (0.3 + 0.7 * bits) * np.exp(2j * np.pi * np.cumsum(0.05 * bits))
    assert keyer.fit(tones, noise=noise) is None


@pytest.mark.parametrize("scheme", ["ask4", "ask8", "star4", "psk2"])
def test_other_constellations(scheme, keyer, air):
    assert keyer.fit(air.send(scheme, 1000, 16, pulse="rectangular")[1]) is None


@pytest.mark.parametrize("levels", [[0, 1, 2, 3], [-1, 1], [2, 2]])
def test_other_signals_that_fill_the_band(levels, keyer, rng):
    assert keyer.fit(rng.choice(levels, 600) + 0j, noise=0.1, band=1.0) is None
