// Follows the timing, carrier, gain and echoes of a linear signal, directed by its decisions.
#include "common.h"
#include "loop.h"

namespace umid {
namespace {

// Symbols between handovers of the carrier loop's frequency to the mixer before the filter.
constexpr Index BLOCK_SYMBOLS = 1024;
constexpr Index MOST_STRIDE = 32;
// Decisions for the loops come from a grid; it spans this many times the outermost point.
constexpr int GRID = 128;
constexpr float GRID_MARGIN = 1.1f;
// Holds the equalizer still at frequencies where the matched filter passes nothing.
constexpr float LEAK = 0.003f;
constexpr Index SYMBOLS_PER_ADAPTATION = 4;
constexpr float NOISE_RATE = 0.01f;
constexpr double MOST_CLOCK_ERROR = 0.01;
constexpr float MOST_FADE = 30;

class LinearTracker
{
public:
    Loop clock;   // position of the next symbol, in samples
    Loop carrier; // phase there, in cycles

    LinearTracker(Array<float> bank, Array<Complex> points, Array<Complex> taps, bool staggered,
                  double turn, double position, double period, double phase, double frequency)
        : d_table(bank), d_bank(d_table), d_staggered(staggered), d_turn(turn),
          d_nominal_period(period),
          d_taps(taps.data(), taps.data() + taps.size()), d_grid(GRID * GRID)
    {
        if (d_taps.size() % 2 == 0 || points.size() == 0 || !(period > 0))
            throw py::value_error("a tracker needs points, a period and an odd number of taps");
        d_centre = d_taps.size() / 2;
        // The equalizer's gain and turn near DC move to the loops, so that the slope of the
        // filter's output, which steers the clock, has the scale and phase of the symbols.
        Complex overall = 0;
        for (Index i = 0; i < Index(d_taps.size()); ++i)
            overall += d_taps[i] * float(i == d_centre ? 1 : std::abs(i - d_centre) == 1 ? 0.6 : 0);
        for (Complex& tap : d_taps)
            tap /= overall;
        d_gain = d_first_gain = std::abs(overall);
        d_taps.resize((d_taps.size() + 3) / 4 * 4);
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
        lay_out_grid(points.data(), points.size());
    }

    void set_loops(double clock_bandwidth, double carrier_bandwidth, double gain_rate,
                   double equalizer_rate)
    {
        // Narrow loops lose nothing by moving once in several symbols, and then they vectorise.
        const double widest = std::max({ clock_bandwidth, carrier_bandwidth, gain_rate / 4, 1e-6 });
        const Index stride = std::clamp<Index>(0.025 / widest, 1, MOST_STRIDE);
        clock.slope *= double(stride) / d_stride;
        carrier.slope *= double(stride) / d_stride;
        d_stride = stride;
        clock.set_bandwidth(clock_bandwidth * stride);
        carrier.set_bandwidth(carrier_bandwidth * stride);
        d_gain_rate = gain_rate;
        d_equalizer_rate = equalizer_rate / d_taps.size();
    }

    void shift(double samples)
    {
        clock.value += samples;
        carrier.value += samples * frequency() / period();
    }

    double period() const { return clock.slope / d_stride; }
    double frequency() const { return carrier.slope / d_stride - d_turn; }
    double reach() const { return (d_taps.size() - d_centre + 2) * period() / 2 + d_bank.taps / 2; }

    // The symbols before position `until`, and for each: three times the index of the point
    // decided, plus how many of the two bounds its squared error exceeds.
    py::tuple run(Array<Complex> samples, double until, float small_error, float large_error)
    {
        d_small_error = small_error, d_large_error = large_error;
        const Index most = std::max(until - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
        Array<Complex> symbols(most);
        Array<int32_t> outcomes(most);
        Index count = 0;
        {
            py::gil_scoped_release released;
            while (clock.value < until && count < most)
                count += run_block(samples.data(), samples.size(), until,
                                   std::min(BLOCK_SYMBOLS, most - count),
                                   symbols.mutable_data() + count, outcomes.mutable_data() + count);
        }
        const py::slice filled(0, count, 1);
        return py::make_tuple(symbols[filled], outcomes[filled]);
    }

private:
    Array<float> d_table;
    Bank d_bank;
    bool d_staggered;
    double d_turn; // cycles a symbol that the points turn by themselves, as in pi4dqpsk
    double d_nominal_period;
    std::vector<Complex> d_taps, d_first_taps, d_delay_taps, d_points, d_mixed, d_halves;
    std::vector<uint16_t> d_grid;
    Index d_centre, d_stride = 1;
    float d_cells_per_unit, d_gain, d_first_gain, d_gain_rate = 0, d_equalizer_rate = 0;
    Complex d_mean = 0;
    float d_noise = 0, d_small_error = 0, d_large_error = 0;

    void lay_out_grid(const Complex* points, Index order)
    {
        d_points.assign(points, points + order);
        float outermost = 0;
        for (Complex point : d_points) {
            outermost = std::max({ outermost, std::abs(point.real()), std::abs(point.imag()) });
            d_mean += point / float(order);
        }
        d_cells_per_unit = GRID / (2 * GRID_MARGIN * outermost);
        std::vector<Complex> cells(GRID * GRID);
        for (int cell = 0; cell < GRID * GRID; ++cell)
            cells[cell] = Complex(cell / GRID + 0.5f - GRID / 2, cell % GRID + 0.5f - GRID / 2) /
                          d_cells_per_unit;
        std::vector<int32_t> indices(cells.size());
        nearest(cells.data(), cells.size(), points, order, indices.data());
        std::copy(indices.begin(), indices.end(), d_grid.begin());
    }

    int decide(Complex symbol) const
    {
        const auto cell = [this](float x) {
            return int(std::max(0.0f, std::min(GRID - 1.0f, x * d_cells_per_unit + GRID / 2)));
        };
        return d_grid[cell(symbol.real()) * GRID + cell(symbol.imag())];
    }

    Complex equalize(const Complex* halves) const
    {
        Vector straight = {}, crossed = {};
        for (size_t i = 0; i < d_taps.size(); i += LANES / 2) {
            const Vector input = load(halves + i), taps = load(&d_taps[i]);
            straight += input * taps;
            crossed += input * swap_pairs(taps);
        }
        const Complex real = sum_pairs(straight), imag = sum_pairs(crossed);
        return { real.real() - real.imag(), imag.real() + imag.imag() };
    }

    // taps += error * conj(halves)
    void adapt(const Complex* halves, Complex error)
    {
        const Vector along = Vector{ 1, -1, 1, -1, 1, -1, 1, -1 } * error.real();
        for (size_t i = 0; i < d_taps.size(); i += LANES / 2) {
            const Vector input = load(halves + i);
            store(&d_taps[i], load(&d_taps[i]) + input * along + swap_pairs(input) * error.imag());
        }
    }

    MULTIVERSIONED
    Index run_block(const Complex* samples, Index length, double until, Index most,
                    Complex* symbols, int32_t* outcomes)
    {
        // Mix afresh around this block, so that a new frequency disturbs nothing in the filters.
        const double tuned = frequency() / period();
        const Index begin = std::clamp<Index>(clock.value - reach(), 0, length);
        const Index end = std::clamp<Index>(clock.value + 1.2 * most * period() + reach(), begin, length);
        d_mixed.resize(end - begin);
        mix(samples + begin, d_mixed.data(), end - begin, -tuned, 0);

        // Half-symbol outputs of the matched filter; symbol k is centred on d_centre + 1 + 2 k.
        const Index span = d_taps.size() + 2;
        d_halves.resize(span + 2 * (most + MOST_STRIDE));
        Index filled = 0, count = 0;
        while (count < most && clock.value < until) {
            const double half = period() / 2, start = clock.value - begin;
            const Index left = std::ceil((until - clock.value) / period());
            const Index batch = std::min({ d_stride, most - count, left });
            for (; filled < span + 2 * (count + batch); ++filled)
                d_halves[filled] = d_bank.at(d_mixed.data(), end - begin,
                                             start + (filled - 2 * count - d_centre - 1) * half);
            const Complex turn = phasor(tuned * start - carrier.value) * d_gain;
            const Complex spin = phasor(tuned * period() - carrier.slope / d_stride);
            const Complex* halves = &d_halves[2 * count + 1];
            if (d_staggered)
                follow<true>(halves, batch, turn, spin, symbols + count, outcomes + count);
            else
                follow<false>(halves, batch, turn, spin, symbols + count, outcomes + count);
            count += batch;
        }
        for (size_t i = 0; i < d_taps.size(); ++i)
            d_taps[i] += (d_first_taps[i] - d_taps[i]) * (LEAK * d_equalizer_rate * count);
        return count;
    }

    // How many symbols late the equalizer has moved its taps; the clock should take that over.
    float equalizer_delay() const
    {
        Vector sums = {};
        for (size_t i = 0; i < d_taps.size(); i += LANES / 2)
            sums += load(&d_taps[i]) * load(&d_delay_taps[i]);
        const Complex halves = sum_pairs(sums);
        return halves.real() + halves.imag();
    }

    // Equalizes and decides a few symbols, then moves every loop once.
    template <bool STAGGERED>
    void follow(const Complex* halves, Index batch, Complex turn, Complex spin, Complex* symbols,
                int32_t* outcomes)
    {
        Complex turns[MOST_STRIDE], misfit = 0;
        float lateness = 0, twist = 0, error_power = 0;
        for (Index k = 0; k < batch; ++k, turn = times(turn, spin)) {
            const Complex* at = halves + 2 * k;
            const Complex early = times(equalize(at), turn);
            const Complex late = STAGGERED ? times(equalize(at + 1), turn) : early;
            const Complex symbol(early.real(), late.imag());
            const int point = decide(symbol);
            const Complex error = d_points[point] - symbol;
            const Complex slope = times(at[d_centre + 1] - at[d_centre - 1], turn);
            const Complex late_slope = STAGGERED ? times(at[d_centre + 2] - at[d_centre], turn) : slope;
            lateness += error.real() * slope.real() + error.imag() * late_slope.imag();
            // Each rail sees the carrier's error through the other rail at its own instant.
            twist += error.real() * early.imag() - error.imag() * late.real();
            misfit += times(error, std::conj(d_points[point]));
            error_power += power(error);
            turns[k] = turn, symbols[k] = symbol;
            outcomes[k] = 3 * point + (power(error) > d_small_error) + (power(error) > d_large_error);
        }
        // Least squares would shrink the symbols by their noise, and so move the thresholds.
        d_noise += (std::min(error_power / batch, 1.0f) - d_noise) * (NOISE_RATE * batch);
        const float shrink = 1 / (1 + d_noise / (1 - power(d_mean)));
        for (Index k = 0; k < batch && d_equalizer_rate > 0; k += SYMBOLS_PER_ADAPTATION) {
            const Complex error = d_points[outcomes[k] / 3] - d_mean - (symbols[k] - d_mean) * shrink;
            const Complex back = std::conj(turns[k]) * d_equalizer_rate;
            adapt(halves + 2 * k, STAGGERED ? back * error.real() : times(back, error));
            if (STAGGERED)
                adapt(halves + 2 * k + 1, times(back, { 0, error.imag() }));
        }

        const auto limited = [this](float sum) {
            return std::max(-1.0f, std::min(1.0f, sum / d_stride));
        };
        const double missing = double(d_stride - batch) / d_stride;
        clock.value -= missing * clock.slope;
        carrier.value -= missing * carrier.slope;
        // The slope across one symbol has a mean square near 2.
        clock.advance((limited(lateness) / 2 + equalizer_delay()) * d_nominal_period);
        clock.slope = std::clamp(clock.slope, (1 - MOST_CLOCK_ERROR) * d_nominal_period * d_stride,
                                 (1 + MOST_CLOCK_ERROR) * d_nominal_period * d_stride);
        carrier.advance(limited(twist) / TAU);
        d_gain *= 1 + d_gain_rate * d_stride * limited(misfit.real());
        d_gain = std::clamp(d_gain, d_first_gain / MOST_FADE, d_first_gain * MOST_FADE);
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
