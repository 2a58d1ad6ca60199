import time

import numpy as np
import pytest
from gnuradio.umid.recordings.radios.timeline import Timeline, Tuning
from hypothesis import given
from hypothesis import strategies as st

NOON = 1_706_702_400


def follow(*blocks):
    stretches = []
    timeline = Timeline(Tuning(1000.0, 1e6), stretches.append)
    for length, tags in blocks:
        timeline.add(np.zeros(length, np.complex64), tags)
    return stretches


def test_tags_take_effect_at_their_sample():
    stretches = follow(
        (100, [(0, "rx_time", [NOON, 0.5]), (40, "rx_freq", 2e6), (70, "rx_rate", 10.0)]), (5, [])
    )
    assert [(s.start, s.frequency, s.sample_rate) for s in stretches] == [
        (0, 1e6, 1000),
        (40, 2e6, 1000),
        (70, 2e6, 10),
        (100, 2e6, 10),
    ]
    assert [s.time - NOON for s in stretches] == pytest.approx([0.5, 0.54, 0.57, 3.57], abs=1e-6)


@given(st.integers(0, 50_000), st.sampled_from([3, NOON]))
def test_a_late_time_tag_counts_the_samples_lost(lost, epoch):
    first, second = follow(
        (100, [(0, "rx_time", [epoch, 0.0])]), (1, [(0, "rx_time", [epoch, (100 + lost) / 1000])])
    )
    assert second.start == 100 + lost
    assert first.time == pytest.approx(NOON if epoch == NOON else time.time(), abs=3600)


@pytest.mark.parametrize("key", ["rx_rate", "rx_freq", "rx_time"])
@pytest.mark.parametrize("value", [None, "text", float("nan"), [None], 1j])
def test_a_senseless_tag_is_ignored(key, value):
    (stretch,) = follow((10, [(0, key, value)]))
    assert (stretch.start, stretch.sample_rate, stretch.frequency) == (0, 1000, 1e6)
