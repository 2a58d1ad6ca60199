// Filtering at any instant.
#pragma once

#include "common.h"

namespace umid {

// Halves the number of complex values in each of two vectors, by sums, and interleaves the rest.
inline Vector fold_pairs(Vector a, Vector b)
{
    return picked<0, 1, 8, 9, 4, 5, 12, 13>(a, b) +
           picked<2, 3, 10, 11, 6, 7, 14, 15>(a, b);
}

// A filter tabulated at fractional delays, as dsp.resampling.filter_bank lays it out.
struct Bank {
    const float* table;
    Index phases, taps;

    explicit Bank(const Array<float>& bank)
        : table(bank.data()), phases(bank.shape(0) - 1), taps(bank.shape(1) / 2)
    {
        if (phases < 1 || taps % (LANES / 2) != 0)
            throw py::value_error("a filter bank needs two rows and a multiple of four taps");
    }

    // The filter's output at a position; samples beyond the array count as zero.
    Complex at(const Complex* samples, Index length, double position) const
    {
        const double whole = std::floor(position);
        const float* row = table + Index((position - whole) * phases + 0.5) * 2 * taps;
        const Index first = Index(whole) + 1 - taps / 2;
        if (first < 0 || first + taps > length) {
            Complex sum = 0;
            for (Index i = std::max<Index>(-first, 0); i < std::min(taps, length - first); ++i)
                sum += samples[first + i] * row[2 * i];
            return sum;
        }
        Vector even = {}, odd = {};
        Index i = 0;
        for (; i + LANES <= taps; i += LANES) {
            even += load(samples + first + i) * load(row + 2 * i);
            odd += load(samples + first + i + LANES / 2) * load(row + 2 * i + LANES);
        }
        if (i < taps)
            even += load(samples + first + i) * load(row + 2 * i);
        return sum_pairs(even + odd);
    }

    // The outputs at first + step * i. Four at a time share their loop and their final sums.
    void run(const Complex* samples, Index length, double first, double step, Complex* output,
             Index count) const
    {
        constexpr double ONE = 1 << 24;
        Index i = 0;
        for (; i < count && first + step * i < taps / 2; ++i)
            output[i] = at(samples, length, first + step * i);
        for (; i + 4 <= count && first + step * (i + 3) + taps / 2 + 2 < length; i += 4) {
            const Complex* inputs[4];
            const float* rows[4];
            int64_t fixed = (first + step * i) * ONE;
            for (int j = 0; j < 4; ++j, fixed += int64_t(step * ONE)) {
                inputs[j] = samples + (fixed >> 24) + 1 - taps / 2;
                rows[j] = table + (((fixed & 0xFFFFFF) * phases + (1 << 23)) >> 24) * 2 * taps;
            }
            Vector a = {}, b = {}, c = {}, d = {};
            for (Index tap = 0; tap < taps; tap += LANES / 2) {
                a += load(inputs[0] + tap) * load(rows[0] + 2 * tap);
                b += load(inputs[1] + tap) * load(rows[1] + 2 * tap);
                c += load(inputs[2] + tap) * load(rows[2] + 2 * tap);
                d += load(inputs[3] + tap) * load(rows[3] + 2 * tap);
            }
            const Vector ab = fold_pairs(a, b), cd = fold_pairs(c, d);
            store(output + i, picked<0, 1, 2, 3, 8, 9, 10, 11>(ab, cd) +
                                  picked<4, 5, 6, 7, 12, 13, 14, 15>(ab, cd));
        }
        for (; i < count; ++i)
            output[i] = at(samples, length, first + step * i);
    }
};

} // namespace umid
