// Filtering at any instant.
#pragma once

#include "common.h"

namespace umid {

// Halves the number of complex values in each of two vectors, by sums, and interleaves the rest.
inline Vector fold_pairs(Vector a, Vector b)
{
    return picked<0, 1, 8, 9, 4, 5, 12, 13>(a, b) + picked<2, 3, 10, 11, 6, 7, 14, 15>(a, b);
}

// A filter tabulated at fractional delays, as dsp.resampling.filter_bank lays it out.
struct Bank {
    const float* table;
    Index phases, taps;

    explicit Bank(const Array<float>& bank)
        : table(bank.data()), phases(bank.shape(0) - 1), taps(bank.shape(1) / 2)
    {
        if (phases < 1 || taps < 1 || taps % (LANES / 2) != 0)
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

    // The outputs at first + step * i.
    void run(const Complex* samples, Index length, double first, double step, Complex* output,
             Index count) const
    {
        Index i = 0, inside = count;
        for (; i < count && first + step * i < taps / 2 + 1; ++i)
            output[i] = at(samples, length, first + step * i);
        if (first + step * count + taps / 2 + 3 > length)
            inside = std::clamp<double>((length - taps / 2 - 3 - first) / step, i, count);
        // With nearly whole steps, all outputs share one row, which halves what must be loaded.
        const double stride = std::rint(step), drift = (step - stride) * (inside - i);
        if (inside - i >= 8 && std::abs(drift) * phases < 0.5) {
            const Place place = place_of((first + step * i + drift / 2) * ONE, samples);
            for (const Complex* input = place.input; i + 8 <= inside;
                 i += 8, input += 8 * Index(stride))
                eight_in_step(input, stride, place.row, output + i);
        }
        for (; i + 4 <= inside; i += 4)
            four_apart(samples, (first + step * i) * ONE, step * ONE, output + i);
        for (; i < count; ++i)
            output[i] = at(samples, length, first + step * i);
    }

    // Eight outputs of one row, whose first taps lie `stride` apart from `input` on.
    void eight_in_step(const Complex* input, Index stride, const float* row, Complex* output) const
    {
        Vector sums[8];
        for (int j = 0; j < 8; ++j)
            sums[j] = load(input + j * stride) * load(row);
        for (Index tap = LANES / 2; tap < taps; tap += LANES / 2)
            for (int j = 0; j < 8; ++j)
                sums[j] += load(input + j * stride + tap) * load(row + 2 * tap);
        store_sums(sums, output), store_sums(sums + 4, output + 4);
    }

private:
    // Positions in fixed point.
    static constexpr int64_t ONE = 1 << 24;

    struct Place {
        const Complex* input;
        const float* row;
    };

    Place place_of(int64_t position, const Complex* samples) const
    {
        const int64_t phase = ((position & (ONE - 1)) * phases + ONE / 2) >> 24;
        return { samples + (position >> 24) + 1 - taps / 2, table + phase * 2 * taps };
    }

    static void store_sums(const Vector* sums, Complex* output)
    {
        const Vector low = fold_pairs(sums[0], sums[1]), high = fold_pairs(sums[2], sums[3]);
        store(output, picked<0, 1, 2, 3, 8, 9, 10, 11>(low, high) +
                          picked<4, 5, 6, 7, 12, 13, 14, 15>(low, high));
    }

    void four_apart(const Complex* samples, int64_t first, int64_t step, Complex* output) const
    {
        Place places[4];
        for (int j = 0; j < 4; ++j)
            places[j] = place_of(first + j * step, samples);
        Vector sums[4] = {};
        for (Index tap = 0; tap < taps; tap += LANES / 2)
            for (int j = 0; j < 4; ++j)
                sums[j] += load(places[j].input + tap) * load(places[j].row + 2 * tap);
        store_sums(sums, output);
    }
};

} // namespace umid
