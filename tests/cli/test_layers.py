"""Signals inside signals, and what the user is told about the reception."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.umid.analysis import layers
from gnuradio.umid.analysis.wording import remark

NAME = "x_48k.cf32"


@pytest.fixture
def sent(air):
    """The bits of Bell 202 tones at 1200 Bd, on narrow fm."""
    bits = air.rng.integers(2, size=1500)
    audio = np.sin(2 * np.pi * np.cumsum(np.repeat(1200 + 1000 * bits, 40)) / 48e3)
    air.scene(70_000, (5000, 0.5 * np.exp(2j * np.pi * np.cumsum(audio) * 3e3 / 48e3))).tofile(NAME)
    return "".join(map(str, bits[20:-20]))


def test_an_inner_signal_has_its_bits_its_row_and_its_annotation(umid, sent):
    ((inner,),) = (row["inner"] for row in umid(f"identify {NAME} --json --bits --annotate").rows)
    assert inner["scheme"] == "fsk2" and sent in inner["bits"] and "bits_cut" not in inner
    (annotation,) = json.loads(Path("x_48k.sigmf-meta").read_text())["annotations"]
    assert [each["scheme"] for each in annotation["umid:inner"]] == ["fsk2"]
    assert "bits" not in annotation["umid:inner"][0]
    last = umid(f"identify {NAME}").out.splitlines()[-1].split()
    assert last[0] == ">" and "fsk2" in last


def test_inner_bits_past_the_limit_are_marked_as_cut(umid, sent, monkeypatch):
    monkeypatch.setattr(layers, "MOST_INNER_BITS", 500)
    (inner,) = umid(f"identify {NAME} --json --bits").rows[0]["inner"]
    assert len(inner["bits"]) == 500 and inner["bits_cut"]


def test_demodulate_writes_the_inner_bits(umid, sent):
    assert umid(f"demodulate {NAME} --inner --write text -o bits").status == 0
    assert sent in Path("bits").read_text()
    assert "drop --inner" in umid(f"demodulate {NAME} --inner --layers 0 -o none").err


def test_a_receivers_audio_is_said_to_be_so_unless_told(umid, air):
    levels = np.convolve(np.repeat(air.rng.choice([-0.4, 0.4], 3000), 10), np.ones(6) / 6)
    (levels + 0.02 * air.rng.normal(size=len(levels))).astype("f4").tofile("x_48k.f32")
    command = "identify x_48k.f32 --json --frequency 145M"
    guessed = umid(command)
    assert guessed.err.count("receiver's audio") == 1 and guessed.rows[0]["frequency"] == 145e6
    assert "receiver's audio" not in umid(command, "--discriminator").err
    assert not any("discriminator" in row for row in umid(command, "--no-discriminator").rows)
    assert umid(command, "--discriminator", "--no-discriminator").status == 2


def test_clipping_is_told_once(umid, air):
    bursts = (
        (start, 1.3 * air.fsk(air.rng.integers(2, size=300), 20, 0.1)) for start in (3000, 15000)
    )
    values = air.scene(25_000, *bursts).view("f4")
    np.rint(values * 128 + 127.5).clip(0, 255).astype("u1").tofile("x_250k.cu8")
    for command in ("identify", "demodulate -o bits"):
        assert umid(f"{command} x_250k.cu8").err.count("lower the gain") == 1


def test_an_unknown_shows_what_was_measured():
    row = {"scheme": "unknown", "sample_rate": 48e3, "envelope": "steady", "clock_rate": 4800.0}
    assert remark(row) == "steady envelope, clock 4.8 kHz"
