// Types and vector helpers that all kernels share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <vector>

// One copy of a hot function per instruction set, chosen when the module loads.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define MULTIVERSIONED __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define MULTIVERSIONED __attribute__((flatten, target_clones("avx2", "default")))
#else
#define MULTIVERSIONED
#endif

#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wpsabi" // vectors never cross a call: the helpers are inlined
#endif

namespace umid {

namespace py = pybind11;

using Complex = std::complex<float>;
using Index = py::ssize_t;
template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

constexpr double TAU = 6.283185307179586;
constexpr int LANES = 8;
typedef float Vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Whole __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

inline Vector load(const void* from) { return *static_cast<const Vector*>(from); }
inline void store(void* to, Vector value) { *static_cast<Vector*>(to) = value; }

inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }

inline Vector root(Vector v)
{
    for (int lane = 0; lane < LANES; ++lane)
        v[lane] = std::sqrt(v[lane]);
    return v;
}

// exp(x) for x <= 0, to four parts in a million; never so small that arithmetic slows down.
inline Vector decay(Vector x)
{
    const Vector twos = larger(x, Vector{} - 40.0f) * 1.44269504f;
    const Whole whole = __builtin_convertvector(twos - 0.5f, Whole);
    const Vector r = (twos - __builtin_convertvector(whole, Vector)) * 0.69314718f;
    const Vector series =
        1 + r * (1 + r * (0.5f + r * (1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f)))));
    return (Vector)((Whole)series + whole * (1 << 23));
}

// std::complex multiplies through a library call that handles infinities.
inline Complex times(Complex a, Complex b)
{
    return { a.real() * b.real() - a.imag() * b.imag(),
             a.real() * b.imag() + a.imag() * b.real() };
}

inline float power(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }

inline Complex phasor(double cycles)
{
    const float angle = TAU * (cycles - std::floor(cycles));
    return { std::cos(angle), std::sin(angle) };
}

// The sums of a vector's even and odd lanes.
inline Complex sum_pairs(Vector v)
{
    return { (v[0] + v[4]) + (v[2] + v[6]), (v[1] + v[5]) + (v[3] + v[7]) };
}

// Halves the number of complex values in each of two vectors, by sums, and interleaves the rest.
inline Vector fold_pairs(Vector a, Vector b)
{
    return Vector{ a[0], a[1], b[0], b[1], a[4], a[5], b[4], b[5] } +
           Vector{ a[2], a[3], b[2], b[3], a[6], a[7], b[6], b[7] };
}

inline float sum_lanes(Vector v) { return sum_pairs(v).real() + sum_pairs(v).imag(); }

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
            store(output + i, Vector{ ab[0], ab[1], ab[2], ab[3], cd[0], cd[1], cd[2], cd[3] } +
                                  Vector{ ab[4], ab[5], ab[6], ab[7], cd[4], cd[5], cd[6], cd[7] });
        }
        for (; i < count; ++i)
            output[i] = at(samples, length, first + step * i);
    }
};

// to[i] = from[i] * exp(2 pi j (cycles + frequency * i))
void mix(const Complex* from, Complex* to, Index count, double frequency, double cycles);

// The index of the point nearest to each symbol.
void nearest(const Complex* symbols, Index count, const Complex* points, Index order,
             int32_t* indices);

void bind_filters(py::module_& module);
void bind_decisions(py::module_& module);
void bind_linear_tracker(py::module_& module);
void bind_tone_trellis(py::module_& module);
void bind_tone_bank(py::module_& module);
void bind_paths(py::module_& module);
void bind_feedback(py::module_& module);

} // namespace umid
