import numpy as np
import pytest
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings.constellations import read_points

POINTS = [-3, 1j, 1 - 1j, 3]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "x.csv").write_bytes(text.encode(encoding))
        return read_points(tmp_path / "x.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "-3,0\n-0,1\n1,-1\n3,0\n",
        "# mine\nMy four points\nI,Q\n-3,0,\n0,1,\n\n1,-1,\n3,0,",
        "-3,0;0\r\n0;1,00\r\n1;-1\r\n3;0\r\n",
        "Table 2\n-3 0\n0 1\n1 -1\n3 0\n",
        "n\tQ\tI\n1\t0\t-3\n2\t1\t0\n3\t-1\t1\n4\t0\t3\n",
        ",0,1\n0,-3,0\n1,0,1\n2,1,-1\n3,3,0\n",
        "-3\n1i\n1-1j\n(3+0j)\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_row_is_a_point(read, text, encoding):
    assert read(text, encoding) == POINTS


def test_a_rising_column_is_no_axis(read):
    grid = np.add.outer(np.arange(-7, 8, 2), 1j * np.arange(-7, 8, 2)).ravel()
    assert read("".join(f"{p.real:g},{p.imag:g}\n" for p in grid)) == list(grid)


@pytest.mark.parametrize(
    "slip",
    ["l,l", "1,O", "1,", ",1", "1", "1,1,1", "1..0,1", "nan,1", "#VALUE!,1", "#N/A,#N/A", "1j,1"],
)
@pytest.mark.parametrize("line", [1, 3, 5])
def test_a_slip_is_refused_by_its_line(read, slip, line):
    rows = ["1.0,1", "-1.0,1", "1.0,-1", "-1.0,-1"]
    rows.insert(line - 1, slip)
    with pytest.raises(UmidError, match=f"line {line},"):
        read("\n".join(rows))


@pytest.mark.parametrize(
    "text", ["", "I,Q\n", "I,Q\n1,\n2,\n", "amplitude,phase\n1,0\n1,90\n", "5,1,1\n2,3,3\n"]
)
def test_what_holds_no_plain_points_is_refused(read, text):
    with pytest.raises(UmidError, match="I,Q"):
        read(text)
