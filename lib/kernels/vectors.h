// Arithmetic on eight values at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>

// One copy of a hot function per instruction set, chosen when the module loads.
#if defined(AVX2_ONLY)
#define MULTIVERSIONED __attribute__((flatten, target("avx2,fma,bmi,bmi2,lzcnt,popcnt")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define MULTIVERSIONED __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define MULTIVERSIONED __attribute__((flatten, target_clones("avx2", "default")))
#else
#define MULTIVERSIONED
#endif

namespace umid {

using Complex = std::complex<float>;
using Index = std::ptrdiff_t;

constexpr double TAU = 6.283185307179586;
constexpr int LANES = 8;
typedef float Vector __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Whole __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
constexpr Vector LANE_NUMBERS = { 0, 1, 2, 3, 4, 5, 6, 7 };

inline Vector load(const void* from) { return *static_cast<const Vector*>(from); }
inline void store(void* to, Vector value) { *static_cast<Vector*>(to) = value; }

// Near the end of an array that has `left` values left; the lanes beyond it are zero.
inline Vector load(const float* from, Index left)
{
    if (__builtin_expect(left >= LANES, true))
        return load(from);
    float padded[LANES] = {};
    for (int lane = 0; lane < LANES - 1; ++lane)
        if (lane < left)
            padded[lane] = from[lane];
    return load(padded);
}

inline void store(float* to, Vector value, Index left)
{
    if (__builtin_expect(left >= LANES, true))
        return store(to, value);
    for (int lane = 0; lane < LANES - 1; ++lane)
        if (lane < left)
            to[lane] = value[lane];
}

// These lanes, counting on from `a` into `b`.
template <int... WHICH>
inline Vector picked(Vector a, Vector b = Vector{})
{
#ifdef __clang__
    return __builtin_shufflevector(a, b, WHICH...);
#else
    return __builtin_shuffle(a, b, Whole{ WHICH... });
#endif
}

inline Vector first_lanes(Vector v, Index count)
{
    return LANE_NUMBERS < float(count) ? v : Vector{};
}

inline Vector larger(Vector a, Vector b) { return a > b ? a : b; }
inline Vector smaller(Vector a, Vector b) { return a < b ? a : b; }
inline Whole truncated(Vector v) { return __builtin_convertvector(v, Whole); }
inline Vector as_vector(Whole v) { return __builtin_convertvector(v, Vector); }

inline Vector evens(Vector a, Vector b) { return picked<0, 2, 4, 6, 8, 10, 12, 14>(a, b); }
inline Vector odds(Vector a, Vector b) { return picked<1, 3, 5, 7, 9, 11, 13, 15>(a, b); }

// The sums of a vector's even and odd lanes.
inline Complex sum_pairs(Vector v)
{
    v += picked<4, 5, 6, 7, 0, 1, 2, 3>(v);
    v += picked<2, 3, 0, 1, 6, 7, 4, 5>(v);
    return { v[0], v[1] };
}

// Every lane combined with every other, in each lane.
template <typename Combine>
inline Vector across_lanes(Vector v, Combine combine)
{
    v = combine(v, picked<4, 5, 6, 7, 0, 1, 2, 3>(v));
    v = combine(v, picked<2, 3, 0, 1, 6, 7, 4, 5>(v));
    return combine(v, picked<1, 0, 3, 2, 5, 4, 7, 6>(v));
}

inline float sum_lanes(Vector v)
{
    return across_lanes(v, [](Vector a, Vector b) { return a + b; })[0];
}
inline float top_lane(Vector v)
{
    return across_lanes(v, [](Vector a, Vector b) { return larger(a, b); })[0];
}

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
    const Whole whole = truncated(twos - 0.5f);
    const Vector r = (twos - as_vector(whole)) * 0.69314718f;
    const Vector series =
        1 + r * (1 + r * (0.5f + r * (1 / 6.0f + r * (1 / 24.0f + r * (1 / 120.0f)))));
    return (Vector)((Whole)series + whole * (1 << 23));
}

// log(x) for x > 0: a power of two, times a rest near 1 whose logarithm is 2 atanh(s).
inline Vector logarithm(Vector x)
{
    const Whole twos = ((Whole)(x * 1.41421356f) >> 23) - 127;
    const Vector rest = (Vector)((Whole)x - twos * (1 << 23));
    const Vector s = (rest - 1) / (rest + 1), square = s * s;
    return as_vector(twos) * 0.69314718f +
           s * (2 + square * (2 / 3.0f + square * (2 / 5.0f + square * (2 / 7.0f))));
}

// std::complex multiplies through a library call that handles infinities.
inline Complex times(Complex a, Complex b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

inline float power(Complex a) { return a.real() * a.real() + a.imag() * a.imag(); }

// Eight complex numbers, which fill one line of the cache.
struct alignas(64) Lanes {
    Vector real, imag;

    // The compiler's own copy goes by halves of vectors, which stall whatever reads them next.
    Lanes() = default;
    Lanes(Vector real, Vector imag) : real(real), imag(imag) {}
    Lanes(const Lanes& other) : real(other.real), imag(other.imag) {}
    Lanes& operator=(const Lanes& other) { return real = other.real, imag = other.imag, *this; }

    static Lanes of(const Complex* values, Index left = LANES)
    {
        const float* parts = reinterpret_cast<const float*>(values);
        const Vector low = load(parts, 2 * left), high = load(parts + LANES, 2 * left - LANES);
        return { evens(low, high), odds(low, high) };
    }
    void put(Complex* values, Index left = LANES) const
    {
        float* parts = reinterpret_cast<float*>(values);
        store(parts, picked<0, 8, 1, 9, 2, 10, 3, 11>(real, imag), 2 * left);
        store(parts + LANES, picked<4, 12, 5, 13, 6, 14, 7, 15>(real, imag), 2 * left - LANES);
    }

    Lanes operator+(const Lanes& other) const { return { real + other.real, imag + other.imag }; }
    Lanes operator-(const Lanes& other) const { return { real - other.real, imag - other.imag }; }
    Lanes operator*(float by) const { return { real * by, imag * by }; }
    Lanes operator*(Vector by) const { return { real * by, imag * by }; }
    Lanes operator*(Complex by) const
    {
        return { real * by.real() - imag * by.imag(), real * by.imag() + imag * by.real() };
    }
    Lanes operator*(const Lanes& by) const
    {
        return { real * by.real - imag * by.imag, real * by.imag + imag * by.real };
    }
    Lanes conjugate() const { return { real, -imag }; }
    Lanes times_j() const { return { -imag, real }; }
    Vector power() const { return real * real + imag * imag; }
    Complex sum() const
    {
        return sum_pairs(picked<0, 8, 1, 9, 4, 12, 5, 13>(real, imag) +
                         picked<2, 10, 3, 11, 6, 14, 7, 15>(real, imag));
    }

    // The angle in cycles, from -1/2 to 1/2: an arctangent's series within 1/16 of an eighth.
    Vector cycles() const
    {
        const Vector x = larger(real, -real), y = larger(imag, -imag);
        const Vector low = smaller(x, y), high = larger(x, y) + 1e-37f;
        const auto is_diagonal = low > 0.41421356f * high;
        const Vector t = (is_diagonal ? low - high : low) / (is_diagonal ? low + high : high);
        Vector series = {};
        for (int odd = 13; odd > 0; odd -= 2)
            series = float(1 / TAU / odd) - t * t * series;
        Vector angle = t * series + (is_diagonal ? Vector{} + 0.125f : Vector{});
        angle = y > x ? 0.25f - angle : angle;
        angle = real < 0 ? 0.5f - angle : angle;
        return imag < 0 ? -angle : angle;
    }
};

// exp(2 pi j cycles) for a few cycles at most: a series about the nearest quarter turn.
inline Lanes phasors(Vector cycles)
{
    const Whole quarters = truncated(4 * cycles + 1024.5f) - 1024;
    const Vector x = float(TAU) * (cycles - as_vector(quarters) / 4), square = x * x;
    Vector sine = Vector{} + 1, cosine = sine;
    for (int order = 8; order > 0; order -= 2) {
        sine = 1 - square * (1.0f / (order * (order + 1))) * sine;
        cosine = 1 - square * (1.0f / (order * (order - 1))) * cosine;
    }
    sine *= x;
    const auto is_odd = (quarters & 1) != 0, is_opposite = (quarters & 2) != 0;
    const Vector real = is_odd ? -sine : cosine, imag = is_odd ? cosine : sine;
    return { is_opposite ? -real : real, is_opposite ? -imag : imag };
}

inline Complex phasor(double cycles)
{
    const float angle = TAU * (cycles - std::floor(cycles));
    return { std::cos(angle), std::sin(angle) };
}

// A sum of many vectors that keeps its precision.
class Sum
{
public:
    void operator+=(Vector v)
    {
        const Vector added = v - d_lost, total = d_total + added;
        d_lost = (total - d_total) - added;
        d_total = total;
    }
    double value() const
    {
        double sum = 0;
        for (int lane = 0; lane < LANES; ++lane)
            sum += double(d_total[lane]) - d_lost[lane];
        return sum;
    }

private:
    Vector d_total = {}, d_lost = {};
};

} // namespace umid
