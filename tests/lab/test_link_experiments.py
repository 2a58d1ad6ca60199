"""Loops, converters, equalizers and the complete system."""

import numpy as np
import pytest
from gnuradio.umid.lab.panels import column, grouped
from scipy import signal
from scipy.special import erf, erfc


@pytest.fixture(scope="module")
def loops(experiment):
    return experiment("loops", bandwidth=0.002, runs=16, ebn0=(5,)).tables


def cases(rows):
    return grouped(rows, "{detector} {esn0_db:g}")


def test_the_s_curves_are_the_detectors_means(loops):
    for name, rows in cases(loops["phase-s-curves"]).items():
        phase, size = np.radians(column(rows, "phase_deg")), 10 ** (rows[0]["esn0_db"] / 20)
        across, up = np.cos(phase + np.pi / 4), np.sin(phase + np.pi / 4)
        expected = (up * erf(size * across) - across * erf(size * up)) / np.sqrt(2)
        if name.startswith("costas"):
            expected = np.sin(4 * phase) / 4
        assert column(rows, "output") == pytest.approx(expected, abs=0.02)


def test_the_s_curves_have_the_right_zeros_and_slope(loops):
    for row in loops["detectors"]:
        # Wrong decisions flatten the decision-directed curve.
        size = np.sqrt(10 ** (row["esn0_db"] / 10) / 2)
        flattened = erf(size) - 2 * size * np.exp(-(size**2)) / np.sqrt(np.pi)
        assert row["slope"] == pytest.approx(1 if row["detector"] == "costas" else flattened, 0.04)
        assert (row["stable_zero_deg"], row["unstable_zero_deg"]) == pytest.approx((0, 45), abs=1)


def test_a_first_order_loop_holds_a_frequency_and_then_slips_as_adler_has_it(loops):
    rows, gain = cases(loops["frequency-s-curves"])["costas 30"], 4 * 0.002
    drift = 2e-6 * np.pi * np.array(column(rows, "ppm"))
    beat = np.sign(drift) * np.sqrt(np.maximum(drift**2 - (gain / 4) ** 2, 0))
    assert column(rows, "output") == pytest.approx((drift - beat) / gain, abs=0.01)


def test_transients_are_those_of_a_second_order_loop(loops):
    natural = 2 * 0.002 / (0.707 + 1 / (4 * 0.707))
    for row in loops["transients"]:
        assert abs(row["final_deg"]) < row["jitter_deg"]
        assert 0.85 < row["jitter_deg"] / row["least_jitter_deg"] < 1.9
        if row["esn0_db"] == 30 and row["start"] == "30 degrees":
            assert row["lowest_deg"] == pytest.approx(-0.208 * 30, rel=0.05)
        elif row["esn0_db"] == 30 and row["start"] == "30 ppm":
            assert row["highest_deg"] == pytest.approx(0.456 * 360 * 30e-6 / natural, rel=0.05)


def test_a_locked_loop_costs_nothing(loops, agrees):
    assert [agrees(row, erfc(10**0.25) / 2) for row in loops["rates"]] == [True, True]


def converted_error_rate(dac_cutoff, adc_cutoff, instant, ebn0):
    """Of psk4, from the spectra of one symbol and of the noise, in symbol rates."""
    frequency = np.arange(-6, 6, 1 / 256)
    folded = abs((frequency + 2) % 4 - 2)
    pulse = np.cos(np.pi / 2 * np.clip((folded - 0.325) / 0.35, 0, 1))

    def lowpass(cutoff):
        gain = signal.freqs(*signal.butter(4, cutoff, analog=True), frequency)[1]
        return gain * np.exp(2.6131j * frequency / cutoff)

    sent, receiver = (
        pulse * np.sinc(frequency / 4) * lowpass(dac_cutoff),
        pulse * lowpass(adc_cutoff),
    )
    times = np.arange(-6, 7) + instant
    taps = (np.exp(2j * np.pi * np.outer(times, frequency)) @ (sent * receiver)).real / 256
    noise = np.sum(abs(sent) ** 2) * np.sum(abs(receiver) ** 2) / 256**2 / ebn0
    neighbours = (np.arange(4096)[:, None] >> np.arange(12) & 1) * 2 - 1
    return np.mean(erfc((taps[6] + neighbours @ np.delete(taps, 6)) / np.sqrt(noise))) / 2


def test_converters_cost_what_their_spectra_predict(experiment, agrees):
    tables = experiment("converters", ebn0=4, cutoffs=(0.45, 3.0), instants=(-0.2, 0.2)).tables
    for row in (row for rows in tables.values() for row in rows):
        at = {"dac_cutoff": 1, "adc_cutoff": 1, "instant": 0}
        at |= {key: row[key] for key in at if key in row}
        assert agrees(row, converted_error_rate(**at, ebn0=10**0.4)), at


def test_equalizers_come_in_their_expected_order_and_reach_their_limits(experiment):
    tables = experiment("equalizers", ebn0=(0,)).tables
    for rows in grouped(tables["slicers"], "{channel}").values():
        assert column(rows, "equalizer") == ["none", "zero-forcing", "mmse", "decision-feedback"]
        assert (np.diff(column(rows, "snr_db")) > 0).all()
        assert column(rows[1:], "snr_db") == pytest.approx(column(rows[1:], "theory_db"), abs=0.1)
    # The inverse of [1, a] raises the noise by 1 / (1 - a**2).
    forced = 15 + 10 * np.log10((1 - 0.25**2) / (1 + 0.25**2))
    assert tables["slicers"][1]["theory_db"] == pytest.approx(forced)


def test_on_a_hard_channel_the_order_shows_in_the_error_rates(experiment):
    rows = experiment("equalizers", channels=((1, 0.8),), ebn0=(8,)).tables["rates"]
    none, forced, mmse, fed_back = rows
    for worse, better in ((none, forced), (forced, mmse), (mmse, fed_back)):
        assert worse["ber_low"] > better["ber_high"]


@pytest.mark.parametrize(
    ("scheme", "ebn0", "ideal", "equalizer"),
    [
        ("psk4", 4, lambda g: erfc(np.sqrt(g)) / 2, "mmse"),
        ("qam16", 8, lambda g: 3 / 8 * erfc(np.sqrt(0.4 * g)), "decision-feedback"),
    ],
)
def test_the_complete_system_is_within_half_a_decibel_of_ideal(
    experiment, scheme, ebn0, ideal, equalizer
):
    tables = experiment("system", 1000, schemes=(scheme,), ebn0=(ebn0,), equalizer=equalizer).tables
    (row,), (carrier,) = tables["rates"], tables["carrier"]
    assert 0 < row["loss_db"] < 0.5
    assert row["ber"] == pytest.approx(ideal(10 ** ((ebn0 - row["loss_db"]) / 10)), rel=1e-3)
    # No loop of this bandwidth has less jitter than 0.04 degrees at 30 dB.
    assert 0.03 < carrier["rms_phase_error_deg"] < 0.08
