"""The linear family: its clock, its msk, and the signals that it must refuse."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.filter import firdes
from gnuradio.umid.hcmi.usage import first_occurrences
from gnuradio.umid.modems.linear.adequacy import Decisions, adequacy
from gnuradio.umid.modems.linear.family import LinearFamily
from gnuradio.umid.reception.detection.search import whole_band
from gnuradio.umid.reception.inputs import reader_for
from gnuradio.umid.schemes import find_scheme
from scipy import signal

# Samples a symbol, and the sample rate, so that the true symbol rate is 1.
RATE = 8
ROOT = np.array(firdes.root_raised_cosine(1, RATE, 1, 0.35, 16 * RATE + 1))
RECTANGLE = np.ones(RATE)
PULSES = {
    "raised cosine": np.convolve(ROOT, ROOT),
    "Hann": signal.windows.hann(12),
    "half sine": signal.windows.cosine(RATE),
}


@pytest.fixture
def sent(air):
    def through(points, pulse=ROOT, snr_db=30):
        samples = signal.upfirdn(pulse, points, RATE)
        return air.channel(samples / np.sqrt(np.mean(abs(samples) ** 2)), snr_db, RATE, 0.07)

    return through


@pytest.fixture
def data(rng):
    return lambda scheme, count=1500: rng.choice(find_scheme(scheme).points, count)


def strongest(samples):
    return max(umid.identify(samples, RATE), key=lambda report: report.energy)


def offered(samples, **hints):
    """The family's own fits, best first, with no other family to hide a false one."""
    options = umid.Options(**hints)
    reader = reader_for(options, RATE)
    segment = reader.tune(samples, reader.narrowed(samples, whole_band(samples))[0])
    return sorted(LinearFamily().fit(segment, options, -np.inf), key=lambda f: -f.log_likelihood)


def leader(samples):
    fit = offered(samples)[0]
    return fit.name, round(fit.symbol_rate, 2)


def manchester(points):
    return np.c_[points, -points].ravel()


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("scheme", ["pi4dqpsk", "psk4"])
def test_an_unknown_pulse_does_not_double_the_rate(scheme, pulse, sent, data):
    report = strongest(sent(np.cumprod(data(scheme)), PULSES[pulse]))
    assert (report.scheme, round(report.symbol_rate, 2)) == (scheme, 1)


@pytest.mark.parametrize("snr_db", [12, 25])
def test_manchester_psk2_runs_at_the_rate_of_its_chips(snr_db, sent, data):
    assert leader(sent(manchester(data("psk2", 800)), RECTANGLE, snr_db)) == ("psk2", 1)


PAYLOADS = {
    "repeated": lambda points: np.resize(points[:48], 1600),
    "long preamble": lambda points: np.r_[np.resize([1, -1], 1200), points[:400]],
    "mostly zeros": lambda points: np.where(np.arange(1500) % 300 < 200, 1, points),
}


@pytest.mark.parametrize("pulse", [ROOT, RECTANGLE], ids=["rrc", "rectangular"])
@pytest.mark.parametrize("payload", PAYLOADS)
def test_an_unwhitened_payload_keeps_its_clock(payload, pulse, sent, data):
    assert leader(sent(PAYLOADS[payload](data("psk2")), pulse, 20)) == ("psk2", 1)


@pytest.mark.parametrize("is_filtered_msk", [False, True])
def test_quarter_turns_are_msk_whose_bits_follow_the_tones(is_filtered_msk, sent, air, rng):
    bits = rng.integers(2, size=1500)
    samples = sent(np.cumprod(np.where(bits, 1j, -1j)), snr_db=16)
    if is_filtered_msk:
        tones = np.exp(0.5j * np.pi / RATE * np.cumsum(np.repeat(2 * bits - 1, RATE)))
        samples = air.channel(np.convolve(tones, signal.firwin(65, 1 / RATE)), 16, RATE, 0.07)
    result = umid.demodulate(samples, RATE)
    report = result.report
    assert report.scheme in ("msk", "gmsk")
    assert (round(report.symbol_rate, 2), report.counts.frequencies) == (1, 2)
    assert bytes(bits[8:-8].tolist()) in bytes(result.bits)


def test_one_sideband_of_real_levels_is_msk_only_on_a_carrier_that_can_hold_it(data, rng):
    turning = signal.upfirdn(ROOT, data("psk2") * 1j ** np.arange(1500), RATE)
    for carrier, is_msk in ((0.42, False), (1.5, True)):
        audio = (turning * np.exp(2j * np.pi * carrier / RATE * np.arange(len(turning)))).real
        audio += 0.1 * audio.std() * rng.normal(size=len(audio))
        assert ("msk" in [fit.name for fit in offered(audio.astype(np.float32))]) == is_msk


def test_decisions_that_all_stand_several_times_slow_the_clock(sent, data):
    flags = np.r_[np.resize([1] * 7 + [-1], 1280), data("psk2", 320)]
    assert [leader(sent(flags, RECTANGLE, 14)) for _ in range(4)] == [("psk2", 1)] * 4


def test_without_a_clear_clock_only_plain_points_are_believed(air):
    steps = np.random.default_rng(1).normal(size=(3, 1500))
    for wandering in np.exp(0.6j * steps.cumsum(axis=1)):
        smooth = np.convolve(wandering, ROOT, "same")
        assert not offered(air.channel(smooth / smooth.std(), 12, RATE))


NO_POINTS = {
    "line": lambda rng: rng.random(1500),
    "ring": lambda rng: np.exp(2j * np.pi * rng.random(1500)),
    "square": lambda rng: rng.uniform(-1, 1, 3000).view(complex),
    "Gaussian": lambda rng: rng.normal(size=3000).view(complex),
    "fading on-off": lambda rng: rng.integers(2, size=1500) * rng.uniform(0.1, 1, 1500),
    "phase of a carrier": lambda rng: np.exp(1.1j * manchester(rng.choice([-1, 1], 750))),
    "preamble": lambda rng: np.resize(np.exp(0.25j * np.pi * np.array([0, 3, 1, 6, 4, 5])), 1500),
}


@pytest.mark.parametrize("kind", NO_POINTS)
def test_what_points_only_quantise_gets_no_linear_name(kind, sent, rng):
    assert {fit.name for fit in offered(sent(NO_POINTS[kind](rng)))[:1]} <= {"unknown"}


def test_three_colliding_transmitters_are_no_larger_constellation(air, data):
    trains = (signal.resample_poly(data("psk4", 2500), period, 1) for period in (7, 8, 11))
    crowd = sum(air.channel(t[:16_000], 30, RATE, 0.002 * n) for n, t in enumerate(trains))
    assert {fit.name for fit in offered(crowd)[:1]} <= {"unknown", "psk4"}


@pytest.mark.parametrize("scheme", ["psk2", "psk4", "psk8", "qam16"])
def test_clipped_points_are_still_named(scheme, sent, data):
    report = strongest(sent(data(scheme)).view(np.float32).clip(-1, 1).view(np.complex64))
    assert (report.scheme, report.confidence > 0.9) == (scheme, True)


@pytest.mark.parametrize(("scheme", "snr_db"), [("psk2", 4), ("psk8", 12), ("qam64", 16)])
def test_noise_alone_does_not_make_a_fit_inadequate(scheme, snr_db, sent, data):
    fit = offered(sent(data(scheme, 3000), snr_db=snr_db))[0]
    assert (fit.name, fit.adequacy > 0.97) == (scheme, True)


def test_a_fit_that_leaves_much_of_the_signal_between_its_symbols_is_refused(sent, data):
    assert not offered(sent(data("psk4"), np.ones(3), 30), symbol_rate=1, pulse="rrc")


def misfit(symbols, scheme, noise, beside):
    return Decisions(symbols.astype(np.complex64), find_scheme(scheme)).misfit(noise, beside)


def test_an_error_along_the_points_and_not_across_them_is_not_noise(rng):
    continuum, noise = np.exp(2j * np.pi * rng.random(2000)), (np.pi / 4) ** 2 / 12
    assert misfit(continuum, "psk8", noise, beside=noise) == pytest.approx(1, abs=0.15)


def test_one_clean_point_does_not_excuse_the_others(rng):
    symbols = np.r_[np.ones(1800), np.exp(2j * np.pi * rng.random(200))]
    assert misfit(rng.permutation(symbols), "psk8", 0.005, beside=0) > 0.7


def test_hidden_points_are_believed_only_of_many_symbols(air, data):
    symbols = data("qam64", 4000) + 0.5 * air.gaussian(4000)
    few, many = (adequacy(misfit(symbols[:n], "qam64", 0.25, 0.25), 100) for n in (40, 4000))
    assert few < 0.1
    assert many > 0.99


def test_points_must_beat_gaussian_symbols():
    assert adequacy(0, lead=0) < 0.1
    assert adequacy(0, lead=30) > 0.99


def test_the_ramps_of_a_short_burst_are_no_misfit(data):
    assert misfit(np.pad(data("psk2", 40), 3), "psk2", 0.001, beside=0.001) < 0.05


@pytest.mark.parametrize(
    ("steps", "are_data"), [(range(8), True), ([0, 2, 4, 6], False), ([1, 3, 5, 7], False)]
)
def test_decisions_must_need_all_the_points_at_each_step(steps, are_data, rng):
    symbols = np.exp(0.25j * np.pi * np.cumsum(rng.choice(steps, 2000))).astype(np.complex64)
    assert Decisions(symbols, find_scheme("psk8")).are_data(is_resolved=True) == are_data


def test_samples_of_a_slow_waveform_are_not_symbols(air):
    slow = np.convolve(air.gaussian(600), np.ones(4) / 2).astype(np.complex64)
    assert not Decisions(slow, find_scheme("qam64")).are_data(is_resolved=False)


@pytest.mark.parametrize("order", [2, 8, 256])
def test_a_repeated_pattern_is_new_only_once(order, rng):
    fresh = rng.integers(order, size=2000)
    assert len(first_occurrences(fresh, order)) > 1950
    assert len(first_occurrences(np.resize(fresh[:50], 2000), order)) == 50


@pytest.mark.parametrize(
    ("name", "hints", "scheme", "rate"),
    [
        ("dsd_p25_cqpsk_vc.iq", {"format": "cu8", "sample_rate": 48_000}, "pi4dqpsk", 4800),
        ("aero_1200_burst2.wav", {}, "msk", 1200),
    ],
)
def test_real_turning_constellations(name, hints, scheme, rate, recordings):
    recording = umid.open_recording(recordings / "air" / name, **hints)
    samples = np.concatenate([chunk.copy() for chunk in recording.chunks()])
    report = max(umid.identify(samples, recording.sample_rate), key=lambda report: report.energy)
    assert (report.scheme, report.symbol_rate) == (scheme, pytest.approx(rate, rel=0.005))


def test_points_far_apart_do_not_excuse_any_error(rng):
    on_a_carrier = 1j * np.exp(1.2j * rng.choice([-1, 1], 1000))
    assert adequacy(misfit(on_a_carrier, "psk2", 0.14, beside=0), lead=100) < 0.1


def test_one_short_pattern_is_not_data():
    pattern = np.resize(1j ** np.array([0, 1, 3, 2], np.complex64), 1000)
    assert not Decisions(pattern, find_scheme("psk4")).are_data(is_resolved=True)


@pytest.mark.parametrize("scheme", ["ask4", "star8", "star16", "star32", "qam16"])
def test_plain_text_is_not_named_after_a_larger_constellation(scheme):
    sent = umid.modulate(b"identification", scheme, pulse="classic")
    assert [report.scheme for report in umid.identify(sent, 101, pulse="classic")] == [scheme]
