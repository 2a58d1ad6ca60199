// Finds the clock, carrier and gain of a burst whose pulse and points are known.
#include "bank.h"
#include "fourier.h"

namespace umid {
namespace {

// The ends may be a burst's ramps, or the noise beyond them.
constexpr Index RAGGED_PART = 10;
// In symbols: the slope is taken between so much earlier and later.
constexpr double SLOPE_REACH = 0.1;
// A step that moves no symbol by more than this, in symbols or radians, is not taken.
constexpr double SETTLED_STEP = 0.01;
constexpr int MOST_RELOCK_STEPS = 4;

MULTIVERSIONED
void filter_evenly(const Bank& bank, const std::vector<Complex>& samples, double first, double step,
                   std::vector<Complex>& output)
{
    bank.run(samples.data(), samples.size(), first, step, output.data(), output.size());
}

Complex raised(Complex base, int exponent)
{
    Complex product = 1;
    for (; exponent; exponent >>= 1, base = times(base, base))
        product = exponent & 1 ? times(product, base) : product;
    return product;
}

// points * gain = matched filter(samples / carrier) / turning, at first + period * k
struct Relock {
    const Complex* samples;
    Index length;
    Bank bank;
    std::vector<Complex> points;
    double period, centre, turn;
    double first = 0, noise = 0;
    Complex gain = 1;
    std::vector<Complex> tuned = {}, symbols = {};
    std::vector<int32_t> decisions = {};

    void tune()
    {
        tuned.resize(length);
        mix(samples, tuned.data(), length, -centre, 0);
    }

    std::vector<Complex> sampled(double delay) const
    {
        std::vector<Complex> output(std::max(1.0, std::ceil((length - 0.5 - first) / period)));
        filter_evenly(bank, tuned, first + delay * period, period, output);
        if (turn)
            mix(output.data(), output.data(), output.size(), -turn, 0);
        const Complex inverse = std::conj(gain) / (power(gain) + TINY);
        for (Complex& symbol : output)
            symbol = times(symbol, inverse);
        return output;
    }

    void decide()
    {
        const Index count = (symbols = sampled(0)).size(), edge = count / RAGGED_PART;
        decisions.resize(count);
        nearest(symbols.data(), count, points.data(), points.size(), decisions.data());
        noise = 0;
        for (Index k = edge; k < count - edge; ++k)
            noise += power(symbols[k] - points[decisions[k]]);
        noise /= count - 2 * edge;
    }

    // The Oerder-Meyr timing estimate.
    void find_timing()
    {
        std::vector<Complex> thirds(3 * Index(length / period));
        filter_evenly(bank, tuned, 0, period / 3, thirds);
        float sums[3] = {};
        for (size_t i = 0; i < thirds.size(); ++i)
            sums[i % 3] += power(thirds[i]);
        const double delay =
            std::arg(sums[0] + sums[1] * phasor(1 / 3.0) + sums[2] * phasor(2 / 3.0));
        first = std::isfinite(delay) ? (delay / TAU - std::floor(delay / TAU)) * period : 0;
    }

    // From the line in this power of the symbols, within `widest` cycles a symbol.
    void find_carrier(int harmonic, double widest)
    {
        std::vector<Complex> line = sampled(0);
        for (Complex& symbol : line)
            symbol = raised(symbol, harmonic);
        const Index count = line.size(), size = fast_size(4 * count);
        std::vector<float> powers(size);
        periodograms({ line.data(), false, 1, count, count }, size, powers.data());
        const auto at = [&](Index bin) { return powers[bin < 0 ? bin + size : bin]; };
        const Index reach = std::min<Index>(harmonic * widest * size, size / 2 - 1);
        Index peak = 0;
        for (Index bin = -reach; bin <= reach; ++bin)
            peak = at(bin) > at(peak) ? bin : peak;
        const double between = vertex(at(peak - 1), at(peak), at(peak + 1));
        centre += (peak + between) / (size * harmonic * period);
        tune();
    }

    // The same line leaves so many rotations in doubt that the points tell apart.
    void find_gain(int harmonic, int rotations)
    {
        const auto moments = [&](const std::vector<Complex>& values) {
            Complex line = 0;
            float energy = 0;
            for (Complex value : values)
                line += raised(value, harmonic), energy += power(value);
            return std::pair(std::arg(line) / TAU, energy / values.size());
        };
        const auto [heard, level] = moments(sampled(0));
        const auto [sent, unit] = moments(points);
        Complex best = gain;
        double least = INFINITY;
        for (int rotation = 0; rotation < rotations; ++rotation) {
            gain = std::sqrt(level / unit) * phasor((heard - sent + rotation) / harmonic);
            decide();
            if (noise < least)
                least = noise, best = gain;
        }
        if (gain != best)
            gain = best, decide();
    }

    // A Gauss-Newton step towards the decisions; false if none was needed.
    bool improve(bool is_rate_known)
    {
        const Index count = symbols.size(), edge = count / RAGGED_PART;
        const auto early = sampled(-SLOPE_REACH), late = sampled(SLOPE_REACH);
        const double middle = (count - 1) / 2.0;
        Complex scale = 0;
        float turning = 0, delay = 0, drift = 0;
        float energy = TINY, leverage = TINY, steepness = TINY, steep_leverage = TINY;
        for (Index k = edge; k < count - edge; ++k) {
            const float time = (k - middle) / count;
            const Complex point = points[decisions[k]], error = symbols[k] - point;
            const Complex slope = (late[k] - early[k]) * float(0.5 / SLOPE_REACH);
            const Complex along = times(error, std::conj(point));
            const float lateness = times(error, std::conj(slope)).real();
            scale += along, energy += power(point);
            turning += time * along.imag(), leverage += time * time * power(point);
            delay -= lateness, steepness += power(slope);
            drift -= time * lateness, steep_leverage += time * time * power(slope);
        }
        scale /= energy, turning /= leverage, delay /= steepness;
        drift = is_rate_known ? 0 : drift / steep_leverage;
        const float largest = std::max(std::abs(scale) + std::abs(turning) / 2,
                                       std::abs(delay) + std::abs(drift) / 2);
        // A long step comes of wrong decisions.
        if (!(SETTLED_STEP < largest && largest < 1))
            return false;
        const double pivot = first + (middle + delay) * period;
        const double offset = turning / TAU / count / period;
        centre += offset, period *= 1 + drift / count;
        const double earlier = std::floor(pivot / period - middle);
        first = pivot - (middle + earlier) * period;
        gain = times(times(gain, 1.0f + scale), phasor(-offset * pivot - turn * earlier));
        tune(), decide();
        return true;
    }
};

} // namespace

void bind_relock(py::module_& module)
{
    module.def("fit_line", [](Array<double> given) {
        const double* values = given.data();
        const Index count = given.size();
        const double middle = (count - 1) / 2.0, leverage = count * (count * 1.0 * count - 1) / 12;
        double mean = 0, slope = 0, farthest = 0;
        for (Index i = 0; i < count; ++i)
            mean += values[i], slope += (i - middle) * (values[i] - values[0]);
        slope /= std::max(leverage, 0.5);
        const double first = mean / std::max<Index>(count, 1) - slope * middle;
        for (Index i = 0; i < count; ++i)
            farthest = std::max(farthest, std::abs(values[i] - first - slope * i));
        return std::tuple(first, slope, farthest);
    });
    module.def("relock", [](Array<Complex> samples, Array<float> table, Array<Complex> points,
                            double period, double centre, double turn, int harmonic, int rotations,
                            double widest, bool is_rate_known) {
        if (!(period >= 1 && samples.size() >= 4 * period && std::isfinite(centre + turn)) ||
            !(widest >= 0) || !points.size() || harmonic < 1 || rotations < 1)
            throw py::value_error("a lock needs four symbols, points, and a harmonic of theirs");
        Relock lock = { samples.data(),
                        samples.size(),
                        Bank(table),
                        { points.data(), points.data() + points.size() },
                        period,
                        centre,
                        turn };
        released([&] {
            lock.tune(), lock.find_timing();
            lock.find_carrier(harmonic, widest), lock.find_gain(harmonic, rotations);
            for (int step = 0; step < MOST_RELOCK_STEPS && lock.improve(is_rate_known);)
                ++step;
        });
        const Index count = lock.symbols.size();
        return py::make_tuple(lock.period, lock.first, lock.centre, lock.gain, lock.noise,
                              Array<Complex>(count, lock.symbols.data()),
                              Array<int32_t>(count, lock.decisions.data()));
    });
}

} // namespace umid
