// OFDM's cells, one by one: their powers, their neighbours, and the points that they stand for.
#include "cells.h"

namespace umid {
namespace {

MULTIVERSIONED
void strip_cells(const Complex* grid, GridShape shape, const float* amplitudes, Index stride,
                 int order, float largest, Complex* stripped)
{
    for (Index row = 0; row < shape.rows; ++row, amplitudes += stride)
        for (Index k = 0; k < shape.columns; k += LANES) {
            const Index at = row * shape.columns + k, left = shape.size() - at;
            const Lanes cells = Lanes::of(grid + at, left);
            const Vector radii = root(cells.power() + TINY);
            const Vector scales = load(amplitudes + k, stride ? left : shape.columns - k) + TINY;
            const Vector capped = smaller(radii / scales, Vector{} + largest);
            const Vector weights = capped * capped;
            Lanes turns = cells * (1 / radii);
            for (int reached = 1; reached < order; reached *= 2)
                turns = turns * turns;
            (turns * (order == 4 ? weights * weights : weights)).put(stripped + at, left);
        }
}

struct Neighbourhood {
    Index symbols, subcarriers; // to each side
    bool has_own;
    float least; // of the weights' sum
};

MULTIVERSIONED
void neighbour_means(const Complex* values, const float* weights, GridShape shape,
                     Neighbourhood window, Index rows, Complex* means)
{
    // Three planes, with zeros between: the real parts, the imaginary parts and the weights.
    const Index columns = shape.columns, plane = columns + window.subcarriers + LANES;
    std::vector<float> room(7 * plane);
    float *by_column = room.data() + plane, *by_window = by_column + 3 * plane;
    const auto add_row = [&](Index row, float sign) {
        for (Index k = 0; k < columns; k += LANES) {
            const Index at = row * columns + k, left = shape.size() - at;
            const Vector signs = first_lanes(Vector{} + sign, columns - k);
            const Lanes cells = Lanes::of(values + at, left);
            const Vector parts[] = { cells.real, cells.imag, load(weights + at, left) };
            for (int part = 0; part < 3; ++part) {
                float* sums = by_column + part * plane + k;
                store(sums, load(sums) + parts[part] * signs);
            }
        }
    };
    for (Index row = 0, first = 0, stop = 0; row < rows; ++row) {
        const Index taken = first + stop;
        for (; stop < shape.rows && stop <= row + window.symbols; ++stop)
            add_row(stop, 1);
        for (; first < row - window.symbols; ++first)
            add_row(first, -1);
        for (Index k = 0; k < columns; k += LANES) {
            if (first + stop > taken) {
                Vector sums[3] = {};
                for (Index near = k - window.subcarriers; near <= k + window.subcarriers; ++near)
                    for (int part = 0; part < 3; ++part)
                        sums[part] += load(by_column + part * plane + near);
                for (int part = 0; part < 3; ++part)
                    store(by_window + part * plane + k, sums[part]);
            }
            const Index at = row * columns + k, left = rows * columns - at;
            Lanes sum = { load(by_window + k), load(by_window + plane + k) };
            Vector weight = load(by_window + 2 * plane + k);
            if (window.has_own)
                weight += window.least;
            else {
                sum = sum - Lanes::of(values + at, left);
                weight = larger(weight - load(weights + at, left), Vector{} + window.least);
            }
            (sum * (1 / weight)).put(means + at, left);
        }
    }
}

// The nearest point. On a square grid it is found by rounding, whatever the order.
class CellSlicer
{
public:
    CellSlicer(const Complex* points, Index order) : d_points(points), d_order(order)
    {
        const float side = std::sqrt(float(order));
        for (Index i = 0; i < order; ++i)
            d_edge = std::max(d_edge, points[i].real());
        d_step = 2 * d_edge / (side - 1);
        d_is_square = side == std::floor(side) && d_step > 0 && std::isfinite(d_step);
        for (Index i = 0; i < order && d_is_square; ++i) {
            const Vector parts = { points[i].real(), points[i].imag() };
            const Vector miss = rounded(parts) - parts;
            d_is_square = power({ miss[0], miss[1] }) < 1e-10f;
        }
    }

    Lanes operator()(const Lanes& cells) const
    {
        if (d_is_square)
            return { rounded(cells.real), rounded(cells.imag) };
        Lanes best = {};
        Vector least = Vector{} + INFINITY;
        for (Index i = 0; i < d_order; ++i) {
            const Lanes point = { Vector{} + d_points[i].real(), Vector{} + d_points[i].imag() };
            const Vector distance = (cells - point).power();
            best.real = distance < least ? point.real : best.real;
            best.imag = distance < least ? point.imag : best.imag;
            least = smaller(distance, least);
        }
        return best;
    }

private:
    Vector rounded(Vector v) const
    {
        const Vector above = smaller(larger(v + d_edge, Vector{}), Vector{} + 2 * d_edge);
        return as_vector(truncated(above * (1 / d_step) + 0.5f)) * d_step - d_edge;
    }

    const Complex* d_points;
    Index d_order;
    float d_edge = 0, d_step;
    bool d_is_square;
};

constexpr Index ROW_SUMS = 6;
constexpr float LEAST_CHANNEL_POWER = 1e-6f;

MULTIVERSIONED
void decide_cells(const Complex* grid, GridShape shape, const Complex* channel, Index stride,
                  const float* used, CellSlicer slice, Complex* decided, float* sums)
{
    for (Index row = 0; row < shape.rows; ++row, channel += stride) {
        Vector totals[ROW_SUMS] = {};
        for (Index k = 0; k < shape.columns; k += LANES) {
            const Index at = row * shape.columns + k, left = shape.size() - at;
            const Lanes cell = Lanes::of(grid + at, left);
            const Lanes gain = Lanes::of(channel + k, stride ? left : shape.columns - k);
            const Vector is_used = first_lanes(load(used + at, left), shape.columns - k);
            const Lanes chosen =
                slice(cell * gain.conjugate() * (1 / (gain.power() + LEAST_CHANNEL_POWER))) *
                is_used;
            chosen.put(decided + at, left);
            const Lanes expected = gain * chosen;
            const Vector turn = (cell * expected.conjugate()).imag, offsets = shape.offsets(k);
            totals[0] += (cell - expected).power() * is_used, totals[1] += is_used;
            totals[2] += turn, totals[3] += turn * offsets;
            totals[4] += expected.power(), totals[5] += expected.power() * offsets * offsets;
        }
        for (Index which = 0; which < ROW_SUMS; ++which)
            sums[which * shape.rows + row] = sum_lanes(totals[which]);
    }
}

MULTIVERSIONED
void compare_cells(const Complex* grid, GridShape shape, const Complex* decided,
                   const Complex* channel, Index stride, float slight, Complex* values,
                   float* weights)
{
    for (Index row = 0; row < shape.rows; ++row, channel += stride)
        for (Index k = 0; k < shape.columns; k += LANES) {
            const Index at = row * shape.columns + k, left = shape.size() - at;
            const Lanes point = Lanes::of(decided + at, left);
            const Lanes old = Lanes::of(channel + k, stride ? left : shape.columns - k);
            (Lanes::of(grid + at, left) * point.conjugate() + old * slight).put(values + at, left);
            store(weights + at, point.power() + slight, left);
        }
}

MULTIVERSIONED
void divide_cells(const Complex* grid, const Complex* channel, Index count, Complex* cells,
                  float* gains)
{
    for (Index i = 0; i < count; i += LANES) {
        const Lanes gain = Lanes::of(channel + i, count - i);
        const Vector powers = gain.power() + LEAST_CHANNEL_POWER;
        (Lanes::of(grid + i, count - i) * gain.conjugate() * (1 / powers))
            .put(cells + i, count - i);
        store(gains + i, powers, count - i);
    }
}

} // namespace

void bind_cells(py::module_& module)
{
    module.def("compare_cells", [](Array<Complex> grid, Array<Complex> decided,
                                   Array<Complex> channel, float slight) {
        const GridShape shape(grid);
        if (decided.size() != shape.size())
            throw py::value_error("each cell needs a point");
        auto values = shaped_like<Complex>(grid);
        auto weights = shaped_like<float>(grid);
        released(compare_cells, grid.data(), shape, decided.data(), channel.data(),
                 shape.stride_of(channel), slight, values.mutable_data(), weights.mutable_data());
        return py::make_tuple(values, weights);
    });
    module.def("divide_cells", [](Array<Complex> grid, Array<Complex> channel) {
        if (channel.size() != grid.size())
            throw py::value_error("each cell needs a channel");
        auto cells = shaped_like<Complex>(grid);
        auto gains = shaped_like<float>(grid);
        released(divide_cells, grid.data(), channel.data(), grid.size(), cells.mutable_data(),
                 gains.mutable_data());
        return py::make_tuple(cells, gains);
    });
    module.def("strip_cells",
               [](Array<Complex> grid, Array<float> amplitudes, int order, float largest) {
                   const GridShape shape(grid);
                   if (order < 1 || order & (order - 1))
                       throw py::value_error("cells are stripped by a power of two");
                   auto stripped = shaped_like<Complex>(grid);
                   released(strip_cells, grid.data(), shape, amplitudes.data(),
                            shape.stride_of(amplitudes), order, largest, stripped.mutable_data());
                   return stripped;
               });
    module.def("neighbour_means", [](Array<Complex> values, Array<float> weights, Index symbols,
                                     Index subcarriers, bool has_own, float least) {
        const GridShape shape(values);
        if (weights.size() != shape.size() || symbols < 0 || subcarriers < 0)
            throw py::value_error("means need a weight for each cell, and a window");
        Array<Complex> means({ has_own && symbols >= shape.rows ? 1 : shape.rows, shape.columns });
        released(neighbour_means, values.data(), weights.data(), shape,
                 Neighbourhood{ symbols, subcarriers, has_own, least }, means.shape(0),
                 means.mutable_data());
        return means;
    });
    module.def("decide_cells", [](Array<Complex> grid, Array<Complex> channel, Array<float> used,
                                  Array<Complex> points) {
        const GridShape shape(grid);
        if (used.size() != shape.size() || !points.size())
            throw py::value_error("decisions need points, and to know which cells are used");
        auto decided = shaped_like<Complex>(grid);
        Array<float> sums({ ROW_SUMS, shape.rows });
        released(decide_cells, grid.data(), shape, channel.data(), shape.stride_of(channel),
                 used.data(), CellSlicer(points.data(), points.size()), decided.mutable_data(),
                 sums.mutable_data());
        return py::make_tuple(decided, sums);
    });
}

} // namespace umid
