"""Off-air recordings, with no more help than their format and sample rate."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.cli import main
from scipy.signal import resample_poly

FOLDER = Path(__file__).parents[3] / "shared" / "recordings"
# Minutes long, so left to benchmarks/real_air.py.
LONG = ("air/sstv_m1.ogg", "air/wspr.wav")


def listed(*names):
    """Without the folder the list is empty, and pytest reports a skip."""
    lists = [FOLDER / f"{name}.json" for name in names if FOLDER.exists()]
    truths = {truth["name"]: truth for path in lists for truth in json.loads(path.read_text())}
    return [pytest.param(truth, id=name) for name, truth in truths.items() if name not in LONG]


def identified(truth, capfd, *flags):
    """The rows, strongest first. A receiver's audio must be recognised untold."""
    options = [option for option in truth["options"] if option != "--discriminator"]
    assert main(["identify", "--json", *flags, *options, str(FOLDER / truth["name"])]) == 0
    rows = [json.loads(line) for line in capfd.readouterr().out.splitlines()]
    return sorted(rows, key=lambda row: -row["length"] * 10 ** (row["power_db"] / 10))


def holds(bits, expected, width):
    """Whether the bits hold the expected ones, under some one-to-one relabelling."""

    def letters(digits):
        return "".join(
            chr(65 + int(digits[at : at + width], 2))
            for at in range(0, len(digits) - width + 1, width)
        )

    wanted = letters(expected)
    groups = {letter: number + 1 for number, letter in enumerate(dict.fromkeys(wanted))}
    pattern = "".join(
        "(.)" if wanted.index(letter) == at else f"(?:\\{groups[letter]})"
        for at, letter in enumerate(wanted)
    )
    found = re.finditer(f"(?={pattern})", letters(bits))
    return any(len(set(match.groups())) == len(groups) for match in found)


@pytest.mark.parametrize("truth", listed("manifest"))
def test_the_scheme_the_rate_and_the_known_bits(truth, capfd):
    rows = identified(truth, capfd, "--bits")
    strongest = rows[0]
    assert strongest["scheme"] in truth["schemes"]
    if rate := truth.get("symbol_rate"):
        assert strongest["symbol_rate"] == pytest.approx(rate, rel=truth["rate_tolerance"])
    if known := truth.get("bits"):
        assert any(holds(row.get("bits") or "", known, truth["bits_per_symbol"]) for row in rows)


@pytest.mark.parametrize("truth", listed("air", "sensors", "satellites"))
def test_the_strongest_signal_is_named_and_measured(truth, capfd):
    strongest = identified(truth, capfd)[0]
    assert strongest["scheme"] in truth["schemes"]
    measured = next(iter(strongest.get("inner") or [strongest]))
    for key, value in truth.get("parameters", {}).items():
        assert measured[key] == pytest.approx(value, rel=0.02)


def test_the_mean_spectrum_of_many_bursts_makes_no_more_signals(capfd, recordings):
    options = ["--format", "cs16", "--sample-rate", "20M"]
    rows = identified({"name": "air/wifi_a_24m.dat", "options": options}, capfd)
    assert [row["scheme"] for row in rows] == ["ofdm"]


def test_harmonics_of_a_sharply_keyed_clock_lose_at_another_sample_rate_too(recordings):
    recording = umid.open_recording(recordings / "urh_esaver.complex16s")
    samples = resample_poly(
        np.concatenate([chunk.copy() for chunk in recording.chunks()]), 147, 160
    )
    rates = [report.symbol_rate for report in umid.identify(samples, 1e6 * 147 / 160)]
    assert rates == pytest.approx([9600] * 3, rel=1e-3)


def test_the_spurs_beside_a_clipped_sensor_are_no_two_tones(recordings):
    recording = umid.open_recording(recordings / "sensors" / "door_bell_01_gfile002_250k.cu8")
    parts = np.concatenate([chunk.copy() for chunk in recording.chunks()]).view(np.float32)
    reports = umid.identify(parts.clip(-0.5, 0.5).view(np.complex64), 250e3)
    assert max(reports, key=lambda report: report.energy).scheme == "ask2"
    assert "fsk2" not in [report.scheme for report in reports]


@pytest.mark.parametrize("name", ["door_bell_01_gfile002", "oregon_scientific_01_BTHGN129"])
def test_a_spur_that_wobbles_with_a_sensor_is_not_am(name, recordings):
    recording = umid.open_recording(recordings / "sensors" / f"{name}_250k.cu8")
    reports = umid.identify(np.concatenate([chunk.copy() for chunk in recording.chunks()]), 250e3)
    assert {report.scheme for report in reports} - {"carrier", "unknown"} == {"ask2"}


def rows_of(name, capfd):
    [truth] = [each.values[0] for each in listed("manifest") if each.id == name]
    return identified(truth, capfd)


def test_a_weak_neighbour_on_the_same_clock_is_no_half_of_the_signal(capfd, recordings):
    strongest, neighbour, *_ = rows_of("gophertrunk_mmr-s9-cc.cfile", capfd)
    assert (strongest["scheme"], neighbour["scheme"]) == ("fsk4", "fsk4")
    assert neighbour["carrier"] - strongest["carrier"] == pytest.approx(-12_500, abs=200)


def test_a_teleprinter_that_pauses_between_sentences_is_one_row(capfd, recordings):
    assert [row["scheme"] for row in rows_of("horus_rtty_8n2.wav", capfd)] == ["fsk2"]


def test_dense_mode_s_replies_make_no_slower_signal(capfd, recordings):
    named = [row for row in rows_of("dump1090_modes1.bin", capfd) if row["confidence"] > 0.9]
    assert {(row["scheme"], row["symbol_rate"]) for row in named} == {("ask2", 2e6)}


@pytest.mark.parametrize(("up", "down"), [(3, 2), (5, 4), (2, 1), (147, 160)])
def test_steps_of_phase_are_no_tones_at_any_sample_rate(up, down, recordings):
    recording = umid.open_recording(recordings / "air" / "argos_packet.wav")
    samples = resample_poly(np.concatenate([*map(np.copy, recording.chunks())]), up, down)
    reports = umid.identify(samples, recording.sample_rate * up / down)
    assert max(reports, key=lambda report: report.energy).scheme == "pm"
