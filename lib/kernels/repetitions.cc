// What a signal's products with its own past show: a colour, sweeps, or cyclic prefixes.
#include "detection.h"
#include "fourier.h"

namespace umid {
namespace {

MULTIVERSIONED
double colour_of(const Complex* samples, Index count, Index order, double white_share)
{
    constexpr Index RUN = 1024;
    std::vector<std::complex<double>> correlation(order + 1), taps, before;
    const float* parts = reinterpret_cast<const float*>(samples);
    for (Index lag = 0; lag <= order; ++lag)
        for (Index first = 0, stop = 2 * (count - lag); first < stop; first += RUN) {
            Vector straight = {}, crossed = {};
            for (Index i = first; i < std::min(first + RUN, stop); i += LANES) {
                const Vector early = load(parts + i, stop - i);
                const Vector late = load(parts + i + 2 * lag, stop - i);
                straight += early * late, crossed += early * picked<1, 0, 3, 2, 5, 4, 7, 6>(late);
            }
            const Complex pairs = sum_pairs(crossed);
            correlation[lag] += Complex(sum_lanes(straight), pairs.real() - pairs.imag());
        }
    // Levinson's recursion, to the error of the best linear predictor.
    const double energy = correlation[0].real() + TINY;
    double error = energy * (1 + white_share);
    for (Index lag = 1; lag <= order; ++lag, before = taps) {
        std::complex<double> reflection = correlation[lag] / error;
        for (Index i = 0; i + 1 < lag; ++i)
            reflection -= taps[i] * correlation[lag - 1 - i] / error;
        for (Index i = 0; i + 1 < lag; ++i)
            taps[i] -= reflection * std::conj(before[lag - 2 - i]);
        taps.push_back(reflection);
        error *= std::max(1 - std::norm(reflection), white_share);
    }
    return std::log(energy / error);
}

Vector cube_root(Vector v)
{
    const Vector third = logarithm(v + TINY) / 3, small = decay(smaller(third, -third));
    return third > 0 ? 1 / small : small;
}

// In standard deviations, for rising and for falling sweeps.
MULTIVERSIONED
void score_ridges(const Complex* samples, Index size, Index lag, double half, const double* slopes,
                  Index count, float* rising, float* falling)
{
    const auto products = room_for<float>(2 * size), powers = room_for<float>(size);
    for (Index i = 0, stop = size - lag; i < stop; i += LANES)
        (Lanes::of(samples + i + lag, stop - i) * Lanes::of(samples + i, stop - i).conjugate())
            .put(reinterpret_cast<Complex*>(products.get()) + i, stop - i);
    periodograms({ products.get(), false, 1, size - lag, size }, size, powers.get());
    // The signal's own power lies at zero frequency.
    const auto totals = room_for<double>(size);
    double total = totals[0] = 0;
    for (Index i = 1; i < size; ++i)
        totals[i] = total += powers[i];
    for (Index first = 0; first < count; first += LANES) {
        float widths[LANES], sums[2][LANES];
        for (int lane = 0; lane < LANES; ++lane) {
            const double bins = slopes[std::min(first + lane, count - 1)] * size;
            const Index low = std::clamp<double>((lag - half) * bins, 0, size / 2);
            const Index high =
                std::max<Index>(std::min<double>((lag + half) * bins + 0.5, size / 2), low + 1);
            widths[lane] = high - low, sums[0][lane] = totals[high] - totals[low];
            sums[1][lane] = totals[size - 1 - low] - totals[size - 1 - high];
        }
        // Wilson and Hilferty: the cube root of a sum of powers is nearly Gaussian.
        const Vector flat = load(widths) * float(total / size) + TINY, one = Vector{} + 1;
        const Vector up = cube_root(load(sums[0]) / flat), down = cube_root(load(sums[1]) / flat);
        const Vector weight = 3 * root(load(widths));
        const Index left = count - first;
        store(rising + first, (up - larger(down, one)) * weight, left);
        store(falling + first, (down - larger(up, one)) * weight, left);
    }
}

MULTIVERSIONED
std::pair<double, float> best_pulse_train(const float* heights, Index count, double lowest,
                                          double highest, double filling, int harmonics)
{
    // The mean and the standard deviation of the magnitude of noise with unit power.
    constexpr float RAYLEIGH_MEAN = 0.886f, RAYLEIGH_SPREAD = 0.463f;
    const double step = 2.0 / harmonics;
    std::pair<double, float> best(lowest, -INFINITY);
    for (double first = lowest; first < highest; first += LANES * step) {
        const Vector beyond = LANE_NUMBERS * float(step),
                     duties = 1 - (float(first) + beyond) / float(filling);
        const Lanes turn = phasors(duties / 2);
        Lanes turned = turn;
        Vector sum = {}, squares = {};
        for (int harmonic = 1; harmonic <= harmonics; ++harmonic, turned = turned * turn) {
            const double middle = std::min<double>(harmonic * first + 0.5, count);
            const Whole bins = truncated(float(middle - Index(middle)) + beyond * float(harmonic));
            const auto at = [&](int lane) {
                return heights[std::min(Index(middle) + bins[lane], count - 1)];
            };
            const Vector lines = { at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7) };
            const Vector weight = turned.imag * turned.imag / float(harmonic * harmonic);
            sum += weight * (lines - RAYLEIGH_MEAN), squares += weight * weight;
        }
        const Vector scores = sum / (RAYLEIGH_SPREAD * root(squares));
        for (int lane = 0; lane < LANES && first + lane * step < highest; ++lane)
            if (scores[lane] > best.second)
                best = { first + lane * step, scores[lane] };
    }
    return best;
}

MULTIVERSIONED
void prefix_spectrum(const Complex* early, const Complex* late, Index count, Index reach, Index hop,
                     Index size, float* heights)
{
    const auto room = room_for<float>(std::max(4 * count, count + size));
    float *pulses = room.get(), *imag = pulses + count, *powers = imag + count,
          *levels = powers + count;
    for (Index i = 0; i < count; i += LANES) {
        const Lanes one = Lanes::of(early + i, count - i), other = Lanes::of(late + i, count - i);
        store(powers + i, one.power() + other.power(), count - i);
    }
    moving_sums(powers, count, reach, levels);
    const float floor = sum_of_values(powers, count) / count / 2 + TINY;
    Lanes total = {};
    for (Index i = 0; i < count; i += LANES) {
        const Index left = count - i;
        const Vector side = Vector{} + float(reach),
                     before = smaller(LANE_NUMBERS + float(i), side);
        const Vector taken =
            before + 1 + larger(smaller(float(left - 1) - LANE_NUMBERS, side), Vector{});
        const Lanes product = Lanes::of(late + i, left) * Lanes::of(early + i, left).conjugate() *
                              (taken / (load(levels + i, left) + floor * taken));
        store(pulses + i, product.real, left), store(imag + i, product.imag, left);
        total = total + product;
    }
    const Complex along = std::polar(1.0f, std::arg(total.sum()));
    const float mean = std::abs(total.sum()) / count;
    for (Index i = 0; i < count; ++i)
        pulses[i] = pulses[i] * along.real() + imag[i] * along.imag() - mean;
    for (Index i = 0; hop > 1 && i < count / hop; ++i)
        pulses[i] = sum_of_values(pulses + i * hop, hop);
    periodograms({ pulses, true, 1, count / hop, 0 }, size, imag);
    std::vector<float> some;
    for (Index i = 0; i < size / 4; i += size / 4 / 1024 * 2 + 1)
        some.push_back(imag[i]);
    const float scale = std::log(2) / (quantile(some.data(), some.size(), 0.5) + TINY);
    for (Index i = 0; i < size / 2; ++i)
        heights[i] = std::sqrt(imag[i] * scale);
}

} // namespace

void bind_repetitions(py::module_& module)
{
    module.def("colour", [](Array<Complex> samples, Index order, double white_share) {
        order = std::clamp<Index>(order, 0, samples.size());
        return colour_of(samples.data(), samples.size(), order, white_share);
    });
    module.def("score_ridges", [](Array<Complex> samples, Index lag, double half,
                                  Array<double> slopes) {
        const Index size = samples.size();
        if (lag < 1 || 4 * lag > size || fast_size(8 * size) != 8 * size)
            throw py::value_error("a ridge needs a short lag, and a size that can be transformed");
        Array<float> scores({ Index(2), slopes.size() });
        float* rows = scores.mutable_data();
        released(score_ridges, samples.data(), size, lag, half, slopes.data(), slopes.size(), rows,
                 rows + slopes.size());
        return scores;
    });
    module.def(
        "prefix_spectrum", [](Array<Complex> early, Array<Complex> late, Index reach, Index hop) {
            const Index count = early.size();
            if (late.size() != count || reach < 0 || hop < 1 || hop > count)
                throw py::value_error(
                    "products need a reach, a hop, and as many late samples as early");
            Array<float> heights(fast_size(4 * (count / hop)) / 2);
            released(prefix_spectrum, early.data(), late.data(), count, std::min(reach, count), hop,
                     2 * heights.size(), heights.mutable_data());
            return heights;
        });
    module.def("best_pulse_train", [](Array<float> heights, double lowest, double highest,
                                      double filling, int harmonics) {
        if (!heights.size() || harmonics < 1 || !(lowest > 0 && highest < filling))
            throw py::value_error(
                "a pulse train needs a spectrum, harmonics and rates that leave gaps");
        return released(best_pulse_train, heights.data(), heights.size(), lowest, highest, filling,
                        harmonics);
    });
}

} // namespace umid
