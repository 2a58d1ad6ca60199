// What all kernels share.
#pragma once

#include "vectors.h"

#include <array>
#include <memory>
#include <optional>
#include <vector>

// The bindings are much of the code and little of the time, so GCC need not labour over them.
#ifndef __clang__
#pragma GCC push_options
#pragma GCC optimize("O1")
#endif
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#ifndef __clang__
#pragma GCC pop_options
#endif

namespace umid {

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

constexpr float TINY = 1e-30f;
// The standard normal density at zero.
constexpr float NORMAL_PEAK = 0.39894228f;

// Calls a kernel while other Python threads run.
template <typename Kernel, typename... Arguments>
auto released(Kernel kernel, Arguments&&... arguments)
{
    py::gil_scoped_release unlocked;
    return kernel(std::forward<Arguments>(arguments)...);
}

template <typename T>
Array<T> shaped_like(const py::array& model)
{
    return Array<T>(std::vector<Index>(model.shape(), model.shape() + model.ndim()));
}

// Room for `count` values, which start as anything.
template <typename T>
std::unique_ptr<T[]> room_for(Index count)
{
    return std::unique_ptr<T[]>(new T[count]);
}

// Without branches: each sweep carries the largest of what is left to the top.
template <size_t COUNT>
[[gnu::always_inline]] inline float median(float (&values)[COUNT])
{
    for (size_t top = COUNT - 1; top >= COUNT / 2; --top)
        for (size_t i = 0; i < top; ++i) {
            const float low = std::min(values[i], values[i + 1]);
            values[i + 1] = std::max(values[i], values[i + 1]), values[i] = low;
        }
    return values[COUNT / 2];
}

// Gauss-Jordan elimination of normal equations. The last column becomes their solution.
template <typename T, int COUNT>
[[gnu::always_inline]] inline void solve(T (&system)[COUNT][COUNT + 1])
{
    for (int pivot = 0; pivot < COUNT; ++pivot)
        for (int row = 0; row < COUNT; ++row) {
            const T ratio = system[row][pivot] / system[pivot][pivot];
            for (int column = 0; row != pivot && column <= COUNT; ++column)
                system[row][column] -= ratio * system[pivot][column];
        }
    for (int row = 0; row < COUNT; ++row)
        system[row][COUNT] /= system[row][row];
}

// to[i] = from[i] * exp(2 pi j (cycles + frequency * i))
void mix(const Complex* from, Complex* to, Index count, double frequency, double cycles);

// The index of the point nearest to each symbol.
void nearest(const Complex* symbols, Index count, const Complex* points, Index order,
             int32_t* indices);

} // namespace umid
