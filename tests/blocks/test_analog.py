import numpy as np
import pytest
from gnuradio import analog, umid

AUDIO_RATE, SAMPLE_RATE = 8000, 96000
TONE = (0.5 * np.sin(2 * np.pi * 1000 * np.arange(AUDIO_RATE // 2) / AUDIO_RATE)).astype(np.float32)


def share_of_the_tone(audio):
    middle = audio[1000:3000]
    power = abs(np.fft.rfft(middle)) ** 2
    return power[1000 * len(middle) // AUDIO_RATE] / power.sum()


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("scheme", ["am", "dsb", "usb", "lsb", "fm"])
def test_a_tone_and_its_tag_come_through(flow, scheme, real):
    settings = {"audio_rate": AUDIO_RATE, "carrier": 20e3, "real": real}
    result = flow(
        TONE,
        umid.analog_modulator(scheme, SAMPLE_RATE, **settings),
        umid.analog_demodulator(scheme, SAMPLE_RATE, **settings),
        outputs=[np.float32],
        tags=[(1234, "mark", 1)],
        chunk=5000,
    )
    assert len(result.streams[0]) == pytest.approx(len(TONE), abs=2)
    assert share_of_the_tone(result.streams[0]) > 0.99
    assert result.tags[0] == [(1234, "mark", 1)]


def test_gnu_radios_fm_transmitter_is_understood(flow):
    stock = analog.nbfm_tx(AUDIO_RATE, SAMPLE_RATE, max_dev=5e3, fh=3500)
    ours = umid.analog_demodulator("fm", SAMPLE_RATE, audio_rate=AUDIO_RATE, deemphasis=75e-6)
    assert share_of_the_tone(flow(TONE, stock, ours, outputs=[np.float32]).streams[0]) > 0.99


def test_the_audio_rate_holds_when_the_radio_changes_its_rate(flow):
    block = umid.analog_demodulator("am", SAMPLE_RATE, audio_rate=AUDIO_RATE)
    samples = np.ones(SAMPLE_RATE // 2, np.complex64)
    tags = [(SAMPLE_RATE // 4, "rx_rate", SAMPLE_RATE / 2)]
    result = flow(samples, block, outputs=[np.float32], tags=tags)
    assert len(result.streams[0]) == pytest.approx(AUDIO_RATE * (1 / 4 + 1 / 2), abs=2)
