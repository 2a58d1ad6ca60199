"""What the figures show, and what they say of it."""

import re

import numpy as np
import pytest

QUICK = {
    "error-rates": {"schemes": ("psk4", "fsk2"), "ebn0": (0,), "shown": (20,)},
    "offsets": {"ebn0": (0,), "phases": (0,), "frequencies": (1, 100), "seconds": 0.032768},
    "converters": {"ebn0": 0, "cutoffs": (1,), "instants": (0,)},
    "equalizers": {"channels": ((1, 0.1),), "ebn0": (0,), "shown": 30},
    "system": {"schemes": ("psk4",), "ebn0": (0,)},
    "keying": {},
    "speech": {"seconds": 0.05},
}


@pytest.fixture(scope="module")
def figures(experiment):
    return {name: experiment(name, errors=1, **chosen).figures for name, chosen in QUICK.items()}


def panels_of(figure):
    return [panel for row in figure for panel in row]


def cloud(panel):
    return panel.traces[0].x + 1j * panel.traces[0].y


@pytest.mark.parametrize("name", QUICK)
def test_constellations_and_eyes_name_their_case_and_draw_psk4_on_the_diagonals(figures, name):
    shown = [panel for figure in figures[name].values() for panel in panels_of(figure)]
    shown = [panel for panel in shown if panel.scale == "square" or panel.traces[0].style == "eye"]
    assert shown
    for panel in shown:
        assert re.match(r"[a-z]+\d+, (E[sb]/N0 \d+ dB|no noise)", panel.title)
        if panel.title.startswith("psk4") and panel.scale == "square" and "Hz" not in panel.title:
            assert np.mean(cloud(panel) ** 4).real < -0.8


def test_fsk2_is_two_orthogonal_points_in_the_noise_that_is_named(figures):
    points = cloud(figures["error-rates"]["constellations"][1][0])
    errors = points - np.where(points.real > points.imag, 1, 1j)
    assert np.mean(abs(errors) ** 2) == pytest.approx(10 ** (-20 / 10), rel=0.1)


def test_the_eye_is_open_in_the_middle_by_what_the_noise_leaves(figures):
    ((eye,),) = figures["error-rates"]["eyes"]
    middle = abs(eye.traces[0].y[eye.traces[0].x == 0])
    assert (middle.mean(), middle.std()) == pytest.approx((0.5**0.5, (10**-2.5 / 2) ** 0.5), 0.15)


def test_a_frequency_error_smears_the_points_over_the_angle_that_it_turns(figures):
    for panel, hertz in zip(figures["offsets"]["drifting"][0], (1, 100), strict=True):
        turns = 4 * hertz * 0.032768
        expected = -np.sinc(turns) * np.exp(1j * np.pi * turns)
        assert np.mean(cloud(panel) ** 4) == pytest.approx(expected, abs=0.06)


def test_the_speech_modulators_branches_follow_its_bits_and_add_up(figures):
    nrz, in_phase, quadrature, both = panels_of(figures["speech"]["modulator"])
    bits, levels = "".join(nrz.traces[-1].texts), {"00": 3, "01": 1, "11": -1, "10": -3}
    assert len(bits) == 20
    for branch, first in ((in_phase, 0), (quadrature, 2)):
        expected = [levels[bits[at : at + 2]] for at in range(first, 20, 4)]
        assert branch.traces[1].y[::250] == pytest.approx(expected, abs=1e-5)
    assert both.traces[0].y == pytest.approx(
        in_phase.traces[0].y + quadrature.traces[0].y, abs=1e-3
    )
    labelled = figures["speech"]["speech"][0][0]
    points = [levels[text[:2]] + 1j * levels[text[2:]] for text in labelled.traces[0].texts]
    assert cloud(labelled) == pytest.approx(points, abs=1e-5) and len(set(points)) == 16
