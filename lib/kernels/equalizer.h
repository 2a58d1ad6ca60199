// A linear equalizer at two samples a symbol, fitted to a whole block at once.
#pragma once

#include "t2_samples.h"

namespace umid {

using Values = std::vector<Complex>;

// Symbol k is centred on t2_samples[2 k + taps / 2]. If it is staggered, its imaginary part is
// taken half a symbol later, as in oqpsk.
class BlockEqualizer
{
public:
    const Index count, width;

    BlockEqualizer(const Array<Complex>& t2_samples, Index taps, bool is_staggered);

    Values taps_from(const Array<Complex>& taps) const;
    void apply(const Values& taps, Values& output) const;
    // Moves the taps by `step` times the change that best adds `errors` to the output.
    void correct(Values& taps, const Values& errors, float step);

    // The taps of least kurtosis near these; it needs neither carrier nor constellation.
    Values constant_modulus(Values taps);
    // For points on the real axis: the least kurtosis along it, and nothing beside it.
    Values onto_line(Values taps);

private:
    bool d_is_staggered;
    Values d_given;
    T2Samples d_samples;
    // The Cholesky factor of the normal equations, once it is needed.
    std::vector<std::complex<double>> d_factor;

    void add_gram(Index late, bool is_transposed);
    void factorise();
    float normalise(Values& taps, Values& output) const;
    bool has_settled(float before, float kurtosis) const;
};

inline Array<Complex> as_array(const Values& values)
{
    return Array<Complex>(values.size(), values.data());
}

} // namespace umid
