import csv
import io
import json

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings.output import create
from gnuradio.umid.recordings.results import Csv, Finding, JsonLines
from gnuradio.umid.recordings.writing import Destination
from hypothesis import given
from hypothesis import strategies as st

READERS = {
    "x.cf32": lambda path: np.fromfile(path, "<c8"),
    "x.cs16": lambda path: np.fromfile(path, "<i2").reshape(-1, 2) @ [1, 1j] / 2**15,
    "x.wav": lambda path: soundfile.read(path)[0] @ [1, 1j],
    "x.flac": lambda path: soundfile.read(path)[0] @ [1, 1j],
    "x.sigmf-meta": lambda path: sigmf.fromfile(path).read_samples(),
}


@pytest.mark.parametrize("name", READERS)
def test_others_read_what_is_written(tmp_path, iq, name):
    Destination.of(tmp_path / name, is_complex=True).write(np.split(iq, 3), 8000)
    np.testing.assert_allclose(READERS[name](tmp_path / name), iq, atol=2**-15)


@pytest.mark.parametrize("name", ["x.cs16", "x.wav"])
def test_integers_clip_and_say_so(tmp_path, name):
    assert Destination.of(tmp_path / name, True).write([np.array([3 - 3j, 0.5], "c8")], 8000) == 1
    np.testing.assert_allclose(READERS[name](tmp_path / name), [1 - 1j, 0.5], atol=1e-4)


@pytest.mark.parametrize("name", ["x.f32", "x.mat", "x.sigmf", "missing/x.cf32"])
def test_an_unfit_name_is_refused(tmp_path, name):
    with pytest.raises(UmidError, match=name):
        Destination.of(tmp_path / name, is_complex=True)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    with pytest.raises(UmidError, match="--force"), create(path):
        pass
    with pytest.raises(KeyboardInterrupt), create(path, force=True) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@given(
    st.text(
        st.characters(exclude_categories=("Cc", "Cf", "Cs"), include_characters="\t\r\n"),
        min_size=2,
    )
)
def test_any_name_stays_text(name):
    row = {"file": name, "carrier": -5.5, "counts": {"phases": 4}}
    JsonLines(lines := io.StringIO()).write(Finding(row, ["00", "1"]))
    assert json.loads(lines.getvalue()) == row | {"bits": "001"}
    Csv(table := io.StringIO(newline="")).write(Finding(row | {"error": f"={name}"}, ["00", "1"]))
    (read,) = csv.DictReader(io.StringIO(table.getvalue(), newline=""))
    assert read["file"] in (name, f"'{name}") and read["error"] == f"'={name}"
    assert (read["carrier"], read["phases"], read["bits"]) == ("-5.5", "4", "0b001")
