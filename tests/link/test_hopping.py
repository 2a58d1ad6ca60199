"""The hops that are sent, and their way through channels to the blind receiver."""

from itertools import islice, pairwise

import numpy as np
import pytest
from gnuradio.umid.link import plan
from gnuradio.umid.link.plan import Band, Hopping
from gnuradio.umid.link.sender import Sender
from gnuradio.umid.schemes import CATALOGUE
from hypothesis import given
from hypothesis import strategies as st

CLASSIC = [
    "ask2",
    "ask4",
    "ask8",
    "psk2",
    "psk4",
    "psk8",
    "star4",
    "star8",
    "star16",
    "star32",
    "star64",
]
DIGITAL = [name for name, row in CATALOGUE.items() if row.order and row.family != "custom"]
DIGITAL = [name for name in DIGITAL if name not in ("fsk16", "fsk32", "fsk64")]
FAST = {"modulation_hops": 1200, "frequency_hops": 1200}


def a_minute_of(hopping, band):
    count = round(60 / hopping.dwell(band)) + 1
    return list(islice(hopping.hops(band, np.random.default_rng(0)), count))


def changes(values):
    return sum(one != other for one, other in pairwise(values))


def test_by_default_the_classic_schemes_hop_60_times_a_minute_and_the_carrier_240():
    schemes, carriers = zip(*a_minute_of(Hopping(), Band(1e6)), strict=True)
    assert (changes(schemes), changes(carriers)) == (60, 240)
    assert {scheme.name for scheme in schemes} == set(CLASSIC)
    assert sorted(set(carriers)) == list(range(-350_000, 350_001, 100_000))


@given(st.integers(0, 1200), st.integers(0, 1200))
def test_each_kind_of_hop_keeps_its_own_rate(modulation_hops, frequency_hops):
    hopping = Hopping(modulation_hops=modulation_hops, frequency_hops=frequency_hops)
    schemes, carriers = zip(*a_minute_of(hopping, Band(1e6)), strict=True)
    assert abs(changes(schemes) - modulation_hops) <= 1
    assert abs(changes(carriers) - frequency_hops) <= 1


def test_the_plan_has_at_most_2000_channels():
    assert len(set(Band(400e6).carriers())) == 2000
    assert sorted(Band(400e6).carriers(4)) == [-150e3, -50e3, 50e3, 150e3]


def test_the_spectrum_hops_on_time_and_keeps_to_one_channel(send, rng):
    samples = send(rng.bytes(8000), Band(1e6), **FAST)
    spectra = abs(np.fft.fftshift(np.fft.fft(samples[:500_000].reshape(10, -1)), axes=1)) ** 2
    channels = spectra.reshape(10, 10, -1).sum(axis=2)
    assert (channels.max(axis=1) > 0.999 * channels.sum(axis=1)).all()
    assert changes(channels.argmax(axis=1)) == 9


def test_every_hop_of_the_wide_mode_carries_2048_kbits(send, receive, rng):
    band, key = Band(5e6, plan.WIDE_SPACING_HZ), rng.bytes(32)
    for scheme in plan.WIDE_SCHEMES.split(","):
        assert 8 * Sender(band, Hopping(scheme), key).byte_rate > 2_048_000
    data = rng.bytes(100_000)
    samples = send(data, band, key, schemes=plan.WIDE_SCHEMES)
    assert 8 * len(data) / (len(samples) / 5e6) > 2_048_000
    assert receive(samples, band, key).data == data


def test_every_digital_scheme_is_identified_and_carries_its_frames(send, noisy, receive, rng):
    data = rng.bytes(24_000)
    samples = send(data, schemes=DIGITAL, modulation_hops=900, frequency_hops=240)
    result = receive(noisy(samples, 28))
    assert result.data == data
    assert {burst.scheme for burst in result.heard} >= set(DIGITAL) - {"msk", "gmsk"}


def test_low_orders_cross_at_10_db_without_changing_channel(send, noisy, receive, rng):
    data = rng.bytes(3000)
    samples = send(data, schemes="ask2,psk2,psk4", modulation_hops=600, frequency_hops=0)
    assert receive(noisy(samples, 10)).data == data


@pytest.mark.parametrize(
    "band", [Band(125e3), Band(2.048e6), Band(48e3, 12.5e3)], ids=["one channel", "16", "narrow"]
)
def test_a_payload_of_zeros_crosses_other_bands(send, receive, band):
    assert receive(send(bytes(1500), band, schemes="ask4"), band).data == bytes(1500)


def test_chunk_sizes_change_nothing(send, noisy, receive, rng):
    samples = noisy(send(rng.bytes(3500), schemes="psk4"))
    assert receive(samples, chunk=997).heard == receive(samples).heard


def test_a_steady_carrier_an_offset_and_an_image_do_no_harm(send, noisy, receive, rng):
    data = rng.bytes(1200)
    samples = noisy(send(data, Band(500e3), schemes="psk2", channels=2), 24, 500e3)
    carrier = 3 * np.exp(2j * np.pi * 0.3 * np.arange(len(samples)))
    result = receive(1e-3 * (samples + 0.1 * samples.conj() + carrier + 2), Band(500e3))
    assert result.data == data
    assert result.account.is_faultless


def test_the_receiver_joins_late_and_recovers_after_a_fade(send, noisy, receive, rng):
    data = rng.bytes(24_000)
    samples = send(data, schemes="qam16")
    samples[140_000:150_000] *= 0.01
    result = receive(noisy(samples)[50_000:])
    assert all(data[at : at + len(part)] == part for at, part in result.payloads.items())
    start, fade = result.account.gaps
    # A quarter of a second holds 4,400 bytes in five frames.
    assert start.start == 0 < len(start) < 4500
    assert len(fade) < 2000
    assert len(result.data) + len(start) + len(fade) == len(data)


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e30, 1])
def test_input_without_a_signal_gives_no_frame(receive, noisy, value):
    samples = np.full(80_000, value, np.complex64)
    assert not any(burst.frames for burst in receive(np.r_[samples, noisy(samples[:1])]).heard)
