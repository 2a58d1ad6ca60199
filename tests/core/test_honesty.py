"""What is not in the catalogue is not given one of its names."""

import json
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.reception.classification import classifier
from gnuradio.umid.reception.classification.classifier import Classifier
from gnuradio.umid.reception.detection.search import whole_band
from gnuradio.umid.reception.detection.window import Window
from gnuradio.umid.schemes import CATALOGUE, constellation


def ring(count, radius=1):
    return radius * np.exp(2j * np.pi * np.arange(count) / count)


@pytest.fixture
def restored_catalogue():
    before = dict(CATALOGUE)
    yield
    CATALOGUE.clear()
    CATALOGUE.update(before)


@pytest.mark.parametrize("count", [0, 1, 7, 70, 700, 20_000, 300_000])
@pytest.mark.parametrize("is_real", [False, True])
def test_noise_is_noise(count, is_real, air):
    noise = air.gaussian(count)
    [report] = umid.identify(noise.real if is_real else noise)
    assert (report.scheme, report.length) == ("noise", count)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1 + 1j])
def test_a_dead_input_is_noise_in_strict_json(value):
    [report] = umid.identify(np.full(5000, value, np.complex64))
    assert json.loads(json.dumps(report.as_dict(), allow_nan=False))["scheme"] == "noise"


@pytest.mark.parametrize("snr_db", [-10, 40])
def test_a_bare_carrier_is_a_carrier(snr_db, air):
    [report] = umid.identify(air.channel(np.ones(50_000), snr_db, carrier=0.123), 1000)
    assert (report.scheme, round(report.carrier, 2)) == ("carrier", 123)


def test_a_repeated_sweep_is_not_fm(air):
    sweep = np.exp(2j * np.pi * np.cumsum((np.arange(40_000) % 400 / 400 - 0.5) / 5))
    assert [report.scheme for report in umid.identify(air.channel(sweep, 15))] == ["chirp"]


def test_a_strange_constellation_is_counted_learned_and_then_demodulated(
    air, symbol_errors, restored_catalogue
):
    points = np.r_[ring(5), ring(5, 2), ring(5, 3)]
    labels = np.random.default_rng(1).integers(15, size=3000)
    bits = (labels[:, None] >> np.arange(4)[::-1] & 1).ravel()
    received = air.channel(umid.modulate(bits, constellation("sent", points), 6), 24, 6, 0.1)
    [report] = umid.identify(received)
    assert (report.scheme, report.counts.amplitudes, report.counts.phases) == ("unknown", 3, 5)
    assert len(report.details["points"]) == 15

    umid.add_constellation("learned", [complex(*point) for point in report.details["points"]])
    result = umid.demodulate(received)
    assert result.report.scheme == "learned"
    assert symbol_errors(result.bits, bits, 4) < 0.002


@pytest.mark.parametrize("spokes", [5, 7])
def test_points_unlike_any_in_the_catalogue_are_learned(air, rng, spokes):
    points = np.r_[0, ring(spokes)]
    scheme = constellation("sent", points)
    labels = rng.integers(len(points), size=1500)
    bits = (labels[:, None] >> np.arange(scheme.bits_per_symbol)[::-1] & 1).ravel()
    [report] = umid.identify(air.channel(umid.modulate(bits, scheme, 6), 27, 6, 0.1))
    assert (report.scheme, len(report.details["points"])) == ("unknown", len(points))


def test_only_the_candidates_are_named(air):
    received = air.channel(air.send("psk4", 1000, 6)[1], 20, 6)
    assert umid.identify(received, candidates=["8PSK", "fsk2"])[0].scheme in ("psk8", "unknown")


def test_confidence_is_the_chance_of_being_right(air, rng):
    """At 6 dB and 200 symbols many answers are guesses, and must say so."""
    names = [name for name, scheme in CATALOGUE.items() if scheme.family in ("qam", "star", "ask")]
    trials = []
    for name in names * 8:
        symbols = air.channel(rng.choice(CATALOGUE[name].points, 200), 6)
        [report] = umid.identify(symbols, 1, symbol_rate=1, carrier=0)
        trials.append((report.confidence, report.scheme == name))
    confidence, is_right = np.transpose(trials)
    assert is_right.mean() < 0.7
    assert confidence.mean() == pytest.approx(is_right.mean(), abs=0.1)
    assert is_right[confidence > 0.8].mean() > 0.8


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"symbol_rate": 2}, "exceeds the sample rate"),
        ({"carrier": 0.7}, "carrier"),
        ({"method": "magic"}, "likelihood, staged, table"),
        ({"scheme": "psk3"}, "psk3"),
        ({"discriminator": True}, "real"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, cause):
    with pytest.raises(umid.UmidError, match=cause):
        umid.identify(np.ones(100, complex), **options)


def test_a_chance_fit_to_a_flat_spectrum_is_noise(air, monkeypatch):
    """Once in some hundred windows of noise a family finds faint symbols; here it always does."""
    samples = air.channel(air.send("psk4", 2000, 4)[1], 20, 4).astype(np.complex64)
    found = Classifier(Window(samples), umid.Options(), 1.0).signal(whole_band(samples)).verdict
    monkeypatch.setattr(classifier, "identify", lambda *_: replace(found, margin=0.002))
    assert [report.scheme for report in umid.identify(air.gaussian(8000))] == ["noise"]


@pytest.mark.parametrize("order", [4, 8])
def test_rectangular_amplitudes_are_counted_though_the_band_cuts_their_sidelobes(order, air, rng):
    for per_symbol in range(9, 17):
        levels = rng.integers(order, size=4000).repeat(per_symbol)
        [report] = umid.identify(
            air.channel(levels / np.sqrt(np.mean(levels**2)), 12, per_symbol, 0.1)
        )
        assert report.scheme == f"ask{order}"
