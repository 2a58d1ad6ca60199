// Cuts a signal out of the input: finds the edges of its band, and brings that to a lower rate.
#include "bank.h"
#include "detection.h"
#include "fourier.h"

namespace umid {
namespace {

// This part of each end fades in, so that the ends do not widen the band.
constexpr double TAPER = 0.1;
// The strongest few bins may be a bare carrier, which says nothing of the modulation's width.
constexpr Index LINE_BINS = 8;
// The band's edges are placed among this many cells at most.
constexpr Index MOST_EDGE_CELLS = 1 << 13;
// So many samples are still in the nearest cache when they go from the mixer to the filter.
constexpr Index MIXED_AT_ONCE = 1 << 11;

// Tukey's window; gives its energy.
MULTIVERSIONED
double fill_taper(float* window, Index count)
{
    const Index ramp = std::max(std::ceil(TAPER * count - 0.5), 0.0);
    for (Index i = 0; i < ramp; i += LANES) {
        const Vector sine = phasors((LANE_NUMBERS + (i + 0.5f)) / float(4 * TAPER * count)).imag;
        store(window + i, sine * sine, ramp - i);
    }
    std::fill(window + ramp, window + count - ramp, 1.0f);
    std::reverse_copy(window, window + ramp, window + count - ramp);
    return count - 2 * ramp * (1 - 3 / 8.0);
}

// The power of the strongest bin that is no part of a line.
MULTIVERSIONED
float below_line(const float* powers, Index count)
{
    float tallest[LINE_BINS] = {}; // ascending
    for (Index first = 0; first < count; first += LANES)
        if (top_lane(load(powers + first, count - first)) > tallest[0])
            for (Index i = first; i < std::min(first + LANES, count); ++i) {
                tallest[0] = std::max(tallest[0], powers[i]);
                for (Index n = 1; n < LINE_BINS && tallest[n - 1] > tallest[n]; ++n)
                    std::swap(tallest[n - 1], tallest[n]);
            }
    return tallest[0];
}

// For each share, the bins from `first` that leave so much of the power below them and above.
std::vector<Span> band_edges(Rows samples, Index size, Index first, Index count, float noise,
                             const std::vector<double>& shares)
{
    const auto window = room_for<float>(samples.length), turn = room_for<float>(size);
    const float energy = fill_taper(window.get(), samples.length);
    samples.window = window.get();
    periodograms(samples, size, turn.get());
    const auto powers = room_for<float>(count);
    const Index before_wrap = std::min(count, size - first);
    std::copy_n(&turn[first], before_wrap, powers.get());
    std::copy_n(turn.get(), count - before_wrap, powers.get() + before_wrap);

    const float most = count > 16 * LINE_BINS ? below_line(powers.get(), count) : INFINITY;
    for (Index i = 0; i < count; ++i)
        powers[i] = std::min(powers[i], most);
    const Index cell = 1 + count / MOST_EDGE_CELLS, cells = count / cell, reach = count / 64;
    std::vector<float> levels(cells), ratios(cells);
    std::vector<double> totals(cells + 1);
    for (Index i = 0; i < cells; ++i) {
        levels[i] =
            (cell > 1 ? sum_of_values(&powers[i * cell], cell) : powers[i]) / (cell * energy);
        totals[i + 1] = totals[i] + levels[i], ratios[i] = std::min(levels[i] / noise, 4.0f);
    }
    // Noise that the floor does not quite account for would add up to a wide band.
    const double threshold = noise * (1 + 2.5 / std::sqrt(2 * reach + 1));
    std::vector<uint8_t> is_clear(cells);
    for (Index i = 0, side = reach / cell; i < cells; ++i) {
        const Index from = std::max<Index>(i - side, 0), to = std::min(i + side + 1, cells);
        is_clear[i] = totals[to] - totals[from] > threshold * (to - from);
    }
    if (noise > 0)
        mark_faintly_raised(ratios.data(), cells, cell * (1 - 2 * TAPER), is_clear.data());
    double sum = 0, highest = 0;
    for (Index i = 0; i < cells; ++i)
        totals[i] = highest = std::max(highest, sum += (levels[i] - noise) * is_clear[i]);
    const auto cell_at = [&](double share) {
        return std::lower_bound(&totals[0], &totals[cells], share * highest) - &totals[0];
    };
    std::vector<Span> edges;
    for (size_t n = 0; n < shares.size() && highest > 0; ++n)
        edges.push_back({ cell_at(shares[n]) * cell, (cell_at(1 - shares[n]) + 1) * cell });
    return edges;
}

// The bins from `low` to `high` about `middle`, as `count` samples of which the first `length`
// are kept at unit power; gives the gain that this took.
double cut_out(const Rows& samples, Index size, Index middle, Index low, Index high, Index count,
               Complex* output, Index length)
{
    const auto turn = room_for<Complex>(std::max(size, count));
    spectra(samples, size, turn.get(), 1.0f / size, false);
    std::vector<Complex> bins(count);
    for (Index bin = low, run; bin <= high; bin += run) {
        const Index from = ((middle + bin) % size + size) % size, to = bin < 0 ? bin + count : bin;
        run = std::min({ high + 1 - bin, size - from, count - to });
        std::copy_n(&turn[from], run, &bins[to]);
    }
    spectra({ bins.data(), false, 1, count, count }, count, turn.get(), 1, true);
    const float* parts = reinterpret_cast<const float*>(turn.get());
    Sum energy;
    for (Index i = 0; i < 2 * length; i += LANES)
        energy += load(parts + i, 2 * length - i) * load(parts + i, 2 * length - i);
    const float gain = 1 / std::sqrt(energy.value() / length + TINY);
    for (Index i = 0; i < length; ++i)
        output[i] = turn[i] * gain;
    return gain;
}

MULTIVERSIONED
std::pair<Index, Index> count_extremes(const float* values, Index count, float near)
{
    Vector tops = Vector{} - INFINITY, depths = tops;
    for (Index i = 0; i < count; i += LANES) {
        const Vector v = load(values + i, count - i);
        const auto is_there = LANE_NUMBERS < float(count - i);
        tops = is_there ? larger(tops, v) : tops, depths = is_there ? larger(depths, -v) : depths;
    }
    const float top = top_lane(tops), bottom = -top_lane(depths), reach = near * (top - bottom);
    int32_t extreme = 0, close = 0;
    for (Index i = 0; i < count; ++i) {
        extreme += (values[i] == top) | (values[i] == bottom);
        close += (values[i] > top - reach) | (values[i] < bottom + reach);
    }
    return { extreme, std::max(close - extreme, 0) };
}

// A mixer, and a filter of which every `step`th output is kept.
class Decimator
{
public:
    Decimator(Array<float> bank, double frequency, Index step)
        : d_table(bank), d_bank(d_table), d_frequency(frequency), d_step(step),
          d_held(d_bank.taps / 2 - 1)
    {
        if (step < 1 || step > d_bank.taps || !std::isfinite(frequency))
            throw py::value_error("a decimator needs a frequency, and a step within its taps");
        // Each run gives at least eight outputs, which the filter takes at once.
        d_room = d_bank.taps + std::max(MIXED_AT_ONCE / (8 * step), Index(1)) * 8 * step;
        d_mixed.resize(d_room);
    }

    // Output i lies at input step * i. At the end, zeros follow the samples.
    Array<Complex> run(Array<Complex> chunk, bool is_last)
    {
        const Index count = chunk.size(), zeros = is_last ? d_bank.taps / 2 : 0;
        Array<Complex> output(ready(d_held + count + zeros));
        Complex* next = output.mutable_data();
        {
            py::gil_scoped_release unlocked;
            take(chunk.data(), count, next);
            take(nullptr, zeros, next);
        }
        return output;
    }

private:
    Array<float> d_table;
    Bank d_bank;
    double d_frequency, d_cycles = 0;
    Index d_step, d_held, d_room;
    std::vector<Complex> d_mixed;

    Index ready(Index held) const
    {
        return held < d_bank.taps ? 0 : (held - d_bank.taps) / d_step + 1;
    }

    void take(const Complex* samples, Index count, Complex*& output)
    {
        for (Index at = 0, taken; at < count; at += taken) {
            taken = std::min(count - at, d_room - d_held);
            if (samples)
                mix(samples + at, &d_mixed[d_held], taken, d_frequency, d_cycles);
            else
                std::fill_n(&d_mixed[d_held], taken, Complex());
            d_cycles += d_frequency * taken, d_cycles -= std::floor(d_cycles);
            const Index made = ready(d_held += taken);
            filter(output, made);
            output += made, d_held -= made * d_step;
            std::memmove(d_mixed.data(), d_mixed.data() + made * d_step, d_held * sizeof(Complex));
        }
    }

    MULTIVERSIONED
    void filter(Complex* output, Index count) const
    {
        Index i = 0;
        for (; i + 8 <= count; i += 8)
            d_bank.eight_in_step(&d_mixed[i * d_step], d_step, d_bank.table, output + i);
        for (; i < count; ++i)
            output[i] = d_bank.at(d_mixed.data(), d_held, i * d_step + d_bank.taps / 2 - 1);
    }
};

} // namespace

void bind_tuning(py::module_& module)
{
    module.def("band_edges", [](py::array samples, Index size, Index first, Index count,
                                float noise, std::vector<double> shares) {
        const Rows rows = rows_of(samples);
        if (rows.count != 1 || size != fast_size(size) || rows.length > size || count < 0)
            throw py::value_error("the edges of a band need one row within a fast size");
        return released(band_edges, rows, size, (first % size + size) % size, std::min(count, size),
                        noise, shares);
    });
    module.def("cut_out", [](py::array samples, Index size, Index middle, Index low, Index high,
                             Index count, Index length) {
        const Rows rows = rows_of(samples);
        if (rows.count != 1 || size != fast_size(size) || count < 1 ||
            4 * count != fast_size(4 * count) || length < 1 || length > count || low < -count ||
            high >= count)
            throw py::value_error("a band is cut from one row, and lies within a quick size");
        Array<Complex> output(length);
        const double gain =
            released(cut_out, rows, size, middle, low, high, count, output.mutable_data(), length);
        return py::make_tuple(output, gain);
    });
    module.def("count_extremes", [](Array<float> values, float near) {
        return count_extremes(values.data(), values.size(), near);
    });
    py::class_<Decimator>(module, "Decimator")
        .def(py::init<Array<float>, double, Index>())
        .def("run", &Decimator::run);
}

} // namespace umid
