"""The C++ kernels that cut bands and bursts, against what was put there."""

import numpy as np
import pytest
from gnuradio.umid import _kernels


def noise(rng, count):
    return (rng.normal(size=2 * count) * 0.5**0.5).astype(np.float32).view(np.complex64)


def spans(found):
    return np.array([entry[:2] for entry in found]).reshape(-1, 2)


@pytest.mark.parametrize("level", [5, 100, 1e5])
def test_bursts_are_found_with_their_levels(rng, level):
    samples, sent = noise(rng, 8000), [(1000, 1600), (4000, 4300), (7500, 8000)]
    for start, stop in sent:
        samples[start:stop] *= level**0.5
    found = _kernels.find_bursts(samples, 1.0)
    np.testing.assert_allclose(spans(found), sent, atol=12)
    for start, stop, power in found:
        assert power == pytest.approx(np.mean(abs(samples[start:stop]) ** 2), rel=1e-4)
    assert _kernels.quiet_level(abs(samples) ** 2) == pytest.approx(1, abs=0.1)


def test_a_train_of_chips_is_one_burst(rng):
    samples = noise(rng, 20_000)
    for start in [*range(2000, 5000, 300), *range(12_000, 15_000, 300)]:
        samples[start : start + 40] += 10
    found = spans(_kernels.find_bursts(samples, 1.0))
    np.testing.assert_allclose(found, [(2000, 4740), (12_000, 14_740)], atol=3)


@pytest.mark.parametrize("count", [0, 1, 7, 5000])
def test_noise_holds_no_burst(rng, count):
    assert not _kernels.find_bursts(noise(rng, count), 1.0)
    assert not _kernels.find_bursts(np.zeros(count, np.float32), 0.0)


def test_bands_are_found_at_any_resolution_and_split_at_valleys(rng):
    levels = np.ones((512, 700))
    levels[:, 50] = 2  # a line
    levels[200:206, 100:130] = 30  # a short burst
    levels[:, 256:384] = 1.15  # wide and faint
    levels[:, 500:580], levels[:, 535:545] = 300, 3  # two neighbours
    powers = (levels * rng.exponential(size=levels.shape)).astype(np.float32)
    found = _kernels.cut_bands(powers[:, :640], 1, np.ones(640), 1.06)
    expected = [(50, 51), (100, 130), (256, 384), (500, 540), (540, 580)]
    # The faint band is seen 16 columns at a time.
    assert (abs(spans(found) - expected).max(axis=1) <= [0, 2, 16, 6, 6]).all()
    assert found[-1][2] == pytest.approx(35 * 300, rel=0.05)
    assert not _kernels.cut_bands(powers[:, 400:490], 1, np.ones(90), 1.06)


def test_tones_that_take_turns_are_related_but_a_common_clock_is_not(rng):
    keying, other = rng.integers(0, 2, (2, 500)).repeat(8, axis=1)
    clock = 1 + 0.5 * np.cos(np.arange(4000) * 2 * np.pi / 8)
    envelopes = keying, 1 - keying, other * clock, clock, clock[:20]
    bands = [(5 * e + noise(rng, len(e)), 0.0, 4000 / 4096, 4096) for e in envelopes[:4]]
    related = _kernels.related_envelopes([*bands, (envelopes[4], 0.0, 1.0, 16)])
    expected = np.eye(5, dtype=bool)
    expected[0, 1] = expected[1, 0] = True
    np.testing.assert_array_equal(related, expected)


@pytest.mark.parametrize("count", [0, 1, 40])
def test_overlapping_spans_share_a_sample(rng, count):
    rows = np.sort(rng.choice(100, (count, 2), replace=False), axis=1)
    for start in range(0, 100, 7):
        wanted = set(range(start, start + 9))
        expected = [place for place, row in enumerate(rows) if wanted & set(range(*row))]
        assert _kernels.overlapping(rows, start, start + 9) == expected
