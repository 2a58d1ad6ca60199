"""The Analyse view, worked as a user works it."""

import json
import re
import threading
import time

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import QMimeData, QPoint, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPoint(300, 200), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier)
        QApplication.sendEvent(window, event)


def schemes(view):
    return sorted(each.report.scheme for each in view.signals.sightings)


@pytest.fixture(autouse=True)
def undecoded(monkeypatch):
    """These bits are random, and searching them for a coding would take most of the time."""
    monkeypatch.setattr("gnuradio.umid.gui.messages.messages_of", lambda *_: [])


@pytest.fixture
def view(workbench, band, settle):
    workbench.tabs.setCurrentIndex(0)
    drop(workbench, band.path)
    assert settle().startswith("3 signals found")
    return workbench.analyse


def test_a_dropped_recording_is_searched_and_a_click_picks_a_signal(view, settle, save_as, pixel):
    assert schemes(view) == ["fm", "fsk4", "star8"]
    assert view.detail.verdict.name.text() == "star8"

    def click(*place):
        plot = view.band.plot
        QTest.mouseClick(plot.viewport(), Qt.LeftButton, pos=pixel(plot, *place))
        settle()

    click(50_000, -40e3)
    assert view.detail.pictures.candidates.candidates[0][0] == "fsk4"
    assert view.detail.pictures.charts["frequency"].chart.title == "Frequency: 4 levels"
    click(50_000, 10e3)
    path = save_as("heard.wav")
    view.detail.payload.save_button.click()
    assert settle() == "Saved heard.wav."
    assert soundfile.info(path).duration == pytest.approx(0.3, abs=0.01)


def test_overrides_change_the_bits_which_can_be_saved(view, band, settle, save_as):
    view.overrides.sync_word.setText(band.sync_word)
    view.apply_button.click()
    view.detail.payload.notation.setCurrentText("Text")
    settle()
    assert view.detail.payload.text.toPlainText().startswith(band.markup.decode())
    path = save_as("bits")
    view.detail.payload.save_button.click()
    settle()
    assert path.read_bytes().startswith(band.message)

    view.overrides.symbol_rate.setText("fast")
    view.apply_button.click()
    assert settle().startswith("Symbol rate: 'fast' is not a number")
    view.overrides.symbol_rate.setText("1M")
    view.apply_button.click()
    assert "exceeds the sample rate" in settle()
    view.overrides.symbol_rate.setText("20k")
    view.overrides.scheme.setCurrentText("star16")
    view.apply_button.click()
    settle()
    assert schemes(view) == ["fm", "fsk4", "star16"]


def test_a_drawn_box_is_named_and_annotated(view, band, settle, wait_until, pixel, drag):
    for _ in range(3):
        view.signals.setCurrentItem(view.signals.topLevelItem(0))
        view.remove_button.click()
    plot = view.band.plot
    drag(plot, pixel(plot, 34_500, -25e3), pixel(plot, 65_500, -55e3))
    settle()
    assert view.detail.verdict.name.text() == "fsk4"
    assert view.selected.report.symbol_rate == pytest.approx(4000, rel=1e-3)
    view.annotate_button.click()
    name = settle().removeprefix("The annotations are in ").removesuffix(".")
    (annotation,) = json.loads(band.path.with_name(name).read_text())["annotations"]
    band.path.with_name(name).unlink()
    assert annotation["core:label"] == "fsk4"
    assert annotation["core:freq_lower_edge"] < -46e3 < -34e3 < annotation["core:freq_upper_edge"]

    plot.view.setXRange(40_000, 42_000, padding=0)
    wait_until(lambda: plot.detail)
    assert plot.detail.box.start == 40_000


def test_a_file_without_a_format_is_explained_and_then_read(workbench, band, settle, tmp_path):
    view, path = workbench.analyse, tmp_path / "<b>capture.bin"
    path.write_bytes(np.random.default_rng(0).bytes(80_000))
    workbench.open(str(path))
    assert re.search("<b>capture.bin: .*; set Format to cu8", settle())
    band.samples[:30_000].tofile(path)
    assert workbench.activity.message.textFormat() == view.heading.textFormat() == Qt.PlainText
    view.source.fields["format"].setText("cf32")
    view.reload_button.click()
    settle()
    assert "star8" in schemes(view)


def test_work_leaves_the_window_free_and_can_be_cancelled(workbench, wait_until, settle):
    activity, threads = workbench.activity, []

    def endless(progress):
        yield threading.current_thread()
        while True:
            progress(0.5)
            time.sleep(0.005)

    activity.run("test", "Working", endless, threads.append)
    wait_until(lambda: threads and activity.cancel_button.isVisible())
    activity.cancel_button.click()
    assert settle().startswith("Cancelled")
    assert threads[0] is not threading.main_thread()
