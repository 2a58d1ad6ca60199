import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, umid
from PyQt5.QtCore import Qt
from PyQt5.QtTest import QTest

EXAMPLE = Path(__file__).parents[2] / "examples" / "live_histograms.grc"
WATCH_THE_WINDOW = """
from PyQt5 import Qt
from live_histograms import live_histograms

application = Qt.QApplication([])
window = live_histograms()
window.show()
window.start()
view = window.sink.widget()
for scheme in ("qam16", "psk8"):
    window.set_scheme(scheme)
    while view.verdict.name.text() != scheme:
        application.processEvents()
        Qt.QThread.msleep(20)
    print(view.window() is window, view.pictures.charts["amplitude"].chart.title)
window.stop()
window.wait()
"""


def test_a_burst_between_two_looks_is_shown(band, wait_until, workbench):
    sink, graph = umid.qt_sink(200e3, window=2**15), gr.top_block()
    quiet = np.full(2**16, np.nan, np.complex64)
    graph.connect(blocks.vector_source_c(np.r_[quiet, band.samples[: 2**15], quiet]), sink)
    graph.run()
    view = sink.widget()
    workbench.sink_view = view  # keeps it from being collected in another test's thread
    view.show()
    wait_until(view.verdict.name.text)
    view.close()
    assert view.verdict.name.text() == "star8"
    assert len(view.pictures.charts["phase"].chart.marks) == 4


def test_the_signal_inside_another_can_be_chosen(tones_in_fm, wait_until, workbench):
    sink, graph = umid.qt_sink(48e3), gr.top_block()
    graph.connect(blocks.vector_source_c(tones_in_fm), sink)
    graph.run()
    view = workbench.layered_view = sink.widget()
    view.show()
    wait_until(view.verdict.name.text)
    assert view.verdict.name.text() == "fm"
    QTest.keyClick(view.layer, Qt.Key_Down)
    view.close()
    assert view.verdict.name.text() == "fsk2"
    assert view.pictures.charts["frequency"].chart.title == "Frequency: 2 levels"


@pytest.mark.parametrize("bad", [{"window": 3}, {"update_time": -1}, {"baud": 1200}])
def test_a_bad_argument_is_refused_by_name(bad):
    with pytest.raises(umid.UmidError, match=next(iter(bad))):
        umid.qt_sink(1e3, **bad)


def test_the_example_follows_the_scheme_that_is_chosen(tmp_path):
    settings = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path)}
    for arguments in ([shutil.which("grcc"), "-o", ".", EXAMPLE], ["-c", WATCH_THE_WINDOW]):
        command = [sys.executable, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=settings, capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.splitlines()[-2:] == ["True Amplitude: 3 levels", "True Amplitude: 1 level"]
