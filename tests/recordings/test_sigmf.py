import json
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings import open_recording
from gnuradio.umid.recordings.annotations import Annotator
from gnuradio.umid.recordings.folders import recordings_in
from scipy.io import wavfile

WIDE = [
    f"{kind}_{order}"
    for kind in ("f32", "f64", "i32", "i16", "u32", "u16")
    for order in ("le", "be")
]


@pytest.fixture
def pair(tmp_path, iq):
    def pair(data=None, captures=None, annotations=(), encoding="utf-8", **fields):
        fields = {"datatype": "cf32_le", "version": "1.2.0", "sample_rate": 1e6} | fields
        metadata = {
            "global": {f"core:{key}": value for key, value in fields.items() if value is not None},
            "captures": captures or [{"core:sample_start": 0}],
            "annotations": list(annotations),
        }
        (tmp_path / "x.sigmf-data").write_bytes(iq.tobytes() if data is None else data)
        (tmp_path / "x.sigmf-meta").write_text(json.dumps(metadata), encoding)
        return tmp_path / "x.sigmf-meta"

    return pair


@pytest.mark.parametrize("kind", "cr")
@pytest.mark.parametrize("number", [*WIDE, "i8", "u8"])
def test_every_datatype_agrees_with_the_library(pair, rng, load, kind, number):
    name, _, order = number.partition("_")
    dtype = f"{'>' if order == 'be' else '<'}{name[0]}{int(name[1:]) // 8}"
    data = rng.normal(size=256).astype(dtype).tobytes() if name[0] == "f" else rng.bytes(256)
    path = pair(data, datatype=kind + number)
    half_a_code = 0.006 if kind + number == "cu8" else 1e-6
    np.testing.assert_allclose(load(path)[0], sigmf.fromfile(path).read_samples(), atol=half_a_code)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_either_file_opens_the_pair(pair, iq, load, encoding):
    path = pair(encoding=encoding)
    for name in (path, path.with_suffix(".sigmf-data")):
        samples, recording = load(name)
        np.testing.assert_array_equal(samples, iq)
        assert recording.sample_rate == 1e6


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_made_by_the_library(tmp_path, pair, iq, load, ending):
    sigmf.fromfile(pair()).tofile(tmp_path / f"packed{ending}")
    samples, recording = load(tmp_path / f"packed{ending}")
    np.testing.assert_array_equal(samples, iq)
    assert not recording.notices


def test_an_archive_is_never_extracted(tmp_path, pair, iq, load, refusal, monkeypatch):
    path = pair()
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    with tarfile.open("two.sigmf", "w") as tar:
        for stem in ("../first", "second"):
            tar.add(path, f"{stem}.sigmf-meta")
            tar.add(path.with_suffix(".sigmf-data"), f"{stem}.sigmf-data")
    before = sorted(tmp_path.rglob("*"))
    assert "first, second" in refusal("two.sigmf")
    np.testing.assert_array_equal(load("two.sigmf", channel="first")[0], iq)
    assert sorted(tmp_path.rglob("*")) == before


def test_captures_with_headers_and_an_offset(pair, iq, load):
    captures = [
        {"core:sample_start": 50, "core:header_bytes": 3, "core:frequency": 1e8},
        {"core:sample_start": 250, "core:header_bytes": 5, "core:frequency": 2e8},
    ]
    captures[1]["core:datetime"] = "2024-01-31T13:00:00.250000001+01:00"
    data = b"abc" + iq[:200].tobytes() + b"defgh" + iq[200:].tobytes() + b"ij"
    samples, recording = load(pair(data, captures, offset=50, trailing_bytes=2))
    np.testing.assert_array_equal(samples, iq)
    assert [recording.capture_at(n).frequency for n in (199, 200)] == [1e8, 2e8]
    assert recording.time_at(300).isoformat() == "2024-01-31T12:00:00.250100+00:00"
    assert not recording.notices


def test_channels_a_missing_rate_and_a_wrong_hash(pair, iq, load, refusal, warned):
    path = pair(num_channels=2, sample_rate=None, sha512="0" * 128)
    assert "--channel" in refusal(path)
    samples, recording = load(path, channel="2")
    np.testing.assert_array_equal(samples, iq[1::2])
    assert not recording.has_sample_rate and warned(recording, "sha512")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"datatype": "cf16_le"}, "core:datatype"),
        ({"datatype": None}, "core:datatype"),
        ({"sample_rate": "fast"}, "not a number"),
        ({"sample_rate": -1}, "--sample-rate"),
        ({"num_channels": 0}, "0 channels"),
        ({"trailing_bytes": 10**6}, "skips more"),
        ({"dataset": "../other.bin"}, "bare file name"),
        ({"dataset": "other.bin"}, "missing"),
        ({"data": b""}, "no samples"),
        ({"hw": json.loads("[" * 40 + "]" * 40)}, "32 levels"),
    ],
)
def test_bad_metadata_is_refused(pair, refusal, fields, cause):
    assert cause in refusal(pair(**fields))


def test_limits_and_broken_json(pair, load, refusal):
    path = pair(description='[\\"[' * 100)
    assert load(path)[1].length == 600
    for text, cause in (("{", "not valid JSON"), ("[]", "global"), (" " * 2**25 + "{}", "32 MiB")):
        path.write_text(text)
        assert cause in refusal(path)
    path.write_text("[" + "{}," * 2_000_000 + "0]")
    assert "values" in refusal(path)
    path.unlink()
    assert "x.sigmf-meta, is missing" in refusal(path.with_suffix(".sigmf-data"))


def annotate(path, *schemes, until=np.inf, **options):
    annotator = Annotator(open_recording(path, **options))
    for index, scheme in enumerate(schemes):
        row = {"scheme": scheme, "start": 100 * index, "length": 80, "confidence": 0.9}
        annotator.add(row | {"carrier": 1e4, "bandwidth": 4e3, "sample_rate": 1e6})
    annotator.save(until)
    sigmf.fromfile(annotator.path).validate()
    return json.loads(annotator.path.read_text())


@pytest.mark.filterwarnings("error:Found undeclared")
def test_annotations_keep_the_rest_and_do_not_pile_up(pair):
    theirs = {"core:sample_start": 50, "core:label": "caf\u00e9"}
    captures = [{"core:sample_start": 0, "core:frequency": 1e8}]
    path = pair(captures=captures, annotations=[theirs], author="someone")
    first = annotate(path, "qam16", "usb", "noise")
    assert annotate(path, "qam16", "usb") == first
    qam, kept, usb = first["annotations"]
    assert kept == theirs and first["global"]["core:author"] == "someone"
    assert qam["signal:detail"] == {"type": "digital", "mod_class": "qam", "order": 16}
    assert (qam["core:freq_lower_edge"], qam["core:freq_upper_edge"]) == (100_008_000, 100_012_000)
    assert usb["signal:detail"]["mod_class"] == "ssb"
    labels = [each["core:label"] for each in annotate(path, "psk2", until=90)["annotations"]]
    assert labels == ["psk2", "caf\u00e9", "usb"]


def test_a_label_that_someone_corrected_is_kept(pair):
    metadata = annotate(path := pair(), "fsk2")
    metadata["annotations"][0]["core:label"] = "doorbell"
    path.write_text(json.dumps(metadata))
    assert annotate(path, "fsk2") == metadata


def test_other_formats_get_metadata_beside_them(tmp_path, iq, load):
    iq.tofile(tmp_path / "x.bin")
    wavfile.write(tmp_path / "x.wav", 8000, (iq.view("f4").reshape(-1, 2) * 2**15).astype("i2"))
    annotate(tmp_path / "x.bin", "psk4", format="cf32", sample_rate=5e3)
    assert len(annotate(tmp_path / "x.wav", "psk4")["annotations"]) == 1
    assert len(annotate(tmp_path / "x.wav", "psk4")["annotations"]) == 1
    for name in ("x.sigmf-meta", "x.wav.sigmf-meta"):
        np.testing.assert_array_equal(sigmf.fromfile(tmp_path / name).read_samples(), iq)
    assert load(tmp_path / "x.bin")[1].sample_rate == 5e3
    assert list(recordings_in(str(tmp_path))) == [f"{tmp_path}/x.bin", f"{tmp_path}/x.wav"]


def test_what_cannot_be_annotated_says_so_first(tmp_path, pair):
    (tmp_path / "y.csv").write_text("0.5,0.1\n0.2,0.3\n")
    with pytest.raises(UmidError, match="umid convert"):
        Annotator(open_recording(tmp_path / "y.csv"))
    with pytest.raises(UmidError, match="misplaced"):
        Annotator(open_recording(pair(), sample_rate=2e6))
