import numpy as np
import pytest
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings.constellations import read_points
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.fixture
def csv(tmp_path):
    def csv(*lines, encoding="utf-8", newline="\n"):
        (tmp_path / "x.csv").write_bytes((newline.join(lines) + newline).encode(encoding))
        return tmp_path / "x.csv"

    return csv


@settings(max_examples=80)
@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], ["Mesure n\u00b0 3, 20 \u00b0C", ""], ["# take 2"]]),
    has_header=st.booleans(),
    is_real=st.booleans(),
    number=st.sampled_from(["{}", "{:.7e}", '"{}"']),
)
def test_any_usual_spelling(
    csv, iq, load, marks, encoding, newline, title, has_header, is_real, number
):
    separator, decimal = marks
    number = '"{}"' if separator == decimal else number
    expected = iq.real[:60] if is_real else iq[:60]
    values = expected.copy().view("f4").reshape(60, -1).tolist()
    rows = [separator.join(number.format(v).replace(".", decimal) for v in row) for row in values]
    header = ["volts" if is_real else f"I{separator}Q"] * has_header
    path = csv(*title, *header, *rows, encoding=encoding, newline=newline)
    np.testing.assert_array_equal(load(path)[0], expected)


@pytest.mark.parametrize(
    ("header", "row", "rate"),
    [
        ("Q,I", "{q},{i}", 1),
        (",0,1", "{n},{i},{q}", 1),
        ("sample,real,imag,magnitude,note", "{n},{i},{q},1.5,fine", 1),
        ("Time (ms),CH1,CH2", "{ms:.4f},{i},{q}", 48000),
        ("n,t,I,Q\n,s,V,V", "{n},{s:.9f},{i},{q}", 48000),
        ("", "{s:.9f} {i} {q}", 48000),
        ("Sample rate: 250 kHz\nI,Q", "{i}, {q},", 250e3),
        ("", "{i}{q:+}i", 1),
        ("", " ({i}{q:+}j)", 1),
    ],
)
def test_columns_are_told_apart(csv, iq, load, header, row, rate):
    rows = [
        row.format(n=n, s=n / 48000, ms=n / 48, i=x.real, q=x.imag)
        for n, x in enumerate(iq.tolist())
    ]
    samples, recording = load(csv(header, *rows))
    np.testing.assert_array_equal(samples, iq)
    assert recording.sample_rate == pytest.approx(rate, rel=1e-6)


def test_a_lone_comma_is_not_guessed(csv, load, refusal):
    path = csv("127,5", "130,25", "96,125")
    assert "--decimal" in refusal(path)
    assert load(path, decimal="comma")[0].tolist() == [127.5, 130.25, 96.125]
    assert load(path, decimal="point")[0].tolist() == [127 + 5j, 130 + 25j, 96 + 125j]
    assert load(csv("I,Q", "127,5", "130,25"))[0].tolist() == [127 + 5j, 130 + 25j]


def test_thousands_are_not_taken_for_decimals(csv, load, refusal):
    assert load(csv("1.234,5;2,5", "7,25;-3.000,5"))[0].tolist() == [1234.5 + 2.5j, 7.25 - 3000.5j]
    path = csv("1,250;17", "300;2,500")
    assert "thousands" in refusal(path)
    assert load(path, decimal="point")[0].tolist() == [1250 + 17j, 300 + 2500j]


def test_a_spoiled_first_row_is_not_taken_for_a_title(csv, load, warned):
    assert warned(load(csv("I,Q", "oops,0.5", "0.5,1", "1,0.25"))[1], "line 2")


def test_gaps_and_a_cut_last_line_are_warnings(csv, load, warned):
    samples, recording = load(csv("I,Q", "0.5,", "0.5,1", ",,", "NaN,1", "1,0.25", "2,0.5", "0.7"))
    assert samples.tolist() == [0, 0.5 + 1j, 0, 1 + 0.25j, 2 + 0.5j]
    assert warned(recording, "2 of 5 samples") and warned(recording, "line 8")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["I,Q"], "no row of numbers"),
        (["0.5,1", "0.5,2", "0.5,oops", "0.5,3"], "line 3"),
        (["0.5,1", "0.5,2", "0.5,1,7", "0.5,3"], "line 3"),
        (["0.5,1", "0.5,2", "0.5,(2)", "0.5,3"], "line 3"),
        (["a,b,c", "0.5,1,2", "0.1,7,3", "0.9,2,2"], "--channel"),
        (["magnitude,phase", "0.5,1", "0.1,2"], "--channel"),
        (["nan,nan"] * 3, "every sample is NaN"),
        ([",".join(["0.5"] * 9000)], "one sample a line"),
    ],
)
def test_bad_text_is_refused(csv, refusal, lines, cause):
    assert cause in refusal(csv(*lines))


@given(st.text(alphabet='0123456789,;.\t "\n-+eij#', max_size=60))
def test_any_text_is_read_or_refused(csv, load, text):
    try:
        assert np.isfinite(load(csv(text))[0]).all()
    except UmidError as error:
        assert "x.csv: " in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "1,0\n-1,2\n0,-1",
        "I;Q\n1;0\n-1,0;2\n0;-1",
        "1\n-1+2j\n-1j",
        "[[1, 0],\n [-1, 2], [0, -1]]",
        '{"scheme": "fm"}\n{"scheme": "unknown", "points": [[1, 0], [-1, 2], [0, -1]]}',
    ],
)
def test_points_of_a_constellation(csv, text):
    assert read_points(csv(text)) == [1, -1 + 2j, -1j]


@pytest.mark.parametrize("text", ['{"scheme": "fm"}', "[[1, 2, 3]]", '[{"a": 1}]', "[1,"])
def test_bad_points_are_refused(csv, text):
    with pytest.raises(UmidError, match=r"x\.csv: .*; "):
        read_points(csv(text))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time,I,Q", "{s:.6f} s,{i},{q}"),
        ("", "{s:.6f}s;{i} V;{q} V"),
        ("Time (us),I,Q", "{us} \u00b5s,{mv} mV,{q}"),
    ],
)
def test_cells_may_carry_their_units(tmp_path, iq, load, header, row):
    rows = [
        row.format(s=n / 1e6, us=n, i=z.real, mv=1000 * z.real, q=z.imag)
        for n, z in enumerate(iq.tolist())
    ]
    (tmp_path / "x.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    samples, recording = load(tmp_path / "x.csv")
    np.testing.assert_allclose(samples, iq, atol=1e-6)
    assert recording.sample_rate == 1e6
