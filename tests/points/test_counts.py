"""A count is true or null."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.hcmi import Counts, Features, count_levels
from gnuradio.umid.pictures.levels import counted_histograms
from gnuradio.umid.schemes import Waveform, find_scheme, schemes_of


def true_counts(points):
    on = points[abs(points) > 1e-9]
    amplitudes, phases = (len(np.unique(v.round(4))) for v in (abs(points), on / abs(on)))
    return amplitudes, 1 + (len(on) < len(points)), phases


def counted(symbols):
    counts = count_levels(Features(symbols.astype(np.complex64), np.full(len(symbols), np.nan)))
    return counts.amplitudes, counts.normalized_amplitudes, counts.phases


def tones_counted(frequency):
    return count_levels(Features(np.ones(len(frequency), complex), frequency, True)).frequencies


@pytest.mark.parametrize("scheme", schemes_of(Waveform.LINEAR), ids=lambda scheme: scheme.name)
def test_no_count_of_points_is_false_at_any_snr(scheme, air, rng):
    truth = true_counts(scheme.points)
    for snr_db in range(4, 46, 2):
        counts = counted(air.channel(rng.choice(scheme.points, 3000), snr_db))
        assert all(said in (None, true) for said, true in zip(counts, truth, strict=True)), snr_db
        assert counts == truth or snr_db < 32 or scheme.order > 32


@pytest.mark.parametrize("tones", [2, 5, 16, 65, 128])
def test_tones_are_counted_until_noise_merges_them(tones, rng):
    sent = rng.integers(tones, size=2500) - (tones - 1) / 2
    assert tones_counted(sent + 0.1 * rng.normal(size=len(sent))) == tones
    assert tones_counted(sent + 0.6 * rng.normal(size=len(sent))) is None


def test_too_few_symbols_to_show_every_tone_give_no_count(rng):
    assert tones_counted(rng.permutation(np.repeat(np.r_[-12:0, 2:12], 4)) + 0.0) is None


@pytest.mark.parametrize("tones", [2, 4])
def test_tones_that_fall_short_through_shaping_are_not_more_tones(tones, rng):
    sent = rng.integers(tones, size=3000) - (tones - 1) / 2
    shaped = np.convolve(sent, [0.3 / tones, 1 - 0.6 / tones, 0.3 / tones], "same")
    assert tones_counted(2 * shaped + 0.02 * rng.normal(size=len(sent))) == tones


def test_a_keyed_carrier_that_leaks_and_overshoots_has_two_amplitudes(rng):
    levels = np.where(rng.integers(2, size=600), rng.choice([0.9, 1, 1.1], 600), 0.15)
    assert counted(levels + 0.005 * rng.normal(size=600))[:2] == (2, 2)


def test_a_rare_level_is_not_passed_over_as_outliers(air, rng):
    levels = rng.choice([0.3, 1, 1.7], 2000, p=[0.06, 0.47, 0.47])
    assert counted(air.channel(levels, 30))[0] in (None, 3)


@pytest.mark.parametrize("scheme", ["pam4", "psk2", "qam16", "pi4dqpsk"])
def test_a_linear_scheme_has_one_frequency(scheme, air):
    [report] = umid.identify(air.channel(air.send(scheme, 1500, 5)[1], 32, 5, 0.1))
    assert (report.scheme, report.counts.frequencies) == (scheme, 1)


def test_tones_have_no_phases(air):
    [report] = umid.identify(air.channel(air.send("fsk4", 600, 16)[1], 25, 16))
    assert (report.counts.frequencies, report.counts.phases) == (4, None)


def test_what_the_detector_dropped_is_not_counted(rng):
    levels = rng.integers(2, size=500) + 0.05 * rng.normal(size=500)
    envelope = Features(abs(levels) + 0j, np.full(500, np.nan), has_phase=False)
    discriminated = Features(np.ones(500, complex), levels, are_tones=True, has_amplitude=False)
    assert count_levels(envelope) == Counts(2, 2, None, None)
    assert count_levels(discriminated) == Counts(None, None, None, 2)


def test_the_pictures_give_the_counts_of_the_report(air, rng):
    symbols = air.channel(rng.choice(find_scheme("star8").points, 1000), 30)
    charts = counted_histograms(Features(symbols, np.full(1000, np.nan)), Counts(2, 1, None, None))
    assert (charts["amplitude"].title, len(charts["amplitude"].marks)) == ("Amplitude: 2 levels", 2)
    assert (charts["phase"].title, charts["phase"].marks) == ("Phase: no clear levels", ())


def test_a_few_stray_values_are_not_each_a_level(rng):
    assert {counted(rng.uniform(0, 2, 14))[0] for _ in range(20)} == {None}


def test_the_silence_around_a_burst_is_not_a_level(air, rng):
    assert counted(air.channel(np.pad(rng.choice([-1, 1], 300), 5), 30))[0] in (None, 1)


def test_a_slightly_uneven_amplitude_is_one_level(rng):
    amplitudes = 1 + rng.choice([-0.03, 0.03], 4000) + 0.021 * rng.normal(size=4000)
    assert counted(amplitudes)[0] == 1


def test_levels_that_leave_many_values_astray_are_not_counted(rng):
    tones = np.where(rng.random(2000) < 0.2, rng.uniform(-6, 6, 2000), rng.choice([-1, 1], 2000))
    assert tones_counted(tones + 0.05 * rng.normal(size=2000)) is None


def test_unequal_tones_are_not_levels_of_amplitude(air, rng):
    tones = rng.integers(2, size=1000)
    counts = count_levels(Features(air.channel(1.0 + tones, 30), tones - 0.5, are_tones=True))
    assert (counts.amplitudes, counts.frequencies) == (None, 2)
