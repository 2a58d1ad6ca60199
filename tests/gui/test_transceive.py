"""The Transmit and receive view. A tone and a vector sink stand in for the sound card."""

from functools import partial

import numpy as np
import pytest
import soundfile
from gnuradio import analog, blocks
from gnuradio.umid.gui import transceive
from PyQt5.QtGui import QImage


@pytest.fixture
def view(workbench, monkeypatch):
    monkeypatch.setattr(transceive, "transmit", partial(transceive.transmit, seed=1))
    view = workbench.transceive
    workbench.tabs.setCurrentWidget(view)
    view.scheme.setCurrentText("qam64")
    view.method.setCurrentText("likelihood")
    view.es_n0.setValue(35)
    view.outer.setCurrentIndex(0)
    return view


@pytest.fixture
def send(view, settle):
    def send(kind, path=None):
        view.kind.setCurrentText(kind)
        if path:
            assert view.take_file(str(path))
        view.run_button.click()
        return settle()

    return send


def pitch(audio, rate):
    return abs(np.fft.rfft(audio)).argmax() * rate / len(audio)


def test_each_step_shows_one_more_stage(view, settle):
    view.kind.setCurrentText("Text")
    view.text.setPlainText("<i>Grüße</i>")
    view.scheme.setCurrentText("ask4")
    view.method.setCurrentText("staged")
    for drawn in (3, 4, 5, 7):
        view.step_button.click()
        settle()
        assert sum(chart.chart.y.size > 0 for chart in view.charts.values()) == drawn
        assert not view.verdict.name.text() and not view.received.content
    view.step_button.click()
    assert view.charts["normalized_amplitude"].chart.title == "Normalised: 2 levels"
    assert view.verdict.name.text() == "ask4"
    assert view.received.text.toPlainText() == "<i>Grüße</i>"
    assert "0 of 112 bits wrong" in view.outcome.text()


def test_noise_gives_errors_that_are_marked(view, send):
    view.text.setPlainText("x" * 250)
    view.es_n0.setValue(19)
    send("Text")
    sent, received = (end.bits.toPlainText() for end in (view.sent, view.received))
    wrong = [place for place, bit in enumerate(received) if bit != sent[place]]
    assert wrong == [mark.cursor.selectionStart() for mark in view.received.bits.extraSelections()]
    assert f" {len(wrong)} of 2,000 bits wrong" in view.outcome.text() and wrong


def test_a_random_scheme_is_drawn_from_the_catalogue(view, send):
    view.scheme.setCurrentText("random")
    view.text.setPlainText("any")
    send("Text")
    transmission = view.result[1]
    assert view.outcome.text().startswith(f"Sent as {transmission.scheme}.")
    assert view.scheme.findText(transmission.scheme) > 0


def test_an_image_comes_back_pixel_for_pixel(view, send, tmp_path, save_as, rng):
    pixels = rng.bytes(3 * 21 * 10)
    QImage(pixels, 21, 10, 63, QImage.Format_RGB888).save(str(tmp_path / "sent.png"))
    send("Image", tmp_path / "sent.png")
    path = save_as("received.png")
    view.received.save_button.click()
    assert QImage(str(path)) == QImage(str(tmp_path / "sent.png"))


def test_a_video_comes_back_byte_for_byte(view, send, tmp_path, save_as, rng):
    (tmp_path / "sent.mp4").write_bytes(rng.bytes(3000))
    send("Video", tmp_path / "sent.mp4")
    path = save_as("received.mp4")
    view.received.save_button.click()
    assert path.read_bytes() == (tmp_path / "sent.mp4").read_bytes()


def test_a_sound_file_keeps_its_pitch(view, send, tmp_path, save_as):
    soundfile.write(
        tmp_path / "a.wav", np.sin(2 * np.pi * 440 * np.arange(22_050) / 44_100), 44_100
    )
    send("Audio file", tmp_path / "a.wav")
    path = save_as("received.wav")
    view.received.save_button.click()
    assert pitch(*soundfile.read(path)) == pytest.approx(440, abs=2)


def test_the_microphone_is_heard_from_the_loudspeaker(view, send, settle, monkeypatch):
    speaker = blocks.vector_sink_f()

    def microphone(rate, *_):
        return analog.sig_source_f(rate, analog.GR_SIN_WAVE, 700, 0.1)

    monkeypatch.setattr("gnuradio.audio.source", microphone)
    monkeypatch.setattr("gnuradio.audio.sink", lambda *_: speaker)
    send("Microphone")
    view.received.play_button.click()
    settle()
    assert pitch(speaker.data(), 48_000) == pytest.approx(700, abs=2)


def test_what_cannot_be_sent_is_explained(view, send, tmp_path, monkeypatch):
    def absent(*_):
        raise RuntimeError("audio_alsa_source")

    monkeypatch.setattr("gnuradio.audio.source", absent)
    assert "no microphone" in send("Microphone")
    (path := tmp_path / "notes.sh").write_text("not a picture")
    assert "choose a PNG" in send("Image", path)
    assert "not named as a video" in send("Video", path)
    (path := tmp_path / "long.mp4").write_bytes(bytes(4_000_001))
    assert "umid send" in send("Video", path)
    view.text.clear()
    assert "0 bytes" in send("Text")


def test_the_waveform_shows_the_bits_that_were_sent(view, send):
    view.scheme.setCurrentText("ask2")
    view.text.setPlainText("any")
    send("Text")
    view.quantity.setCurrentText("In phase")
    trace = view.waveform.trace
    levels = np.interp((trace.starts + trace.stops) / 2, trace.times, trace.values)
    assert "".join(trace.labels).startswith(f"{0xFCB88938D8D76A4F:b}")
    assert [str(int(level > 0.7)) for level in levels] == list(trace.labels)
    view.quantity.setCurrentText("On a carrier")
    wave = view.waveform.trace
    assert np.count_nonzero(np.diff(wave.values[wave.times < trace.stops[4]] > 0)) == 5 * 2 * 2


@pytest.mark.parametrize(
    ("scheme", "outer", "picture"),
    [
        ("ofdm", 0, "subcarrier"),
        ("chirp", 0, "sweeps"),
        ("fsk32", 0, "symbols"),
        ("psk4", 2, "symbols"),
    ],
)
def test_every_family_carries_a_text(scheme, outer, picture, view, send):
    view.scheme.setCurrentText(scheme)
    view.outer.setCurrentIndex(outer)
    view.text.setPlainText("from end to end")
    send("Text")
    assert view.verdict.name.text() == scheme and view.charts["eye"].chart.x_label == picture
    assert view.received.text.toPlainText() == "from end to end"
    assert ("inside fm" in view.outcome.text()) == bool(outer)


def test_an_analog_scheme_carries_sound_and_nothing_else(view, send, tmp_path, air):
    view.scheme.setCurrentText("pm")
    view.text.setPlainText("any")
    assert send("Text").startswith("pm carries sound")
    soundfile.write(tmp_path / "a.wav", air.speech(1.5, 8000), 8000)
    send("Audio file", tmp_path / "a.wav")
    assert view.verdict.name.text() == "pm" and view.charts["eye"].chart.title == "Message"
    assert view.result[1].audio_snr_db > 6
