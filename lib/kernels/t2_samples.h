// A matched filter's outputs, two a symbol, laid out so that a vector holds every other one.
#pragma once

#include "common.h"

namespace umid {

class T2Samples
{
public:
    void resize(Index count) { d_values.resize(4 * (d_row = count / 2 + 2 * LANES)); }

    // From an even index on, in whole vectors, which are zero past `count`.
    void set(Index index, const Complex* values, Index count)
    {
        for (Index i = 0; i < count; i += 2 * LANES) {
            const Lanes low = Lanes::of(values + i, count - i);
            const Lanes high = Lanes::of(values + i + LANES, count - i - LANES);
            float* at = &d_values[(index + i) / 2];
            store(at, evens(low.real, high.real));
            store(at + d_row, evens(low.imag, high.imag));
            store(at + 2 * d_row, odds(low.real, high.real));
            store(at + 3 * d_row, odds(low.imag, high.imag));
        }
    }

    Lanes from(Index index) const { return { load(place(index)), load(place(index) + d_row) }; }

    // Eight symbols through the taps, of which the first meets sample `first`.
    Lanes filtered(Index first, const Complex* taps, Index count) const
    {
        const auto every_other = [&](Index tap) {
            Lanes sum = {}, crossed = {};
            for (const float* at = place(first + tap); tap < count; tap += 2, ++at) {
                const Lanes input = { load(at), load(at + d_row) };
                sum = sum + input * taps[tap].real(), crossed = crossed + input * taps[tap].imag();
            }
            return sum + crossed.times_j();
        };
        return every_other(0) + every_other(1);
    }

private:
    std::vector<float> d_values;
    Index d_row = 0;

    const float* place(Index index) const
    {
        return &d_values[(index & 1) * 2 * d_row + (index >> 1)];
    }
};

} // namespace umid
