// Fourier transforms whose size has no prime factor above 5.
//
// A search transforms thousands of arrays, hardly two of one size. SciPy takes a single transform
// without vector instructions, and FFTW's plan for a new size mostly costs more than it saves.
#pragma once

#include "common.h"

namespace umid {

// The least size from `count` up that one transform handles at full speed.
Index fast_size(Index count);

// Eight transforms side by side, one to a lane, in place.
class Butterflies
{
public:
    static std::shared_ptr<const Butterflies> of(Index size);
    explicit Butterflies(Index size);

    void run(Lanes* values) const;

    // Where `run` leaves each bin.
    std::vector<int32_t> places;

private:
    std::vector<int> d_radices;
    std::vector<Complex> d_roots;
};

// Rows of `length` samples that start `hop` apart. Each is multiplied by `window`, if any.
struct Rows {
    const void* samples;
    bool are_real;
    Index count, length, hop;
    const float* window = nullptr;
};

// The rows of an array, which is first converted to single precision if need be.
Rows rows_of(py::array& array);

// Each row's transform, padded with zeros to `size`, times `scale`.
void spectra(const Rows& rows, Index size, Complex* bins, float scale, bool is_inverse);

// Where the parabola through three values at -1, 0 and 1 peaks, within that span.
inline double vertex(double before, double peak, double after)
{
    const double curvature = 2 * peak - before - after;
    if (!(curvature > 0))
        return (after > before) - (after < before);
    return std::clamp((after - before) / (2 * curvature), -1.0, 1.0);
}

// The squared magnitudes of each row's transform, padded with zeros to `size`.
void periodograms(const Rows& rows, Index size, float* powers);

} // namespace umid
