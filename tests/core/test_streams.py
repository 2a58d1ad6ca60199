"""Long inputs, changes of scheme, and whole bands."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio import umid

WORD = "0x1ACFFC1D"


def receive(chunks, **arguments):
    receiver = umid.Receiver(**arguments)
    return [piece for chunk in chunks for piece in receiver.process(chunk)] + receiver.flush()


def reports(pieces):
    return sorted((piece.report for piece in pieces if piece.last), key=lambda report: report.start)


@pytest.mark.parametrize("scheme", ["ask2", "qam64", "oqpsk", "pi4dqpsk", "fsk4", "gmsk"])
def test_no_symbol_is_gained_or_lost_between_windows(scheme, air):
    bits, samples = air.send(scheme, 30_000, 7.37, sync_word=WORD)
    received = air.channel(samples, 32, 7.37, 0.05, gap=5000)
    pieces = receive([received], window=1 << 15, options=umid.Options(sync_word=WORD))
    assert [report.scheme for report in reports(pieces)] == [scheme]
    np.testing.assert_array_equal(
        np.concatenate([p.bits for p in pieces])[: len(bits) - 8], bits[:-8]
    )
    assert [p.start + p.length for p in pieces[:-1]] == [p.start for p in pieces[1:]]


def test_the_chunks_do_not_matter(air, rng):
    received = air.channel(air.send("psk8", 8000, 6)[1], 20, 6, gap=9000)
    chunks = np.split(received, np.sort(rng.integers(len(received), size=50)))
    whole, chopped = (receive(parts, window=1 << 14) for parts in ([received], chunks))
    assert [piece.report for piece in whole] == [piece.report for piece in chopped]
    np.testing.assert_array_equal(
        *(np.concatenate([p.soft_bits for p in run]) for run in (whole, chopped))
    )


def test_a_raised_floor_after_a_signal_that_nearly_fills_the_window_is_no_signal(air):
    _, sent = air.send("psk8", 7000, 32)
    noise = air.gaussian(len(sent) + 12_000)
    tilt = 10 ** (0.15 * np.cos(2 * np.pi * np.fft.fftfreq(len(noise))))
    samples = np.fft.ifft(np.fft.fft(noise) * tilt) + 3 * np.pad(sent, (0, 12_000))
    samples *= np.exp(0.5j * np.arange(len(samples)))
    assert [report.scheme for report in umid.identify(samples)] == ["psk8"]


@pytest.mark.parametrize("window", [1 << 15, 1 << 20])
@pytest.mark.parametrize(
    "schemes",
    [("psk4", "psk2", "qam16"), ("qam64", "fsk2", "psk8"), ("star8", "star16", "psk4")],
    ids="-".join,
)
def test_a_change_of_scheme_without_a_pause_is_noticed(schemes, window, air):
    parts = [air.send(scheme, 5000, 8)[1][56:-56] for scheme in schemes]
    found = reports(receive([air.channel(np.concatenate(parts), 28, 8, 0.1)], window=window))
    assert tuple(report.scheme for report in found) == schemes
    starts = np.cumsum([0, *map(len, parts[:-1])])
    np.testing.assert_allclose([report.start for report in found], starts, atol=8 * 20)


def test_a_burst_after_many_calm_windows_is_found(air):
    burst = air.channel(air.send("psk4", 300, 8)[1], 15, 8, 0.2, gap=(400_000, 50_000))
    [report] = reports(receive([burst], window=1 << 15))
    assert (report.scheme, round(report.start, -3)) == ("psk4", 400_000)


def test_six_signals_30_db_apart_on_an_uneven_floor_are_each_reported_once(air):
    plan = [
        ("qam16", -0.37, 30),
        ("fsk2", -0.22, 5),
        ("psk2", -0.1, 0),
        ("fsk4", 0.08, 20),
        ("gmsk", 0.23, 10),
        ("ask2", 0.38, 15),
    ]
    count = 200_000
    tilt = 10 ** (0.15 * np.sin(2 * np.pi * np.fft.fftfreq(count)))
    band = np.fft.ifft(np.fft.fft(air.gaussian(count)) * tilt) + 2
    for scheme, carrier, decibels in plan:
        samples = air.send(scheme, count // 50, 50)[1][:count]
        band += 10 ** (decibels / 20) * samples * np.exp(2j * np.pi * carrier * np.arange(count))
    found = sorted(umid.identify(band), key=lambda report: report.carrier)
    assert [(r.scheme, round(r.carrier, 2)) for r in found] == [row[:2] for row in plan]
    assert umid.demodulate(band).report.scheme == "qam16"
    assert umid.demodulate(band, carrier=0.23).report.scheme == "gmsk"


def test_the_products_of_clipping_are_no_signals(air):
    received = air.channel(
        air.send("fsk2", 1000, 60, spacing=3)[1], 45, 60, 0.07, gap=20_000, gain=3
    )
    clipped = np.clip(received.view(np.float32), -1, 1).view(np.complex64)
    assert [report.scheme for report in umid.identify(clipped)] == ["fsk2"]


def test_one_at_a_time_gives_the_strongest_without_overlap(air):
    weak = 0.2 * air.send("psk2", 10_000, 10)[1] * np.exp(2j * np.pi * 0.3 * np.arange(100_140))
    strong = np.pad(air.send("qam16", 3000, 10)[1], (40_000, 30_000))
    pieces = receive([air.channel(weak + strong, 35, 10)], window=1 << 14, strongest_only=True)
    assert [report.scheme for report in reports(pieces) if report.scheme == "qam16"] == ["qam16"]
    assert all(one.start + one.length <= other.start for one, other in pairwise(pieces))


@pytest.mark.parametrize("schemes", [("fsk2", "fsk2"), ("psk4", "psk2")])
def test_two_neighbours_that_clip_together_are_still_two(schemes, air):
    one, other = (air.send(name, 3000, n)[1] for name, n in zip(schemes, (40, 43), strict=True))
    band = air.channel(one, 50, carrier=-0.06) + air.channel(other[: len(one)], 50, carrier=0.05)
    clipped = band.view(np.float32).clip(-1.2, 1.2).view(np.complex64)
    reports = sorted(umid.identify(clipped), key=lambda report: -report.energy)[:2]
    assert tuple(r.scheme for r in sorted(reports, key=lambda r: r.carrier)) == schemes
