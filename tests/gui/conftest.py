import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from gnuradio import umid

RATE = 200_000
SYNC_WORD = "0xFCB88938D8D76A4F"
MARKUP = b"</pre><script>alert(1)</script><b>&amp; "


@dataclass
class Band:
    """star8 at 20 kBd and +50 kHz, then fsk4 at 4 kBd and -40 kHz, and fm at +10 kHz."""

    path: Path
    samples: np.ndarray
    message: bytes  # what the star8 burst carries after the sync word
    sync_word: str = SYNC_WORD
    markup: bytes = MARKUP


@pytest.fixture(scope="session")
def band_samples():
    rng = np.random.default_rng(8)
    samples = 0.003 * rng.standard_normal(2 * 70_000, np.float32).view(np.complex64)
    message = MARKUP + rng.bytes(710)
    speech = np.convolve(rng.standard_normal(2400), np.hanning(7), "same")
    bursts = [
        (umid.modulate(message, "star8", 10, sync_word=SYNC_WORD), 5_000, 50e3, 0.05),
        (umid.modulate(rng.bytes(150), "fsk4", 50), 35_000, -40e3, 0.02),
        (umid.modulate_audio(speech / 6, "fm", RATE, audio_rate=8000), 8_000, 10e3, 0.015),
    ]
    for burst, start, carrier, level in bursts:
        tone = np.exp(2j * np.pi * carrier / RATE * np.arange(len(burst)))
        samples[start : start + len(burst)] += level * burst * tone
    return samples, message


@pytest.fixture(scope="module")
def band(band_samples, tmp_path_factory):
    path = tmp_path_factory.mktemp("band") / "band_200ksps.cf32"
    band_samples[0].tofile(path)
    return Band(path, *band_samples)


@pytest.fixture
def tones_in_fm(air, rng):
    """Bell 202 at 1200 Bd on narrow fm, at 48 kS/s."""
    tones = np.repeat(rng.choice([1200, 2200], 900), 40)
    audio = np.sin(2 * np.pi * np.cumsum(tones) / 48e3)
    sent = np.exp(2j * np.pi * np.cumsum(audio) / 16)
    return air.channel(sent, 25, 4, 0.1, 3000).astype(np.complex64)


@pytest.fixture(scope="session")
def application():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from gnuradio.umid.gui.window import styled_application

    return styled_application()


@pytest.fixture(scope="session")
def wait_until(application):
    def wait_until(condition):
        deadline = time.monotonic() + 60
        while application.processEvents() or not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    return wait_until


@pytest.fixture(scope="session")
def workbench(application):
    """One for all tests, since Qt objects must not be collected in another test's threads."""
    from gnuradio.umid.gui.window import Workbench

    window = Workbench({}, umid.Options())
    window.show()
    yield window
    window.close()


@pytest.fixture
def settle(workbench, wait_until):
    """Waits for the window's work, and gives its status line."""

    def settle():
        wait_until(lambda: not workbench.activity.is_busy)
        return workbench.activity.message.text()

    return settle


@pytest.fixture
def save_as(monkeypatch, tmp_path):
    """Answers the next dialog that asks where to save."""

    def save_as(name):
        answer = str(tmp_path / name), ""
        monkeypatch.setattr("PyQt5.QtWidgets.QFileDialog.getSaveFileName", lambda *_: answer)
        return tmp_path / name

    return save_as


@pytest.fixture
def pixel():
    from PyQt5.QtCore import QPointF

    def pixel(plot, sample, hertz):
        return plot.mapFromScene(plot.view.mapViewToScene(QPointF(sample, hertz / RATE)))

    return pixel


@pytest.fixture
def drag(application):
    from PyQt5.QtCore import QEvent, Qt
    from PyQt5.QtGui import QMouseEvent
    from PyQt5.QtTest import QTest

    def drag(plot, start, end):
        QTest.mousePress(plot.viewport(), Qt.LeftButton, pos=start)
        for place in ((start + end) / 2, end):
            QTest.qWait(20)  # pyqtgraph drops moves that come faster
            move = QMouseEvent(QEvent.MouseMove, place, Qt.NoButton, Qt.LeftButton, Qt.NoModifier)
            application.sendEvent(plot.viewport(), move)
        QTest.mouseRelease(plot.viewport(), Qt.LeftButton, pos=end)

    return drag
