// What finding spectral lines and following them share.
#pragma once

#include "fourier.h"

namespace umid {

inline Index wrapped(Index bin, Index size)
{
    return bin < 0 ? bin + size : bin < size ? bin : bin - size;
}

// Where the highest of the values lies.
Index highest(const float* values, Index count);

// The exact peak of the periodogram near `frequency`.
double sharpen(const Complex* feature, Index count, double frequency);

} // namespace umid
