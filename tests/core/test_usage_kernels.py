"""The C++ kernels that look at a sequence of decisions, each against its plain form."""

import numpy as np
import pytest
from gnuradio.umid import _kernels
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

SYMBOLS = st.lists(st.integers(0, 5), min_size=1, max_size=80).map(np.array)


@given(SYMBOLS)
def test_entropy_and_breaks(symbols):
    assert _kernels.entropy(symbols) == pytest.approx(entropy(np.bincount(symbols)), abs=1e-9)
    breaks = [np.sum(symbols[period:] != symbols[:-period]) for period in (1, 2, 3)]
    assert _kernels.pattern_breaks(symbols, 3) == breaks


@given(SYMBOLS)
def test_the_lowest_total(symbols):
    assert _kernels.lowest_total(symbols - 2.5) == np.cumsum(np.r_[0, symbols - 2.5]).argmin()


@given(SYMBOLS)
def test_the_likeliest_split(symbols):
    def fit(part):
        return -len(part) * entropy(np.bincount(part)) if len(part) else 0

    gains = [
        fit(symbols[:at]) + fit(symbols[at:]) - fit(symbols) - 0.1 * min(at, len(symbols) - at)
        for at in np.arange(9) * len(symbols) // 8
    ]
    row, gain = _kernels.likeliest_split(_kernels.running_counts(symbols, 6, 8), 0.1)
    assert [gain, gains[row]] == pytest.approx(2 * [max(gains)], abs=1e-9)


@given(st.integers(0, 300), st.integers(1, 40), st.integers(1, 4))
def test_a_word_is_found_where_no_overlapping_place_is_better(count, size, most):
    rng = np.random.default_rng(count)
    word, bits = rng.integers(0, 2, size), rng.integers(0, 2, count)
    bits[20 : 20 + size] = (word ^ count % 2)[: len(bits[20:])]
    differing = np.array([np.sum(bits[n : n + size] != word) for n in range(count - size + 1)])
    errors = np.minimum(differing, size - differing)
    assert _kernels.find_word(bits, word, most) == [
        (n, own, differing[n] > own)
        for n, own in enumerate(errors)
        if most > own == errors[max(n - size + 1, 0) : n + size].min()
    ]
