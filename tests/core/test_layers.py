"""Demodulate, then ask again: what the message is decides what the signal is called."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.analog.content import speech_odds
from scipy import ndimage, signal

RATE = 48_000


def carried(outer, message, deviation=3000, rate=RATE):
    message = message / abs(message).max()
    if outer == "am":
        return 1 + 0.9 * message
    return np.exp(
        1j * (message if outer == "pm" else np.cumsum(message) * 2 * np.pi * deviation / rate)
    )


def on_subcarrier(air, scheme, symbols, baud, hertz, rate=RATE):
    bits, samples = air.send(scheme, symbols, rate / baud)
    return bits, (samples * np.exp(2j * np.pi * hertz / rate * np.arange(len(samples)))).real


def summary(reports):
    return sorted((r.scheme, round(r.symbol_rate), round(r.carrier, -2)) for r in reports)


@pytest.mark.parametrize("inner", ["fsk2", "psk4"])
@pytest.mark.parametrize("outer", ["am", "fm"])
def test_a_subcarrier_is_an_inner_signal_with_its_bits(outer, inner, air, symbol_errors):
    bits, message = on_subcarrier(air, inner, 1500, 800, 1800)
    receiver = umid.Receiver(RATE)
    pieces = receiver.process(air.channel(carried(outer, message), 18, carrier=0.1))
    [piece] = pieces + receiver.flush()
    assert piece.report.scheme == outer
    assert summary(piece.report.inner) == [(inner, 800, 1800)]
    got = np.concatenate([each.bits for each in piece.inner])
    assert symbol_errors(got, bits, len(bits) // 1500) < 0.01


def test_several_subcarriers_at_once(air):
    low, high = (
        on_subcarrier(air, "psk2", 900, 600, 1500),
        on_subcarrier(air, "fsk2", 600, 400, 4000),
    )
    message = low[1][:72_000] + high[1][:72_000]
    [report] = umid.identify(air.channel(carried("fm", message, 6000), 25), RATE)
    assert summary(report.inner) == [("fsk2", 400, 4000), ("psk2", 600, 1500)]


def test_a_faint_subcarrier_beside_speech_as_in_broadcasting(air):
    rate, time = 8 * RATE, np.arange(460_000)
    data = on_subcarrier(air, "psk2", 2900, 2375, 57e3, rate)[1][: len(time)]
    pilot = np.cos(2 * np.pi * 19e3 / rate * time)
    message = (
        signal.resample_poly(air.speech(1.2, RATE), 8, 1)[: len(time)] + 0.1 * pilot + 0.04 * data
    )
    [report] = umid.identify(air.channel(carried("fm", message, 60e3, rate), 35), rate)
    assert report.scheme == "fm"
    assert summary(report.inner) == [("psk2", 2375, 57_000)]


def test_two_layers_deep_and_no_deeper_than_asked(air):
    data = on_subcarrier(air, "psk2", 600, 300, 700)[1]
    subcarrier = carried("am", data) * np.cos(2 * np.pi * 4000 / RATE * np.arange(len(data)))
    received = air.channel(carried("fm", subcarrier, 7000), 30)
    [report] = umid.identify(received, RATE)
    middle = max(report.inner, key=lambda inner: inner.energy)
    assert (report.scheme, middle.scheme) == ("fm", "am")
    assert summary(middle.inner) == [("psk2", 300, 700)]
    assert not any(report.inner for report in umid.identify(received, RATE, layers=0))


@pytest.mark.parametrize("scheme", ["am", "fm", "pm"])
def test_speech_earns_the_name_and_holds_no_signal(scheme, air):
    [report] = umid.identify(air.channel(carried(scheme, air.speech(2, RATE)), 25, 1, 0.1), RATE)
    assert (report.scheme, report.inner) == (scheme, ())
    assert dict(report.alternatives).get("unknown", 0) < 0.1


@pytest.mark.parametrize("drift", [0, 30], ids="{} Hz a second".format)
def test_bits_on_the_phase_are_pm_with_an_inner_psk2(drift, air, rng):
    levels = ndimage.gaussian_filter1d(rng.choice([-1.0, 1.0], 1200).repeat(60), 5)
    phase = 1.1 * levels + np.pi * drift * (np.arange(len(levels)) / RATE) ** 2
    [report] = umid.identify(air.channel(np.exp(1j * phase), 15, carrier=0.1), RATE)
    assert (report.scheme, set(summary(report.inner))) == ("pm", {("psk2", 800, 0)})
    assert report.details["index"] == pytest.approx(1.1, abs=0.3)


def test_the_carrier_loop_leaves_slow_bits_on_the_phase_alone(air, rng):
    bits = rng.integers(2, size=1000)
    levels = ndimage.gaussian_filter1d((2.0 * bits - 1).repeat(240), 20)
    receiver = umid.Receiver(RATE)
    pieces = receiver.process(air.channel(np.exp(1.1j * levels), 10, carrier=0.1))
    [inner] = [inner for piece in pieces + receiver.flush() for inner in piece.inner]
    assert abs(np.correlate(2.0 * inner.bits - 1, 2.0 * bits[20:-20] - 1)).max() == 960


@pytest.mark.parametrize("scheme", ["am", "fm"])
def test_a_message_of_noise_earns_no_sure_name(scheme, air, rng):
    message = signal.sosfilt(signal.butter(4, 0.1, output="sos"), rng.normal(size=RATE))
    found = umid.identify(air.channel(carried(scheme, message), 25, carrier=0.1), RATE)
    assert max(found, key=lambda report: report.energy).confidence < 0.9


@pytest.mark.parametrize(("scheme", "order"), [("fsk2", 2), ("fsk4", 4)])
def test_a_receivers_audio_is_recognised_unless_that_is_forbidden(scheme, order, air, rng):
    levels = ndimage.gaussian_filter1d(
        (rng.integers(order, size=3000) - order / 2 + 0.5).repeat(10), 2.5
    )
    radio = air.channel(np.exp(0.5j * np.cumsum(levels) / order), 22, gap=20_000)
    audio = np.angle(radio[1:] * radio[:-1].conj())
    [report] = umid.identify(audio, RATE)
    assert (report.scheme, round(report.symbol_rate, -1)) == (scheme, 4800)
    assert report.details["discriminator"]
    assert scheme not in [r.scheme for r in umid.identify(audio, RATE, recognise_audio=False)]


def test_a_manchester_code_on_fsk_is_no_subcarrier_in_fm(air, rng):
    data = rng.choice([-1.0, 1.0], 2000)
    levels = ndimage.gaussian_filter1d(np.c_[data, -data].ravel().repeat(20), 5)
    [report] = umid.identify(air.channel(carried("fm", levels, 2400), 20, carrier=0.1), RATE)
    assert (report.scheme, round(report.symbol_rate)) == ("fsk2", 2400)


def test_a_keyed_tone_of_two_cycles_a_symbol_is_no_audio_and_keeps_its_first_silence(rng):
    bits = np.r_[0, 0, rng.integers(2, size=500)]
    result = umid.demodulate(np.outer(bits, np.sin(np.linspace(0, 4 * np.pi, 101))).ravel(), 101)
    assert "discriminator" not in result.report.details
    np.testing.assert_array_equal(result.bits, bits)


@pytest.mark.parametrize("deviation", [2000, 3000])
def test_packet_radios_tones_in_fm_are_no_fsk_at_twice_the_rate(deviation, air, rng):
    hertz = rng.choice([1200, 2200], 1500).repeat(40)
    audio = np.cos(2 * np.pi * np.cumsum(hertz) / RATE)
    [report] = umid.identify(air.channel(carried("fm", audio, deviation), 20, 1, 0.1), RATE)
    assert (report.scheme, summary(report.inner)) == ("fm", [("fsk2", 1200, 1700)])


@pytest.mark.parametrize(("deviation", "drive"), [(1000, 0.1), (3000, 3)])
def test_tones_an_octave_apart_in_fm_are_no_fsk_though_clean(deviation, drive, air, rng):
    hertz = rng.choice([1200, 2400], 1200).repeat(40)
    audio = np.tanh(drive * np.cos(2 * np.pi * np.cumsum(hertz) / RATE))
    [report] = umid.identify(air.channel(carried("fm", audio, deviation), 35, 4, 0.05), RATE)
    assert (report.scheme, [inner.scheme for inner in report.inner]) == ("fm", ["fsk2"])


def test_a_carrier_that_speaks_only_later_is_heard(air):
    audio = np.pad(on_subcarrier(air, "fsk2", 1000, 800, 1800)[1], (3 * RATE, RATE))
    [report] = umid.identify(air.channel(carried("fm", audio), 20, 1, 0.1), RATE)
    assert (report.scheme, report.start) == ("fm", 0)
    assert summary(report.inner) == [("fsk2", 800, 1800)]


def test_the_jitter_of_a_modems_tones_is_no_gliding_voice(air, rng):
    """Two tones 170 Hz apart beat at a voice's pitch."""
    tones = np.exp(2j * np.pi * np.cumsum(rng.choice([915, 1085], 400).repeat(160)) / 16e3)
    assert speech_odds((tones + 0.05 * air.gaussian(len(tones))).astype(np.complex64), 16e3) < 0
    assert speech_odds(air.speech(2, 16e3).astype(np.float32), 16e3) > 10


def test_levels_in_audio_are_no_psk2_on_half_their_rate(air, rng):
    levels = ndimage.gaussian_filter1d(rng.choice([-1.0, 1.0], 1400).repeat(5), 1.3)
    [report] = umid.identify(levels + 0.3 * rng.normal(size=len(levels)), RATE)
    assert (report.scheme, round(report.symbol_rate, -1)) == ("fsk2", 9600)
