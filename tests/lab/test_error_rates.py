"""Theory against the textbook's formulas, and simulation against theory."""

import numpy as np
import pytest
from gnuradio.umid.lab import theory
from gnuradio.umid.lab.counting import Bench, Tally
from gnuradio.umid.lab.link import Link
from gnuradio.umid.lab.modem import Modem
from gnuradio.umid.schemes import CATALOGUE, constellation, find_scheme
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

DIGITAL = [name for name, scheme in CATALOGUE.items() if scheme.order]
DIGITAL = [name for name in DIGITAL if name not in ("fsk16", "fsk32", "fsk64")]


def q(x):
    return erfc(x / np.sqrt(2)) / 2


def rate(name, ebn0, **more):
    scheme = find_scheme(name)
    return theory.bit_error_rate(scheme, ebn0 * scheme.bits_per_symbol, **more)


EXACT = {
    "psk2": lambda g: q(np.sqrt(2 * g)),
    "psk4": lambda g: q(np.sqrt(2 * g)),
    "oqpsk": lambda g: q(np.sqrt(2 * g)),
    "ask2": lambda g: q(np.sqrt(g)),
    "fsk2": lambda g: q(np.sqrt(g)),
    "pi4dqpsk": lambda g: 2 * q(np.sqrt(2 * g)) * q(-np.sqrt(2 * g)),
    "qam16": lambda g: q(np.sqrt(0.8 * g) * np.array([1, 3, 5])) @ [3, 2, -1] / 4,
}


@pytest.mark.parametrize("name", EXACT)
def test_theory_is_the_closed_form(name):
    for ebn0 in (0.1, 1, 10, 50):
        assert rate(name, ebn0) == pytest.approx(EXACT[name](ebn0), rel=1e-5, abs=0)


@pytest.mark.parametrize("esn0", [1, 10, 100])
def test_symbol_error_rates_are_the_closed_forms(esn0):
    rails = {"psk4": q(np.sqrt(esn0)), "qam16": 1.5 * q(np.sqrt(esn0 / 5))}
    expected = {name: 2 * rail - rail**2 for name, rail in rails.items()}
    for name, chance in (expected | {"fsk2": q(np.sqrt(esn0))}).items():
        found = theory.symbol_error_rate(find_scheme(name), esn0)
        assert found == pytest.approx(chance, rel=1e-5, abs=0)


def test_theory_meets_the_usual_approximations_where_errors_are_rare():
    assert rate("psk8", 20) == pytest.approx(erfc(np.sqrt(60) * np.sin(np.pi / 8)) / 3, rel=1e-3)
    assert rate("fsk8", 16) == pytest.approx(4 * q(np.sqrt(48)), rel=1e-2, abs=0)


@given(st.integers(0, 2**32), st.integers(2, 12), st.floats(-3, 3))
def test_transitions_are_those_of_nearest_point_decisions(seed, order, phase):
    rng = np.random.default_rng(seed)
    scheme = constellation("any", rng.normal(size=(order, 2)) @ [1, 1j])
    noisy = scheme.points[0] * np.exp(1j * phase) + rng.normal(size=(5000, 2)) @ [0.5, 0.5j]
    decided = np.bincount(abs(noisy[:, None] - scheme.points).argmin(1), minlength=order)
    assert theory.transitions(scheme, 2, phase)[0] == pytest.approx(decided / 5000, abs=0.03)


@pytest.mark.parametrize("name", DIGITAL)
def test_every_scheme_is_within_its_interval_of_theory(name, agrees):
    modem = Modem(name)
    ebn0_db = 10 * np.log10(theory.ideal_esn0(modem.scheme, 0.01) / modem.width)
    row = Link(modem).measure(round(ebn0_db), Bench(errors=600), in_full=True)
    assert row["ser"] == pytest.approx(row["ser_theory"], rel=0.2)
    assert row["errors"] >= 600
    assert agrees(row, row["theory"])


@pytest.mark.parametrize("cluster", [1, 8])
def test_the_interval_holds_the_truth_95_times_in_100_even_when_errors_cluster(cluster, rng):
    held = 0
    for _ in range(400):
        tally = Tally()
        tally.add(np.repeat(rng.random((32, 128)) < 0.02, cluster, axis=1))
        held += tally.interval[0] <= 0.02 <= tally.interval[1]
    assert 0.92 <= held / 400 <= 0.99


def test_no_errors_give_the_rule_of_three_point_seven():
    row = Link(Modem("gmsk")).measure(100, Bench(max_bits=1))
    assert (row["ber"], row["ber_low"]) == (0, 0)
    assert row["ber_high"] == pytest.approx(-np.log(0.025) / row["bits"], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "ebn0", "factor"), [("psk4", 5, 3 / 2), ("psk8", 8, 7 / 4), ("qam16", 8, 4 / 3)]
)
def test_natural_labels_are_worse_by_the_bits_that_neighbours_differ_in(
    experiment, name, ebn0, factor
):
    results = experiment("error-rates", 2500, schemes=(name,), ebn0=(ebn0,), shown=(10,))
    (row,) = results.tables["natural-labels"]
    assert row["theory_factor"] == pytest.approx(factor, rel=0.005)
    assert row["factor"] == pytest.approx(factor, rel=0.1)


def test_fsk2_has_half_its_power_in_two_lines_only_at_a_whole_spacing(experiment):
    def tables(spacing):
        return experiment("error-rates", schemes=("fsk2",), ebn0=(0,), spacing=spacing).tables

    lines = tables(1.0)["fsk2-lines"]
    assert [line["bit_rates"] for line in lines] == [-0.5, 0.5]
    assert [line["share_of_power"] for line in lines] == pytest.approx([0.25, 0.25], abs=0.01)
    assert "fsk2-lines" not in tables(0.7)


def test_phase_and_frequency_errors_cost_what_the_turned_rails_predict(experiment, agrees):
    def expected(degrees):
        rails = np.radians(np.add.outer([45, 135], degrees))
        return np.mean(q(2 * 10**0.2 * np.sin(rails)))

    tables = experiment("offsets", ebn0=(4,), seconds=0.131072, frequencies=(0.5, -10)).tables
    for row in tables["phase"]:
        assert row["theory"] == pytest.approx(expected(row["phase_deg"]), rel=1e-5)
        assert agrees(row, row["theory"])
    for row in tables["frequency"]:
        sweep = 360 * row["frequency_hz"] * np.linspace(0, 0.131072, 10_000)
        assert row["theory"] == pytest.approx(expected(sweep), rel=2e-3)
        assert row["ber"] == pytest.approx(row["theory"], rel=0.05)


def test_the_blind_receiver_is_within_half_a_decibel():
    row = Link(Modem("psk4"), 70, 0.02, 0.3, blind=True).measure(6, Bench(errors=100))
    assert rate("psk4", 10**0.65) < row["ber"] < rate("psk4", 10**0.55)
