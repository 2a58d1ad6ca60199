from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.keyed.description import CONCLUSIVE_SNR, leaves_no_doubt
from gnuradio.umid.modems.keyed.family import KeyedFamily
from gnuradio.umid.modems.keyed.tones import find_edge
from gnuradio.umid.modems.noncoherent.runs import Runs, find_grid
from gnuradio.umid.modems.noncoherent.two_tones import fit_two_tones
from gnuradio.umid.schemes import find_scheme
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

FAMILY, BINARY = KeyedFamily(), ("fsk2", "msk", "gmsk")


def teleprinter(characters):
    """Half bits: a start bit, five of data, one and a half stop bits."""
    return np.concatenate([np.r_[np.r_[0, bits].repeat(2), 1, 1, 1] for bits in characters])


def characters_in(bits):
    """As a UART reads them, from the first start bit on."""
    found, at = [], 0
    while at + 6 < len(bits):
        found += [] if bits[at] else [tuple(bits[at + 1 : at + 6])]
        at += 1 if bits[at] else 7
    return found


def share_read(bits, characters):
    """Of the sent characters, those that come with the next two."""
    got, sent = characters_in(bits), list(map(tuple, characters))
    triples = {tuple(got[n : n + 3]) for n in range(len(got))}
    return np.mean([tuple(sent[n : n + 3]) in triples for n in range(len(sent) - 2)])


@pytest.mark.parametrize(("shift", "snr_db"), [(1.0, 24), (3.74, 18), (17, 22)])
def test_one_and_a_half_stop_bits_leave_the_rate_of_the_bits(shift, snr_db, tones, air, rng):
    characters = rng.integers(2, size=(100, 5))
    sent = tones.keyed(np.r_[[1] * 30, teleprinter(characters), 1, 1], 40, shift / 2)
    found = umid.demodulate(air.channel(sent, snr_db, 80, 0.2, 3000), 4000)
    assert found.report.scheme == "fsk2"
    assert found.report.symbol_rate == pytest.approx(50, rel=0.01)
    assert share_read(found.bits, characters) > 0.97


@pytest.fixture
def fading(tones, air, rng):
    """Each tone in turn vanishes for a hundred symbols, between stretches of noise."""
    characters = rng.integers(2, size=(150, 5))
    gains = [[1, 1, 0, 0, 1, 1, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, 1, 1, 0, 0, 1, 1]]
    sent = tones.keyed(np.r_[[1] * 8, teleprinter(characters)], 12, 4.5, gains=gains)
    return characters, air.channel(sent, 24, 24, gap=1000)


def test_one_tone_carries_the_text_while_the_other_fades(fading, tones):
    characters, samples = fading
    fit = tones.fit(FAMILY, samples, 0.45)
    assert fit.symbol_rate == pytest.approx(1 / 24, rel=0.01)
    assert share_read(tones.read(fit, samples).decisions, characters) > 0.9


def test_chunks_do_not_change_the_decisions(fading, tones):
    samples = fading[1]
    fit = tones.fit(FAMILY, samples, 0.45)
    whole, cut = (tones.read(fit, samples, chunks).decisions for chunks in (1, 300))
    assert np.array_equal(whole, cut)


@pytest.mark.parametrize("emphasis", [([1], [1, -0.9]), ([1, -0.95], [1])])
def test_audio_with_unequal_tones_after_a_long_idle_tone(emphasis, tones, air, rng):
    bits = np.r_[np.zeros(3000, int), rng.integers(2, size=600)]
    sent = tones.keyed(bits, 18.375, 1000 / 1200)
    audio = signal.lfilter(*emphasis, air.channel(sent, 60, 18, 1700 / 22050).real)
    audio = audio / audio[-9000:].std() + 0.1 * rng.normal(size=len(audio))
    found = umid.demodulate(audio, 22050)
    assert found.report.scheme == "fsk2"
    assert found.report.symbol_rate == pytest.approx(1200, rel=5e-3)
    assert tones.holds(found.bits, bits[2990:-2])


def manchester(bits):
    return np.c_[bits, 1 - bits].ravel()


PAYLOADS = {
    "short": lambda rng: np.r_[[1, 0] * 4, rng.integers(2, size=56)],
    "long preamble": lambda rng: np.r_[[1, 0] * 400, rng.integers(2, size=100)],
    "mostly zeros": lambda rng: np.r_[[1, 0] * 12, rng.random(300) < 0.2, 1],
    "one word over and over": lambda rng: np.tile(rng.integers(2, size=32), 30),
    "flags": lambda rng: np.r_[([1] * 7 + [0]) * 40, rng.integers(2, size=200)],
    "manchester": lambda rng: np.r_[[1, 0] * 8, manchester(rng.integers(2, size=100))],
    "pulse widths": lambda rng: np.ravel([(1, bit, 0) for bit in rng.integers(2, size=70)]),
}


@pytest.mark.parametrize(("spacing", "bt"), [(0.7, 0.5), (1, None), (6, 1)])
@pytest.mark.parametrize("kind", PAYLOADS)
def test_the_clock_is_that_of_the_chips(kind, spacing, bt, tones, air, rng):
    bits = PAYLOADS[kind](rng).astype(int)
    found = umid.demodulate(air.channel(tones.keyed(bits, 20.4, spacing, bt), 26, 20.4, 0.1, 3000))
    assert found.report.scheme in BINARY
    assert found.report.symbol_rate == pytest.approx(1 / 20.4, rel=0.01)
    assert tones.holds(found.bits, bits[2:-2])


def test_the_glides_between_two_tones_are_no_more_tones(tones, air, rng):
    bits = np.r_[
        rng.integers(2, size=600), np.tile([1, 0], 20).repeat(8), rng.integers(2, size=900)
    ]
    fit = tones.fit(FAMILY, air.channel(tones.keyed(bits, 30, 6, 1), 35, 30), 0.235)
    assert (fit.name, fit.symbol_rate) == ("fsk2", pytest.approx(1 / 30, rel=1e-3))


def test_two_amplitudes_of_one_tone_are_not_two_tones(tones, air, rng):
    sent = np.where(rng.random(300) < 0.5, 1, 0.3).repeat(40)
    assert tones.fit(FAMILY, air.channel(sent, 30, 40), 0.2) is None


@given(st.floats(4, 400), st.floats(-0.15, 0.15), st.integers(0, 1000))
def test_runs_give_their_period_despite_a_bias(period, bias, seed):
    rng, is_high = np.random.default_rng(seed), np.arange(120) % 2 > 0
    units = rng.geometric(0.5, 120) + bias * (2 * is_high - 1) + 0.03 * rng.normal(size=120)
    assert find_grid(Runs(units * period, is_high)).period == pytest.approx(period, rel=0.01)
    assert find_grid(Runs(period * (1 + rng.exponential(size=120)), is_high)) is None


@pytest.mark.parametrize(("others", "is_fitted"), [(0.0, True), (0.55, False)])
def test_two_tones_must_explain_the_signals_power(others, is_fitted, tones, air, rng):
    """As two formants of a voice do not."""
    keyed = tones.keyed(rng.integers(2, size=600), 40, spacing=4)
    between = signal.sosfilt(signal.butter(4, 0.03, output="sos"), air.gaussian(len(keyed)))
    samples = air.channel(keyed + others * between / between.std(), 35, 40)
    family = SimpleNamespace(
        fit=lambda part, options, _: fit_two_tones(part, options, [find_scheme("fsk2")])
    )
    fit = tones.fit(family, samples, 0.2)
    assert bool(fit and fit.adequacy > 0.5) == is_fitted


@pytest.mark.parametrize(("snr_db", "is_conclusive"), [(25, True), (11, False)])
def test_only_clean_tones_end_the_search(snr_db, is_conclusive, tones, air, rng):
    sent = tones.keyed(rng.integers(2, size=600), 20, spacing=2)
    fit = tones.fit(FAMILY, air.channel(sent, snr_db, 20), 0.2)
    assert (fit.name, fit.is_conclusive) == ("fsk2", is_conclusive)


def test_tones_that_follow_the_jumps_of_a_phase_do_not_end_the_search(tones, air, rng):
    sent = (1j ** rng.integers(4, size=1500)).repeat(10)
    fit = tones.fit(FAMILY, air.channel(sent, 30, 10), 0.7)
    assert fit.snr > CONCLUSIVE_SNR
    assert not leaves_no_doubt(fit)


def test_a_clock_that_jumps_between_packets_is_followed_as_one_signal(tones, air, rng):
    packets = rng.integers(2, size=(5, 700))
    halves = np.concatenate([np.r_[packet.repeat(2), [1] * 9] for packet in packets])
    samples = air.channel(tones.keyed(halves, 10, 1.4), 28, 20, 0.1)
    [report] = umid.identify(samples)
    assert (report.scheme, report.symbol_rate) == ("fsk2", pytest.approx(1 / 20, rel=5e-3))
    bits = umid.demodulate(samples).bits
    assert all(tones.holds(bits, packet[5:-5]) for packet in packets)


def test_four_close_tones_deep_in_noise_are_not_surely_two(air, rng):
    """As DMR sends them."""
    for _ in range(24):
        levels = umid.modulate(rng.integers(2, size=8000), "pam4", 10, rolloff=0.2).real
        sent = np.exp(2j * np.pi * np.cumsum(levels) * 0.03)
        reports = umid.identify(air.channel(sent, 5, 10, 0.05))
        assert not [r for r in reports if r.scheme in BINARY and r.confidence > 0.9]


@pytest.mark.parametrize("error", [-0.25, 0.25])
def test_weak_tones_outlive_a_first_timing_that_is_far_off(error, tones, air, rng, monkeypatch):
    def mistaken(samples, period, bandwidth):
        return find_edge(samples, period, bandwidth) + error * period

    monkeypatch.setattr("gnuradio.umid.modems.keyed.guesses.find_edge", mistaken)
    samples = air.channel(tones.keyed(rng.integers(2, size=4096), 11, 1.4), 7, 11)
    (report,) = umid.identify(samples, 11)
    assert (report.scheme, report.symbol_rate) == ("fsk2", pytest.approx(1, rel=1e-3))
