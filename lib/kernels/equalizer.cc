#include "equalizer.h"

namespace umid {
namespace {

// Holds the taps still at frequencies where there is neither signal nor noise to tell them apart.
constexpr double DIAGONAL_LOADING = 1e-3;
constexpr int BLIND_ITERATIONS = 12;
// The part of Newton's step that is taken.
constexpr float BLIND_STEP = 0.7f;

using Precise = std::complex<double>;

Precise times_conjugate(Precise a, Precise b)
{
    return { a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag() };
}

MULTIVERSIONED
void lay_out(T2Samples& samples, const Complex* values, Index count)
{
    samples.resize(count + 1);
    samples.set(0, values, count);
}

MULTIVERSIONED
void filter_symbols(const T2Samples& samples, const Values& taps, bool is_staggered, Values& output)
{
    for (Index row = 0, rows = output.size(); row < rows; row += LANES) {
        Lanes symbols = samples.filtered(2 * row, taps.data(), taps.size());
        if (is_staggered)
            symbols.imag = samples.filtered(2 * row + 1, taps.data(), taps.size()).imag;
        symbols.put(&output[row], rows - row);
    }
}

// Adds to each tap's sum the values times the conjugates of the samples that meet it, from `late`.
MULTIVERSIONED
void correlate_taps(const T2Samples& samples, Index late, const Values& values, Values& sums)
{
    constexpr Index RUN = 4;
    const Index rows = values.size(), taps = sums.size();
    std::vector<Lanes> totals(taps);
    for (Index row = 0; row < rows; row += RUN * LANES) {
        Lanes run[RUN];
        const Index count = std::min(RUN, (rows - row + LANES - 1) / LANES);
        for (Index i = 0; i < count; ++i)
            run[i] = Lanes::of(&values[row + i * LANES], rows - row - i * LANES);
        for (Index tap = 0; tap < taps; ++tap) {
            Lanes sum = totals[tap];
            for (Index i = 0; i < count; ++i)
                sum = sum + run[i] * samples.from(2 * (row + i * LANES) + tap + late).conjugate();
            totals[tap] = sum;
        }
    }
    for (Index tap = 0; tap < taps; ++tap)
        sums[tap] += totals[tap].sum();
}

// The mean of a function of the values, which may also change them.
template <typename Function>
MULTIVERSIONED float mean_over(Values& values, Function function)
{
    Sum sum;
    for (Index i = 0, count = values.size(); i < count; i += LANES) {
        Lanes batch = Lanes::of(&values[i], count - i);
        sum += first_lanes(function(batch), count - i);
        batch.put(&values[i], count - i);
    }
    return sum.value() / values.size();
}

} // namespace

BlockEqualizer::BlockEqualizer(const Array<Complex>& t2_samples, Index taps, bool is_staggered)
    : count((t2_samples.size() - taps + 1) / 2), width(taps), d_is_staggered(is_staggered),
      d_given(t2_samples.data(), t2_samples.data() + t2_samples.size())
{
    if (count < 1 || taps < 1)
        throw py::value_error("there are too few samples for these taps");
    lay_out(d_samples, d_given.data(), d_given.size());
}

Values BlockEqualizer::taps_from(const Array<Complex>& taps) const
{
    if (taps.size() != width)
        throw py::value_error("the taps do not match the equalizer");
    return { taps.data(), taps.data() + width };
}

void BlockEqualizer::apply(const Values& taps, Values& output) const
{
    output.resize(count);
    filter_symbols(d_samples, taps, d_is_staggered, output);
}

// Adds the regressors' conjugate transpose times themselves to the normal equations, or below it,
// their transpose. Two steps down a diagonal, the sum has lost its first term and gained a last.
void BlockEqualizer::add_gram(Index late, bool is_transposed)
{
    const Complex* given = d_given.data() + late;
    const auto term = [&](Index i, Index j) {
        return times_conjugate(is_transposed ? std::conj(given[j]) : given[j], given[i]);
    };
    const Index size = width << d_is_staggered;
    Values column(count);
    for (Index start = 0; start < std::min<Index>(2, width); ++start) {
        for (Index row = 0; row < count; ++row)
            column[row] =
                is_transposed ? std::conj(given[2 * row + start]) : given[2 * row + start];
        Values sums(width);
        correlate_taps(d_samples, late, column, sums);
        for (Index below = 0; start + below < width; ++below) {
            Precise sum = sums[start + below];
            for (Index j = start, i = j + below; i < width; i += 2, j += 2) {
                if (is_transposed) {
                    d_factor[(width + i) * size + j] += std::conj(sum) * (late ? -1.0 : 1.0);
                    d_factor[(width + j) * size + i] = d_factor[(width + i) * size + j];
                } else {
                    d_factor[i * size + j] += sum;
                    d_factor[(size - width + i) * size + size - width + j] +=
                        d_is_staggered ? std::conj(sum) : 0;
                }
                if (i + 2 < width)
                    sum += term(2 * count + i, 2 * count + j) - term(i, j);
            }
        }
    }
}

// Staggered rails are real outputs, so there the taps and their conjugates are fitted together.
void BlockEqualizer::factorise()
{
    const Index size = width << d_is_staggered;
    d_factor.resize(size * size);
    for (Index late = 0; late <= d_is_staggered; ++late)
        for (int is_transposed = 0; is_transposed <= d_is_staggered; ++is_transposed)
            add_gram(late, is_transposed);
    double loading = TINY;
    for (Index i = 0; i < size; ++i)
        loading += DIAGONAL_LOADING * d_factor[i * size + i].real() / size;
    // The diagonal holds the inverses.
    for (Index i = 0; i < size; ++i)
        for (Index j = 0; j <= i; ++j) {
            Precise *row = &d_factor[i * size], *other = &d_factor[j * size], sum = row[j];
            for (Index k = 0; k < j; ++k)
                sum -= times_conjugate(row[k], other[k]);
            row[j] =
                j < i ? sum * other[j].real() : 1 / std::sqrt(std::max(sum.real(), 0.0) + loading);
        }
}

void BlockEqualizer::correct(Values& taps, const Values& errors, float step)
{
    if (d_factor.empty())
        factorise();
    Values slopes(width), rail(d_is_staggered ? count : 0);
    for (Index late = 0; late <= d_is_staggered; ++late) {
        for (size_t i = 0; i < rail.size(); ++i)
            rail[i] = late ? Complex(0, 2 * errors[i].imag()) : 2 * errors[i].real();
        correlate_taps(d_samples, late, d_is_staggered ? rail : errors, slopes);
    }
    const Index size = width << d_is_staggered;
    std::vector<Precise> change(size);
    for (Index i = 0; i < size; ++i) {
        Precise sum = i < width ? slopes[i] : std::conj(slopes[i - width]);
        for (Index k = 0; k < i; ++k)
            sum -= times_conjugate(d_factor[i * size + k], std::conj(change[k]));
        change[i] = sum * d_factor[i * size + i].real();
    }
    for (Index i = size - 1; i >= 0; --i) {
        change[i] *= d_factor[i * size + i].real();
        for (Index k = 0; k < i; ++k)
            change[k] -= times_conjugate(change[i], d_factor[i * size + k]);
    }
    for (Index i = 0; i < width; ++i)
        taps[i] += Complex(change[i]) * step;
}

// Scales the taps so that their output has unit power; it is left unscaled, and the scale given.
float BlockEqualizer::normalise(Values& taps, Values& output) const
{
    apply(taps, output);
    const float scale =
        1 / (std::sqrt(mean_over(output, [](Lanes& v) { return v.power(); })) + TINY);
    for (Complex& tap : taps)
        tap *= scale;
    return scale;
}

// Chance alone lets the taps gain several times this much in all.
bool BlockEqualizer::has_settled(float before, float kurtosis) const
{
    return std::abs(before - kurtosis) < width * (kurtosis - 1) / (2 * count);
}

Values BlockEqualizer::constant_modulus(Values taps)
{
    Values output;
    float before = INFINITY;
    for (int iteration = 0;; ++iteration) {
        const float scale = normalise(taps, output);
        const auto powers = [&](const Lanes& v) {
            return smaller((v * scale).power(), Vector{} + 6);
        };
        const float kurtosis = mean_over(output, [&](Lanes& v) { return powers(v) * powers(v); });
        if (iteration == BLIND_ITERATIONS || has_settled(before, kurtosis))
            return taps;
        before = kurtosis;
        mean_over(output,
                  [&](Lanes& v) { return v = v * (scale * (kurtosis - powers(v))), v.real; });
        // The cost curves in every direction as far as the kurtosis is below a Gaussian's.
        correct(taps, output, BLIND_STEP / std::max(2 - kurtosis, 0.3f));
    }
}

Values BlockEqualizer::onto_line(Values taps)
{
    Values output;
    float before = INFINITY;
    for (int iteration = 0;; ++iteration) {
        const float scale = normalise(taps, output);
        const float mean = mean_over(output, [](Lanes& v) { return v.real; });
        const float size = TINY + std::sqrt(mean_over(output, [&](Lanes& v) {
                               return (v.real - mean) * (v.real - mean);
                           }));
        const auto along = [&](const Lanes& v) {
            return smaller(larger((v.real - mean) / size, Vector{} - 3), Vector{} + 3);
        };
        const float kurtosis =
            mean_over(output, [&](Lanes& v) { return along(v) * along(v) * along(v) * along(v); });
        if (iteration == BLIND_ITERATIONS || has_settled(before, kurtosis))
            return taps;
        before = kurtosis;
        const float pull = size / std::max(3 - kurtosis, 0.5f);
        mean_over(output, [&](Lanes& v) {
            return v = { pull * along(v) * (kurtosis - along(v) * along(v)), -v.imag }, v.real;
        });
        correct(taps, output, BLIND_STEP * scale);
    }
}

void bind_equalizer(py::module_& module)
{
    using Taps = const Array<Complex>&;
    py::class_<BlockEqualizer>(module, "BlockEqualizer")
        .def(py::init<const Array<Complex>&, Index, bool>())
        .def("apply",
             [](const BlockEqualizer& equalizer, Taps taps) {
                 Values output;
                 equalizer.apply(equalizer.taps_from(taps), output);
                 return as_array(output);
             })
        .def("blind", [](BlockEqualizer& equalizer, Taps start, bool is_on_line) {
            const Values taps = equalizer.taps_from(start);
            return as_array(is_on_line ? equalizer.onto_line(taps)
                                       : equalizer.constant_modulus(taps));
        });
}

} // namespace umid
