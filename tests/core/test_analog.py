import numpy as np
import pytest
from gnuradio import analog, blocks, gr, umid
from gnuradio.umid.modems import AnalogDemodulator
from scipy import signal

RATE = 48_000
SCHEMES = ["am", "dsb", "usb", "lsb", "fm"]


def by_formula(scheme, message):
    return {
        "am": 1 + 0.8 * message,
        "dsb": message,
        "usb": signal.hilbert(message),
        "lsb": signal.hilbert(message).conj(),
        "fm": np.exp(2j * np.pi * 5000 * np.cumsum(message) / RATE),
    }[scheme]


def likeness(one, other):
    """The correlation of two spectrograms; the ear forgives a phase, and so does this."""
    count = min(len(one), len(other))
    pictures = [abs(signal.stft(x[:count], nperseg=1024)[2]).ravel() for x in (one, other)]
    return np.corrcoef(*pictures)[0, 1]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_modulator_follows_its_formula(scheme, air):
    message = air.speech(0.3, RATE)
    samples = umid.modulate_audio(message, scheme, RATE)
    np.testing.assert_allclose(
        samples[2000:-2000], by_formula(scheme, message)[2000:-2000], atol=0.01
    )


@pytest.mark.parametrize(
    ("scheme", "detector", "gain"),
    [
        ("am", "envelope", 0.8),
        ("am", "square-law", 0.8),
        ("dsb", "envelope", 1),
        ("usb", "envelope", 1),
        ("lsb", "envelope", 1),
        ("fm", "envelope", 1),
    ],
)
def test_the_demodulator_gives_the_message_in_any_chunks(scheme, detector, gain, air):
    message = 0.3 * air.speech(0.5, RATE)
    samples = by_formula(scheme, message) * np.exp(
        2j * np.pi * 7000 * np.arange(len(message)) / RATE
    )
    demodulator = AnalogDemodulator(scheme, RATE, carrier=7000, detector=detector)
    audio = np.concatenate(
        [*map(demodulator.process, np.array_split(samples, 37)), demodulator.flush()]
    )
    assert np.std((audio - gain * message)[4000:-1000]) < 0.1 * np.std(message)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_speech_is_named_and_heard_blindly(scheme, air):
    message = air.speech(2, RATE)
    sent = by_formula(scheme, message)
    received = air.channel(sent / np.sqrt(np.mean(abs(sent) ** 2)), 25, carrier=0.11)
    result = umid.demodulate(received, RATE)
    assert result.report.scheme == scheme
    assert result.report.carrier == pytest.approx(0.11 * RATE, abs=30)
    assert likeness(result.audio, message) > 0.85


@pytest.mark.parametrize(
    ("scheme", "waveform"), [("am", {}), ("fm", {"deviation": 100}), ("fm", {"deviation": 3000})]
)
def test_a_test_tone_is_one_signal(scheme, waveform, air):
    tone = np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE)
    received = air.channel(umid.modulate_audio(tone, scheme, RATE, **waveform), 30, carrier=0.1)
    assert [report.scheme for report in umid.identify(received, RATE)] == [scheme]


def test_fm_is_heard_when_carsons_band_exceeds_the_sample_rate(air):
    message = air.speech(0.3, RATE)
    samples = np.exp(2j * np.pi * 22_000 * np.cumsum(message) / RATE)
    audio = AnalogDemodulator("fm", RATE, deviation=22_000).process(samples.astype(np.complex64))
    assert likeness(audio, message) > 0.99


def test_gnu_radios_broadcast_fm(air):
    message, graph, sink = air.speech(1, RATE), gr.top_block(), blocks.vector_sink_c()
    transmitter = analog.frequency_modulator_fc(2 * np.pi * 75e3 / (8 * RATE))
    graph.connect(blocks.vector_source_f(signal.resample_poly(message, 8, 1)), transmitter, sink)
    graph.run()
    result = umid.demodulate(air.channel(np.array(sink.data()), 20, carrier=0.1), 8 * RATE)
    assert result.report.scheme == "fm"
    assert likeness(result.audio, message) > 0.95


def test_noise_before_pm_leaves_no_trace_in_its_message(air):
    message = air.speech(0.5, RATE)
    received = air.channel(np.exp(1j * message), 35, gap=(2000, 0))
    audio = AnalogDemodulator("pm", RATE).process(received)[2000:]
    assert np.std((audio - message[: len(audio)])[2000:]) < 0.3 * np.std(message)
