// Follows the timing, carrier, gain and echoes of a linear signal, directed by its decisions.
//
// Narrow loops lose nothing by moving once in several symbols, so symbols are taken a stride at
// a time, one to a vector lane.
#include "bank.h"
#include "loop.h"
#include "t2_samples.h"

#include <deque>

namespace umid {
namespace {

// Symbols between handovers of the carrier loop's frequency to the mixer before the filter.
constexpr Index BLOCK_SYMBOLS = 1024;
constexpr Index MOST_STRIDE = 4 * LANES;
// A loop moves at least this often, in reciprocals of its bandwidth.
constexpr double LONGEST_DELAY = 0.025;
// Decisions for the loops come from a grid; it spans this many times the outermost point.
constexpr int GRID = 128;
constexpr size_t KEPT_GRIDS = 16;
constexpr float GRID_MARGIN = 1.1f;
// So few points are quicker to compare than to look up.
constexpr size_t FEW_POINTS = 4;
// Holds the equalizer still at frequencies where the matched filter passes nothing.
constexpr float LEAK = 0.01f;
// Symbols with a larger squared error are interference, on which the equalizer would run away.
constexpr float WORST_LESSON = 2;
constexpr float NOISE_RATE = 0.01f;
constexpr float MOST_FADE = 30;

// Between -1 and 1, even for NaN, so that the loops always move on.
float bounded(float error) { return std::max(-1.0f, std::min(1.0f, error)); }

class Slicer
{
public:
    std::vector<Complex> points;
    Complex mean = 0;

    explicit Slicer(const Array<Complex>& constellation)
        : points(constellation.data(), constellation.data() + constellation.size())
    {
        float outermost = 0;
        for (Complex point : points) {
            outermost = std::max({ outermost, std::abs(point.real()), std::abs(point.imag()) });
            mean += point / float(points.size());
        }
        if (points.size() <= FEW_POINTS)
            return;
        d_cells_per_unit = GRID / (2 * GRID_MARGIN * outermost);
        // Acquisition tries many trackers on the same points, and a band has only a few kinds.
        thread_local std::deque<std::pair<std::vector<Complex>, std::shared_ptr<uint16_t[]>>> kept;
        for (const auto& [known, grid] : kept)
            if (known == points) {
                d_grid = grid;
                return;
            }
        d_grid.reset(new uint16_t[GRID * GRID]);
        for (int row = 0; row < GRID; ++row) {
            Complex cells[GRID];
            int32_t indices[GRID];
            for (int column = 0; column < GRID; ++column)
                cells[column] = Complex(row + 0.5f - GRID / 2, column + 0.5f - GRID / 2) *
                                (1 / d_cells_per_unit);
            nearest(cells, GRID, points.data(), points.size(), indices);
            std::copy_n(indices, GRID, &d_grid[row * GRID]);
        }
        kept.emplace_front(points, d_grid);
        kept.resize(std::min(kept.size(), KEPT_GRIDS));
    }

    Whole decide(const Lanes& symbols, Lanes& decided) const
    {
        if (points.size() <= FEW_POINTS)
            return compare(symbols, decided);
        const Whole cells = cell(symbols.real) * GRID + cell(symbols.imag);
        // Vectors are built in registers: one read back from single stores would stall.
        typedef double Pairs __attribute__((vector_size(4 * LANES)));
        const auto index = [&](int lane) { return d_grid[cells[lane]]; };
        const auto point = [&](int lane) {
            double both;
            std::memcpy(&both, &points[index(lane)], sizeof both);
            return both;
        };
        const Vector low = (Vector)Pairs{ point(0), point(1), point(4), point(5) };
        const Vector high = (Vector)Pairs{ point(2), point(3), point(6), point(7) };
        decided = { picked<0, 2, 8, 10, 4, 6, 12, 14>(low, high),
                    picked<1, 3, 9, 11, 5, 7, 13, 15>(low, high) };
        return Whole{
            index(0), index(1), index(2), index(3), index(4), index(5), index(6), index(7)
        };
    }

private:
    std::shared_ptr<uint16_t[]> d_grid;
    float d_cells_per_unit;

    Whole compare(const Lanes& symbols, Lanes& decided) const
    {
        Whole which = {};
        Vector least = Vector{} + INFINITY;
        decided = {};
        for (int32_t i = 0; i < int32_t(points.size()); ++i) {
            const Lanes point = { Vector{} + points[i].real(), Vector{} + points[i].imag() };
            const Vector distance = (symbols - point).power();
            const auto is_nearer = distance < least;
            decided = { is_nearer ? point.real : decided.real,
                        is_nearer ? point.imag : decided.imag };
            which = is_nearer ? Whole{} + i : which, least = smaller(distance, least);
        }
        return which;
    }

    Whole cell(Vector x) const
    {
        const Vector inside = larger(x * d_cells_per_unit + GRID / 2, Vector{});
        return __builtin_convertvector(-larger(-inside, Vector{} - (GRID - 1)), Whole);
    }
};

// What is left of a stream's last chunk, and the next, which is too long to be copied beside it.
struct TwoParts {
    const Complex *earlier, *later;
    Index earlier_count, later_count;
};

class LinearTracker
{
public:
    Loop clock;   // position of the next symbol, in samples
    Loop carrier; // phase there, in cycles

    LinearTracker(Array<float> bank, Array<Complex> points, Array<Complex> taps, bool staggered,
                  double turn, double position, double period, double phase, double frequency)
        : d_table(bank), d_bank(d_table), d_slicer(points), d_staggered(staggered), d_turn(turn),
          d_nominal_period(period), d_taps(taps.data(), taps.data() + taps.size()),
          d_centre(taps.size() / 2)
    {
        if (d_taps.size() % 2 == 0 || points.size() == 0 || !(period > 0))
            throw py::value_error("a tracker needs points, a period and an odd number of taps");
        // The equalizer's gain and turn near DC move to the loops, so that the slope of the
        // filter's output, which steers the clock, has the scale and phase of the symbols.
        Complex overall = d_taps[d_centre];
        if (d_centre)
            overall += 0.6f * (d_taps[d_centre - 1] + d_taps[d_centre + 1]);
        for (Complex& tap : d_taps)
            tap /= overall;
        d_gain = d_first_gain = std::abs(overall);
        d_first_taps = d_taps;
        // A delay moves the taps along their own slope, so projecting on that slope measures it.
        d_delay_taps.resize(d_taps.size());
        float size = 1e-9f;
        for (Index i = 1; i < 2 * d_centre; ++i)
            size += power(d_delay_taps[i] = d_taps[i - 1] - d_taps[i + 1]);
        for (Complex& tap : d_delay_taps)
            tap /= size;
        clock = { position, period };
        carrier = { phase - std::arg(overall) / TAU, frequency + turn };
    }

    void set_loops(double clock_bandwidth, double carrier_bandwidth, double gain_rate,
                   double equalizer_rate)
    {
        const double widest = std::max({ clock_bandwidth, carrier_bandwidth, gain_rate / 4, 1e-6 });
        Index stride = std::clamp<Index>(LONGEST_DELAY / widest, 1, MOST_STRIDE);
        stride -= stride > LANES ? stride % LANES : 0;
        clock.slope *= double(stride) / d_stride;
        carrier.slope *= double(stride) / d_stride;
        d_stride = stride;
        clock.set_bandwidth(clock_bandwidth * stride);
        carrier.set_bandwidth(carrier_bandwidth * stride);
        d_gain_rate = gain_rate;
        // The equalizer learns from the first vector of a stride; its pace is that of the longest.
        d_equalizer_rate =
            equalizer_rate / d_taps.size() * std::max<Index>(stride, LANES) / MOST_STRIDE;
    }

    void shift(double samples)
    {
        clock.value += samples;
        carrier.value += samples * frequency() / period();
    }

    double period() const { return clock.slope / d_stride; }
    double frequency() const { return carrier.slope / d_stride - d_turn; }
    double reach() const { return (d_centre + 4) * period() / 2 + d_bank.taps / 2; }

    // The symbols before position `until`, and for each: the index of the point decided, and how
    // many of the two bounds its squared error exceeds. Positions count from the `earlier` samples.
    py::tuple run(Array<Complex> earlier, Array<Complex> samples, double until, float small_error,
                  float large_error)
    {
        d_small_error = small_error, d_large_error = large_error;
        const Index most = std::max(until - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
        Array<Complex> symbols(most + LANES);
        Array<int32_t> decisions(most + LANES), misses(most + LANES);
        Index count = 0;
        {
            py::gil_scoped_release unlocked;
            while (clock.value < until && count < most)
                count += run_block(
                    { earlier.data(), samples.data(), earlier.size(), samples.size() }, until,
                    std::min(BLOCK_SYMBOLS, most - count), symbols.mutable_data() + count,
                    decisions.mutable_data() + count, misses.mutable_data() + count);
        }
        const py::slice filled(0, count, 1);
        return py::make_tuple(symbols[filled], decisions[filled], misses[filled]);
    }

private:
    Array<float> d_table;
    Bank d_bank;
    Slicer d_slicer;
    bool d_staggered;
    double d_turn; // cycles a symbol that the points turn by themselves, as in pi4dqpsk
    double d_nominal_period;
    std::vector<Complex> d_taps, d_first_taps, d_delay_taps, d_mixed;
    T2Samples d_t2_samples;
    Index d_centre, d_stride = 1;
    float d_gain, d_first_gain, d_gain_rate = 0, d_equalizer_rate = 0, d_equalizer_delay = 0;
    float d_noise = 0, d_small_error = 0, d_large_error = 0;

    MULTIVERSIONED
    Index run_block(const TwoParts& input, double until, Index most, Complex* symbols,
                    int32_t* decisions, int32_t* misses)
    {
        // Mix afresh around this block, so that a new frequency disturbs nothing in the filters.
        const double tuned = frequency() / period();
        const Index seam = input.earlier_count, length = seam + input.later_count;
        const Index begin = std::clamp<Index>(clock.value - reach(), 0, length);
        const Index end =
            std::clamp<Index>(clock.value + 1.05 * most * period() + reach(), begin, length);
        d_mixed.resize(end - begin);
        const Index old = std::clamp(seam, begin, end) - begin;
        if (old)
            mix(input.earlier + begin, d_mixed.data(), old, -tuned, 0);
        if (begin + old < end)
            mix(input.later + (begin + old - seam), &d_mixed[old], end - begin - old, -tuned,
                -tuned * old);

        // Symbol k is centred on T/2-spaced sample d_centre + 1 + 2 k.
        const Index span = d_taps.size() + 1;
        d_t2_samples.resize(span + 2 * (most + MOST_STRIDE));
        Complex filtered[2 * MOST_STRIDE] = {};
        Index filled = 0, count = 0, fetched = std::max(end, seam);
        while (count < most && clock.value < until) {
            const double half = period() / 2, start = clock.value - begin;
            const Index left = std::ceil((until - clock.value) / period());
            const Index batch = std::min({ d_stride, most - count, left });
            while (filled < span + 2 * (count + batch)) {
                const Index more = std::min(span + 2 * (count + batch) - filled, 2 * MOST_STRIDE);
                const double first = start + (filled - 2 * count - d_centre - 1) * half;
                d_bank.run(d_mixed.data(), end - begin, first, half, filtered, more);
                d_t2_samples.set(filled, filtered, more);
                filled += more;
            }
            const double cycles = tuned * start - carrier.value,
                         spin = tuned * period() - carrier.slope / d_stride;
            follow(2 * count + 1, batch, cycles - std::rint(cycles), spin - std::rint(spin),
                   symbols + count, decisions + count, misses + count);
            count += batch;
            // The next block's samples come from memory meanwhile.
            for (const Index stop = std::min<Index>(end + count * period(), length); fetched < stop;
                 fetched += LANES)
                __builtin_prefetch(input.later + (fetched - seam), 0, 2);
        }
        const float leak = LEAK * d_equalizer_rate * count;
        for (size_t i = 0; i < d_taps.size(); ++i)
            d_taps[i] += (d_first_taps[i] - d_taps[i]) * leak;
        return count;
    }

    Lanes equalized(Index first) const
    {
        return d_t2_samples.filtered(first, d_taps.data(), d_taps.size());
    }

    // Least mean squares. Also notes how late the taps have moved, for the clock to take over.
    void adapt(Index first, const Lanes errors)
    {
        float delay = 0;
        for (size_t i = 0; i < d_taps.size(); ++i) {
            const Complex tap =
                d_taps[i] + (errors * d_t2_samples.from(first + i).conjugate()).sum();
            delay += tap.real() * d_delay_taps[i].real() + tap.imag() * d_delay_taps[i].imag();
            d_taps[i] = tap;
        }
        d_equalizer_delay = bounded(delay);
    }

    // Equalizes and decides one stride of symbols, then moves every loop once.
    void follow(Index first, Index batch, float cycles, float spin, Complex* symbols,
                int32_t* decisions, int32_t* misses)
    {
        const Lanes spins = phasors(spin * (LANE_NUMBERS + 1));
        const Complex spin_of_vector = { spins.real[LANES - 1], spins.imag[LANES - 1] };
        Lanes turns = phasors(cycles + spin * LANE_NUMBERS) * d_gain;
        Vector lateness = {}, twist = {}, weakness = {}, error_power = {};
        for (Index k = 0; k < batch; k += LANES, turns = turns * spin_of_vector) {
            const Index at = first + 2 * k, middle = at + d_centre;
            const Lanes early = equalized(at) * turns;
            const Lanes late = d_staggered ? equalized(at + 1) * turns : early;
            const Lanes slope =
                (d_t2_samples.from(middle + 1) - d_t2_samples.from(middle - 1)) * turns;
            const Lanes late_slope =
                d_staggered ? (d_t2_samples.from(middle + 2) - d_t2_samples.from(middle)) * turns
                            : slope;
            const Lanes symbol = { early.real, late.imag };
            Lanes decided;
            const Whole points = d_slicer.decide(symbol, decided);
            const Vector is_used = first_lanes(Vector{} + 1, batch - k);
            const Lanes error = { (decided.real - symbol.real) * is_used,
                                  (decided.imag - symbol.imag) * is_used };
            const Vector squared = error.real * error.real + error.imag * error.imag;
            lateness += error.real * slope.real + error.imag * late_slope.imag;
            // Each rail sees the carrier's error through the other rail at its own instant.
            twist += error.real * early.imag - error.imag * late.real;
            weakness += error.real * decided.real + error.imag * decided.imag;
            error_power += squared;
            *reinterpret_cast<Whole*>(decisions + k) = points;
            *reinterpret_cast<Whole*>(misses + k) =
                -(squared > d_small_error) - (squared > d_large_error);
            symbol.put(symbols + k);
            if (k == 0 && d_equalizer_rate > 0 && sum_lanes(squared) < LANES * WORST_LESSON)
                learn(at, symbol, error, turns, is_used);
        }
        d_noise +=
            (std::min(sum_lanes(error_power) / batch, 1.0f) - d_noise) * (NOISE_RATE * batch);

        const auto mean = [this](Vector sums) { return bounded(sum_lanes(sums) / d_stride); };
        const double missing = double(d_stride - batch) / d_stride;
        clock.value -= missing * clock.slope;
        carrier.value -= missing * carrier.slope;
        // The slope across one symbol has a mean square near 2.
        clock.advance((mean(lateness) / 2 + d_equalizer_delay) * d_nominal_period);
        clock.slope = std::clamp(clock.slope, (1 - MOST_CLOCK_ERROR) * d_nominal_period * d_stride,
                                 (1 + MOST_CLOCK_ERROR) * d_nominal_period * d_stride);
        carrier.advance(mean(twist) / TAU);
        d_gain *= 1 + d_gain_rate * d_stride * mean(weakness);
        d_gain = std::clamp(d_gain, d_first_gain / MOST_FADE, d_first_gain * MOST_FADE);
    }

    void learn(Index at, const Lanes& symbol, Lanes error, const Lanes& turns, Vector is_used)
    {
        // Least squares would shrink the symbols by their noise, and so move the thresholds.
        const Complex mean = d_slicer.mean;
        const Vector shrinkage = is_used * (d_noise / (1 - power(mean) + d_noise));
        error.real += (symbol.real - mean.real()) * shrinkage;
        error.imag += (symbol.imag - mean.imag()) * shrinkage;
        const Lanes back = turns.conjugate() * Complex(d_equalizer_rate);
        if (!d_staggered)
            return adapt(at, error * back);
        adapt(at, Lanes{ error.real, Vector{} } * back);
        adapt(at + 1, Lanes{ Vector{}, error.imag } * back);
    }
};

} // namespace

void bind_linear_tracker(py::module_& module)
{
    py::class_<LinearTracker>(module, "LinearTracker")
        .def(py::init<Array<float>, Array<Complex>, Array<Complex>, bool, double, double, double,
                      double, double>())
        .def("set_loops", &LinearTracker::set_loops)
        .def("shift", &LinearTracker::shift)
        .def("run", &LinearTracker::run)
        .def_property(
            "position", [](const LinearTracker& tracker) { return tracker.clock.value; },
            [](LinearTracker& tracker, double position) { tracker.clock.value = position; })
        .def_property_readonly("period", &LinearTracker::period)
        .def_property_readonly("frequency", &LinearTracker::frequency)
        .def_property_readonly("reach", &LinearTracker::reach);
}

} // namespace umid
