// OFDM's cells: a row for each symbol, a column for each subcarrier.
//
// A row's last vector reaches into the next row, which is written after it.
#include "fourier.h"

namespace umid {
namespace {

struct GridShape {
    Index rows, columns;

    explicit GridShape(const py::array& grid)
    {
        if (grid.ndim() != 2 || !grid.size())
            throw py::value_error("a grid needs rows and columns");
        rows = grid.shape(0), columns = grid.shape(1);
    }
    Index size() const { return rows * columns; }
    // Of these columns from the middle one.
    Vector offsets(Index first) const { return LANE_NUMBERS + float(first - columns / 2); }
    // From row to row, in an array that has them all or one for all.
    Index stride_of(const py::array& other) const
    {
        if (other.size() != size() && other.size() != columns)
            throw py::value_error("a grid needs a value for each cell or for each column");
        return other.size() == size() ? columns : 0;
    }
};

// Calls `use` with each vector of a row, times exp(2 pi j (phase + slope * its offsets)).
template <typename Use>
void along_ramp(const Complex* grid, const GridShape& shape, Index row, double phase, double slope,
                Use use)
{
    const auto rest = [](double cycles) { return float(cycles - std::rint(cycles)); };
    Lanes turn = phasors(rest(phase - slope * (shape.columns / 2)) + rest(slope) * LANE_NUMBERS);
    const Lanes step = phasors(Vector{} + rest(slope * LANES));
    for (Index k = 0, at = row * shape.columns; k < shape.columns; k += LANES, turn = turn * step)
        use(k, Lanes::of(grid + at + k, shape.size() - at - k) * turn);
}

MULTIVERSIONED
void turn_rows(const Complex* grid, GridShape shape, const double* phases, const double* slopes,
               Complex* turned)
{
    for (Index row = 0, at = 0; row < shape.rows; ++row, at += shape.columns)
        along_ramp(grid, shape, row, phases[row], slopes[row], [&](Index k, const Lanes& cells) {
            cells.put(turned + at + k, shape.size() - at - k);
        });
}

MULTIVERSIONED
void fit_ramps(const Complex* grid, GridShape shape, double widest, double* phases, double* slopes)
{
    const Index size = fast_size(4 * shape.columns);
    const Index reach = std::min<double>(std::ceil(widest * size / shape.columns), size / 2 - 1);
    const auto powers = room_for<float>(shape.rows * size);
    periodograms({ grid, false, shape.rows, shape.columns, shape.columns }, size, powers.get());
    for (Index row = 0; row < shape.rows; ++row) {
        const auto at = [&](Index bin) {
            return powers[row * size + (bin < 0 ? bin + size : bin)];
        };
        Index best = 1 - reach;
        for (Index bin = best; bin < reach; ++bin)
            best = at(bin) > at(best) ? bin : best;
        const float before = std::sqrt(at(best - 1)), after = std::sqrt(at(best + 1));
        const float curvature = std::max(2 * std::sqrt(at(best)) - before - after, TINY);
        slopes[row] = (best + std::clamp((after - before) / (2 * curvature), -1.0f, 1.0f)) / size;
        Lanes sum = {};
        along_ramp(grid, shape, row, 0, -slopes[row], [&](Index k, const Lanes& cells) {
            sum = sum + cells * first_lanes(Vector{} + 1, shape.columns - k);
        });
        phases[row] = std::arg(sum.sum()) / TAU;
    }
}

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
                slice(cell * gain.conjugate() * (1 / (gain.power() + 1e-6f))) * is_used;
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

} // namespace

void bind_cells(py::module_& module)
{
    module.def("turn_rows", [](Array<Complex> grid, Array<double> ramps) {
        const GridShape shape(grid);
        if (ramps.size() != 2 * shape.rows)
            throw py::value_error("each row needs a phase and a slope");
        auto turned = shaped_like<Complex>(grid);
        released(turn_rows, grid.data(), shape, ramps.data(), ramps.data() + shape.rows,
                 turned.mutable_data());
        return turned;
    });
    module.def("fit_ramps", [](Array<Complex> grid, double widest) {
        const GridShape shape(grid);
        if (!(widest > 0))
            throw py::value_error("a ramp needs room for a slope");
        Array<double> ramps({ Index(2), shape.rows });
        released(fit_ramps, grid.data(), shape, widest, ramps.mutable_data(0),
                 ramps.mutable_data(1));
        return ramps;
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
