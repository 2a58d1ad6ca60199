import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.umid import open_recording

NAME = "gqrx_20240131_120000_433920000_1000000_fc.raw"


def tone(hertz, length=300_000):
    return np.exp(2j * np.pi * hertz / 1e6 * np.arange(length)).astype("c8")


def test_a_stretch_is_cut_exactly_and_keeps_its_time(umid, air):
    (samples := air.scene(300_000)).tofile(NAME)
    assert umid(f"convert {NAME} -o x.sigmf-data --start 0.125 --duration 0.15").status == 0
    np.testing.assert_array_equal(np.fromfile("x.sigmf-data", "c8"), samples[125_000:275_000])
    (capture,) = json.loads(Path("x.sigmf-meta").read_text())["captures"]
    assert capture["core:datetime"] == "2024-01-31T12:00:00.125000Z"


@pytest.mark.parametrize("band", ["-120k:-80k", "433.8M:433.84M"])
def test_a_band_is_centred_and_its_neighbour_left_out(umid, band):
    (tone(-90e3) + tone(-60e3)).tofile(NAME)
    result = umid(f"convert {NAME} -o x.sigmf-data --band {band}")
    assert "50 kS/s, centre 433.82 MHz" in result.err
    cut = open_recording("x.sigmf-data")
    assert (cut.sample_rate, cut.captures[0].frequency, cut.length) == (50e3, 433.82e6, 15_000)
    samples = np.concatenate(list(cut.chunks()))
    np.testing.assert_allclose(samples[100:-100], tone(10e3)[::20][100:-100], atol=0.005)


def test_a_band_of_real_samples_becomes_complex(umid):
    tone(110e3).real.copy().tofile("x_1000k.f32")
    assert "another sample rate" in umid("convert x_1000k.f32 -o y_1000k.cf32 --band 80k:120k").err
    expected = tone(10e3)[::20][100:-100] / 2
    np.testing.assert_allclose(np.fromfile("y_1000k.cf32", "c8")[100:-100], expected, atol=0.005)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--start 0.01", "of 0.001 s"),
        ("--duration 1e-9", "no samples"),
        ("--band 400k:600k", "433.42 MHz to 434.42 MHz"),
        ("--band 20k:10k", "from low to high"),
        ("--band 0:1", "100 Hz or more"),
        ("--band 20k", "not a band"),
    ],
)
def test_a_part_that_is_not_there_is_refused(umid, words, cause):
    tone(0, 1000).tofile(NAME)
    assert umid(f"convert {NAME} -o x.cf32 {words}").refuses(cause)
    assert not Path("x.cf32").exists()


def test_a_start_past_the_end_of_a_text_file_is_refused(umid):
    Path("x.csv").write_text("0.5,0.25\n" * 50)
    assert umid("convert x.csv -o x.cf32 --start 60").refuses("no samples")
