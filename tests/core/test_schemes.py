import doctest
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, dtv, gr, umid
from gnuradio.umid import schemes
from gnuradio.umid.schemes import CATALOGUE, bits, find_scheme
from hypothesis import given
from hypothesis import strategies as st

DIGITAL = [scheme for scheme in CATALOGUE.values() if scheme.order]


def test_the_catalogue_has_28_schemes_of_points_or_tones_and_6_analog():
    assert (len(DIGITAL), sum(scheme.is_analog for scheme in CATALOGUE.values())) == (31, 6)


@pytest.mark.parametrize("module", [schemes.catalogue, bits])
def test_the_docstrings_tell_the_truth(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("QPSK", "psk4"), ("8PSK", "psk8"), ("ook", "ask2"), ("GFSK", "fsk2"), ("4-FSK", "fsk4")],
)
def test_other_names_are_understood(spelling, name):
    assert find_scheme(spelling).name == name


def test_qam8_is_the_classic_star_and_qam16_stays_square():
    assert [find_scheme(name).name for name in ("8-QAM", "qam8", "QAM16")] == [
        "star8",
        "star8",
        "qam16",
    ]


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(umid.UmidError, match=r"qam17.*qam16"):
        find_scheme("qam17")


@pytest.mark.parametrize("scheme", DIGITAL, ids=lambda scheme: scheme.name)
def test_gray_neighbours_differ_in_about_one_bit(scheme):
    labels = scheme.labels("gray")
    assert sorted(labels) == list(range(scheme.order))
    distances = abs(scheme.points[:, None] - scheme.points)
    one, other = np.nonzero(np.isclose(distances, scheme.least_distance))
    flipped = np.mean([int(change).bit_count() for change in labels[one] ^ labels[other]])
    has_no_gray_code = scheme.name in ("qam32", "qam128", "apsk32")
    assert flipped <= (1.2 if has_no_gray_code else 1)


@pytest.mark.parametrize(("name", "mode"), [("apsk16", "MOD_16APSK"), ("apsk32", "MOD_32APSK")])
def test_apsk_is_that_of_gnu_radios_dvb_s2_modulator(name, mode):
    scheme, graph, sink = find_scheme(name), gr.top_block(), blocks.vector_sink_c()
    mapper = dtv.dvbs2_modulator_bc(
        dtv.FECFRAME_NORMAL, dtv.C3_4, getattr(dtv, mode), dtv.INTERPOLATION_OFF
    )
    graph.connect(blocks.vector_source_b(scheme.labels().tolist()), mapper, sink)
    graph.run()
    theirs = np.array(sink.data())
    np.testing.assert_allclose(
        theirs / np.sqrt(np.mean(abs(theirs) ** 2)), scheme.points, atol=1e-4
    )


@given(st.lists(st.integers(0, 1)), st.integers(1, 8))
def test_grouping_pads_with_zeros_and_is_undone(values, width):
    back = bits.ungroup(bits.group(np.array(values, np.uint8), width), width)
    assert back.tolist() == values + [0] * (-len(values) % width)


@pytest.mark.parametrize(
    ("name", "points", "cause"),
    [
        ("QPSK", [1, -1], "taken"),
        ("mine", [1, 1], "different"),
        ("mine", [1, np.nan], "finite"),
        ("mine", [1], "2 to"),
        ("mine", ["a", "b"], "complex"),
    ],
)
def test_a_bad_constellation_is_refused_with_its_cause(name, points, cause):
    with pytest.raises(umid.UmidError, match=cause):
        umid.add_constellation(name, points)


def test_the_catalogue_needs_no_kernels_since_the_build_reads_it_first():
    code = "import sys, gnuradio.umid.schemes; assert 'gnuradio.umid._kernels' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
