// The phase of each of OFDM's symbols, and its slope along the subcarriers, which is a delay.
#include "cells.h"
#include "fourier.h"

namespace umid {
namespace {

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

// Each `pooled` rows give their sum; a short last group is dropped.
MULTIVERSIONED
void turn_rows(const Complex* grid, GridShape shape, const double* phases, const double* slopes,
               Index pooled, Complex* turned)
{
    const Index groups = shape.rows / pooled, size = groups * shape.columns;
    std::vector<float> sums(2 * (shape.columns + LANES));
    for (Index row = 0; row < groups * pooled; ++row) {
        const Index at = row / pooled * shape.columns;
        const bool is_first = row % pooled == 0, is_last = row % pooled == pooled - 1;
        along_ramp(grid, shape, row, phases[row], slopes[row], [&](Index k, Lanes cells) {
            float* sum = &sums[2 * k];
            if (!is_first)
                cells = cells + Lanes{ load(sum), load(sum + LANES) };
            if (is_last)
                cells.put(turned + at + k, size - at - k);
            else
                store(sum, cells.real), store(sum + LANES, cells.imag);
        });
    }
}

MULTIVERSIONED
Complex sum_along(const Complex* grid, GridShape shape, Index row, double slope)
{
    Lanes sum = {};
    along_ramp(grid, shape, row, 0, slope, [&](Index k, const Lanes& cells) {
        sum = sum + cells * first_lanes(Vector{} + 1, shape.columns - k);
    });
    return sum.sum();
}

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
        slopes[row] = (best + vertex(before, std::sqrt(at(best)), after)) / size;
        phases[row] = std::arg(sum_along(grid, shape, row, -slopes[row])) / TAU;
    }
}

// Adds up each row's products with the conjugate of the one before, from row `first` to `stop`.
MULTIVERSIONED
void sum_steps(const Complex* grid, GridShape shape, Index first, Index stop, Complex* steps)
{
    std::vector<float> sums(2 * (shape.columns + LANES));
    for (Index row = first; row < stop; ++row)
        for (Index k = 0, at = row * shape.columns; k < shape.columns; k += LANES) {
            const Lanes step =
                Lanes::of(grid + at + k, shape.size() - at - k) *
                Lanes::of(grid + at + k - shape.columns, shape.size() - at - k).conjugate();
            store(&sums[2 * k], load(&sums[2 * k]) + step.real);
            store(&sums[2 * k + LANES], load(&sums[2 * k + LANES]) + step.imag);
        }
    for (Index k = 0; k < shape.columns; k += LANES)
        Lanes{ load(&sums[2 * k]), load(&sums[2 * k + LANES]) }.put(steps + k, shape.columns - k);
}

// A matrix product would wake BLAS's threads, which then spin on the trackers' cores.
MULTIVERSIONED
void match_rows(const Complex* grid, GridShape shape, const Complex* profile, Complex* matches)
{
    for (Index row = 0, at = 0; row < shape.rows; ++row, at += shape.columns) {
        Lanes sum = {};
        for (Index k = 0; k < shape.columns; k += LANES)
            sum = sum + Lanes::of(grid + at + k, shape.size() - at - k) *
                            Lanes::of(profile + k).conjugate();
        matches[row] = sum.sum();
    }
}

// So many cells show a turn closely enough to pool twice as many symbols.
constexpr Index AMPLE_CELLS = 2048;

// For a steady clock and a drifting carrier. Each step pools the symbols, and errs less.
void steady_ramps(const Complex* grid, GridShape shape, double clock_delay, Index long_grid,
                  double* phases, double* slopes)
{
    const Index count = shape.rows, columns = shape.columns;
    const auto draw = [&](Index rows, double rate, double bend, double slope) {
        for (Index row = 0; row < rows; ++row) {
            const double time = row - rows / 2;
            phases[row] = (rate + bend * time) * time, slopes[row] = slope * time;
        }
    };
    std::vector<Complex> steps(3 * columns), rows, fewer;
    Complex *early = steps.data(), *late = early + columns, *both = late + columns;
    double rate = 0, bend = 0, slope = 0;
    for (double span = 1; shape.rows > 1; grid = rows.data()) {
        sum_steps(grid, shape, 1, 1 + shape.rows / 2, early);
        sum_steps(grid, shape, 1 + shape.rows / 2, shape.rows, late);
        for (Index k = 0; k < columns; ++k)
            both[k] = (early[k] + late[k]) / float(span * span * shape.rows);
        double more_rate, more_slope, more_bend = 0;
        fit_ramps(both, { 1, columns }, 0.5 + clock_delay * columns / span, &more_rate,
                  &more_slope);
        const bool is_long = shape.rows >= long_grid;
        if (is_long) {
            std::complex<double> halves[2];
            for (Index half : { 0, 1 })
                halves[half] = sum_along(early, { 2, columns }, half, -more_slope);
            more_bend = std::arg(halves[1] * std::conj(halves[0])) / TAU / shape.rows;
        }
        rate += more_rate / span, bend += more_bend / (span * span), slope += more_slope / span;
        const Index pooled = is_long && shape.size() > AMPLE_CELLS ? 4 : 2;
        draw(shape.rows, -more_rate, -more_bend, -more_slope);
        fewer.resize(shape.rows / pooled * columns);
        turn_rows(grid, shape, phases, slopes, pooled, fewer.data());
        rows.swap(fewer), shape.rows /= pooled, span *= pooled;
    }
    draw(count, rate, bend, slope);
}

} // namespace

void bind_ramps(py::module_& module)
{
    module.def("turn_rows", [](Array<Complex> grid, Array<double> ramps, Index pooled) {
        const GridShape shape(grid);
        if (ramps.size() != 2 * shape.rows || pooled < 1)
            throw py::value_error("each row needs a phase and a slope, and a group");
        Array<Complex> turned({ shape.rows / pooled, shape.columns });
        released(turn_rows, grid.data(), shape, ramps.data(), ramps.data() + shape.rows, pooled,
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
    module.def("match_rows", [](Array<Complex> grid, Array<Complex> profile) {
        const GridShape shape(grid);
        if (profile.size() != shape.columns)
            throw py::value_error("a profile has a value for each column");
        std::vector<Complex> padded(shape.columns + LANES);
        std::copy_n(profile.data(), shape.columns, padded.data());
        Array<Complex> matches(shape.rows);
        match_rows(grid.data(), shape, padded.data(), matches.mutable_data());
        return matches;
    });
    module.def("steady_ramps", [](Array<Complex> grid, double clock_delay, Index long_grid) {
        const GridShape shape(grid);
        if (!(clock_delay >= 0))
            throw py::value_error("a ramp needs room for a slope");
        Array<double> ramps({ Index(2), shape.rows });
        released(steady_ramps, grid.data(), shape, clock_delay, long_grid, ramps.mutable_data(0),
                 ramps.mutable_data(1));
        return ramps;
    });
}

} // namespace umid
