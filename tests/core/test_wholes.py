"""One transmission is one report: its tones, preamble, tail and by-products are no signals."""

import numpy as np
import pytest
from gnuradio import umid
from scipy import signal


def names(samples, rate=1.0):
    return [report.scheme for report in umid.identify(samples, rate)]


def test_tones_that_fade_apart_are_one_signal(air, rng):
    tones, time = rng.integers(4, size=1500).repeat(64), np.arange(96_000)
    gains = 1 + 0.8 * np.sin(time / 9000 + 1.6 * tones)
    sent = gains * np.exp(2j * np.pi * np.cumsum(tones - 1.5) * 2 / 64)
    assert names(air.channel(sent, 25, 64, gap=10_000)) == ["fsk4"]


@pytest.mark.parametrize("opening", [np.ones(300), np.resize([1, -1], 300)], ids=["bare", "dots"])
def test_a_preamble_belongs_to_its_burst(opening, air, rng):
    bits = np.r_[(opening > 0).repeat(2), rng.integers(2, size=3000)]
    [report] = umid.identify(air.channel(umid.modulate(bits, "psk4", 8), 25, 8, 0.1, gap=9000))
    assert (report.scheme, round(report.start, -3)) == ("psk4", 9000)


@pytest.mark.parametrize("beyond", [-300, 40, 200, 900])
@pytest.mark.parametrize("scheme", ["psk4", "fsk2"])
def test_a_tail_beyond_a_windows_edge_is_no_new_signal(scheme, beyond, air):
    window, sent = 1 << 15, air.send(scheme, 1500, 16)[1]
    lead = window * 7 // 8 - len(sent) + beyond
    receiver = umid.Receiver(window=window)
    pieces = receiver.process(air.channel(sent, 30, 16, 0.1, gap=(lead, 50_000)))
    assert [p.report.scheme for p in pieces + receiver.flush() if p.last] == [scheme]


def test_a_fade_does_not_cut_a_signal_in_two(air):
    sent = air.send("qam16", 12_000, 6)[1]
    noise = np.where(np.arange(len(sent)) < 45_000, 0.05, 0.5) * air.gaussian(len(sent))
    receiver = umid.Receiver(window=1 << 15)
    pieces = receiver.process(sent + noise) + receiver.flush()
    assert [piece.report.scheme for piece in pieces if piece.last] == ["qam16"]


def test_the_splatter_of_an_overdriven_amplifier_is_no_signal(air):
    sent = air.send("psk4", 1500, 30)[1]
    bent = sent / (1 + abs(sent / 0.9) ** 4) ** 0.25
    assert names(air.channel(bent, 60, 30, 0.1, gap=20_000)) == ["psk4"]


def test_a_spur_that_switches_with_a_burst_is_no_signal(air):
    sent = air.send("fsk2", 600, 40)[1]
    spur = 0.03 * np.exp(2j * np.pi * 0.27 * np.arange(len(sent)))
    assert names(air.channel(sent + spur, 50, 40, 0.1, gap=20_000)) == ["fsk2"]


@pytest.mark.parametrize("rate", [300, 1200])
def test_clipped_audio_of_psk2_is_neither_keying_nor_two_signals(rate, air):
    sent = air.send("psk2", 1200, 48e3 / rate, rolloff=1)[1]
    audio = air.channel(sent, 35, 48e3 / rate, 1500 / 48e3, gap=20_000).real
    [report] = umid.identify(audio.clip(-0.5, 0.5), 48e3)
    assert (report.scheme, round(report.symbol_rate)) == ("psk2", rate)


@pytest.mark.parametrize("trial", range(3))
def test_sparks_have_no_name(trial, air):
    rng = np.random.default_rng(trial)
    sparks = air.gaussian(1 << 17) * (rng.random(1 << 17) < 4e-4) * rng.exponential(40, 1 << 17)
    ringing = signal.lfilter([1], [1, -0.9j], sparks) + air.gaussian(len(sparks))
    assert set(names(ringing, 48e3)) <= {"unknown", "noise"}


def test_a_spur_that_drifts_and_flickers_is_a_carrier(air):
    time = np.arange(1 << 17) / 48e3
    spur = (1 + 0.1 * np.sin(9 * time)) * np.exp(2j * np.pi * (5e3 * time + 0.4 * np.sin(5 * time)))
    assert names(air.channel(spur, 0), 48e3) == ["carrier"]


def test_an_unknown_says_what_was_measured_and_is_not_sure(air):
    """Three transmitters share one clock and one channel."""
    sent = sum(air.channel(air.send("psk8", 4000, 8)[1], 30, 8, 1e-3 * n) for n in range(3))
    [report] = umid.identify(sent, 8e3)
    assert (report.scheme, report.details["envelope"]) == ("unknown", "varying")
    assert report.details["clock_rate"] == pytest.approx(1e3, rel=1e-3)
    assert report.confidence < 0.9


def test_a_signal_that_happens_to_switch_with_a_stronger_one_keeps_its_row(air):
    strong, weak = (
        air.send(name, 60_000 // n, n)[1][:60_000] for name, n in (("psk4", 30), ("psk2", 40))
    )
    both = strong + 0.1 * weak * np.exp(2j * np.pi * 0.3 * np.arange(60_000))
    assert sorted(names(air.channel(both, 45, 30, gap=9000))) == ["psk2", "psk4"]


def test_two_signals_in_a_receivers_passband_are_both_found(air, rng):
    hiss = signal.lfilter(signal.firwin(99, 0.3), 1, rng.normal(size=96_000))
    sent = (air.send("psk2", 1200, 80)[1][:96_000] for _ in range(2))
    tuned = (air.channel(each, 40, 80, at).real for each, at in zip(sent, (0.03, 0.1), strict=True))
    reports = umid.identify(np.dot([1, 0.5], list(tuned)) + 0.4 * hiss, 48e3)
    found = sorted((round(report.carrier), report.scheme) for report in reports)
    assert found == [(1440, "psk2"), (4800, "psk2")]


def test_a_late_narrow_signal_does_not_take_the_place_of_the_wide_one_under_it(air):
    wide, narrow = air.send("psk4", 100_000, 4)[1], air.send("psk2", 2200, 120)[1]
    wide[110_000:][: len(narrow)] += 0.4 * narrow * np.exp(0.2j * np.arange(len(narrow)))
    found = umid.demodulate(air.channel(wide, 25, 4))
    assert found.report.scheme == "psk4"
    assert len(found.bits) > 199_000


def test_a_signal_that_begins_late_in_a_passbands_noise_starts_there(air):
    sent = np.r_[np.zeros(150_000), air.send("psk2", 60_000, 4)[1]]
    floor = signal.lfilter(signal.firwin(99, 0.4), 1, air.gaussian(len(sent)))
    [report] = umid.identify(sent + floor + 0.05 * air.gaussian(len(sent)))
    assert (report.scheme, report.start) == ("psk2", pytest.approx(150_000, abs=300))
