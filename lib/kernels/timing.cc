// Given a symbol rate: the centre, pulse and timing of a signal, and what its symbols then hold.
#include "fourier.h"

namespace umid {
namespace {

constexpr double CELLS_PER_SYMBOL_RATE = 64, COARSE_CENTRES_PER_SYMBOL_RATE = 16;
// In symbol rates: a rectangle's sidelobes further out say nothing of its centre.
constexpr double SIDELOBE_REACH = 8;
// The centre is sought with about this many of the pulses.
constexpr Index CENTRING_PULSES = 4;
// A rectangle's folded spectrum is tabulated in so many steps, and trusted down to that level.
constexpr Index FOLDED_STEPS = 32;
constexpr float LEAST_FOLDED = 0.4f;

Vector cardinal_sine(Vector x)
{
    const Vector size = larger(x, -x) + 1e-6f, half = size / 2;
    return phasors(half - as_vector(truncated(half))).imag / (size * float(TAU / 2));
}

// The spectrum of a root raised cosine, or without a roll-off, of a rectangle.
Vector pulse_response(Vector frequency, float rolloff)
{
    if (!rolloff)
        return cardinal_sine(frequency);
    const Vector into_skirt = (larger(frequency, -frequency) - 0.5f) / rolloff + 0.5f;
    return phasors(smaller(larger(into_skirt, Vector{}), Vector{} + 1) / 4).real;
}

// The power spectrum, and the product of the spectrum with itself one symbol rate away. Frequencies
// are in symbol rates.
class CyclicSpectrum
{
public:
    CyclicSpectrum(const Complex* spectrum, const Complex* above, Index size, double rate)
    {
        const Index width = std::clamp<double>(rate * size / CELLS_PER_SYMBOL_RATE, 1, size);
        d_spacing = width / (rate * size), d_lowest = (width - 1 - size) / (2 * rate * size);
        d_powers.resize(size / width), d_products.resize(size / width);
        pool(spectrum, above, width);
    }

    // The likeliest centre of a Gaussian signal with one of these spectra. It goes by the band's
    // edges, which multipath moves less than it moves the centre of mass.
    MULTIVERSIONED
    double centre(const float* rolloffs, Index pulses, double range, float snr, float gain) const
    {
        const Index reach = range / d_spacing + 1, cells = d_powers.size();
        const Index stride = std::max(1 / d_spacing / COARSE_CENTRES_PER_SYMBOL_RATE, 1.0);
        double best = -INFINITY, found = 0;
        for (Index pulse = 0; pulse < pulses;
             pulse += std::max<Index>(pulses / CENTRING_PULSES, 1)) {
            const double half = rolloffs[pulse] ? (1 + rolloffs[pulse]) / 2 : SIDELOBE_REACH;
            const Index first =
                            std::max<double>(std::floor((-half - d_lowest) / d_spacing), -reach),
                        stop = std::min<double>((half - d_lowest) / d_spacing + 1, cells + reach);
            std::vector<float> weights(stop - first + LANES);
            Vector spread = {};
            for (Index cell = first; cell < stop; cell += LANES) {
                const Vector response = pulse_response(frequencies(cell, 0), rolloffs[pulse]);
                const Vector signal = first_lanes(snr * response * response, stop - cell);
                store(&weights[cell - first], signal / (1 + signal));
                spread += logarithm(1 + signal);
            }
            const auto nats = [&](Index shift) {
                const Index end = std::min(stop, cells - shift);
                Vector sum = {};
                for (Index cell = std::max(first, -shift); cell < end; cell += LANES)
                    sum += load(&weights[cell - first]) * load(&d_powers[cell + shift], end - cell);
                return sum_lanes(sum * gain - spread);
            };
            Index at = 0;
            float top = nats(at);
            for (const Index step : { stride, Index(1) }) {
                const Index span = step == stride ? reach / step * step : stride;
                const Index last = std::min(at + span, reach);
                for (Index shift = std::max(at - span, -reach); shift <= last; shift += step)
                    if (const float here = nats(shift); here > top)
                        top = here, at = shift;
                if (stride == 1)
                    break;
            }
            at = std::clamp(at, 1 - reach, reach - 1);
            if (top > best)
                best = top, found = at + vertex(nats(at - 1), nats(at), nats(at + 1));
        }
        return found * d_spacing;
    }

    // The pulse whose filter takes out the most energy, and the Oerder-Meyr estimate of its delay.
    MULTIVERSIONED
    std::pair<Index, double> capture(const float* rolloffs, Index pulses, double centre) const
    {
        const auto cell_at = [&](double offset) -> Index {
            return std::clamp<double>((centre + offset - d_lowest) / d_spacing, 0, d_powers.size());
        };
        std::pair<Index, double> best;
        float most = -1;
        for (Index pulse = 0; pulse < pulses; ++pulse) {
            const float rolloff = rolloffs[pulse];
            const double half = rolloff ? (1 + rolloff) / 2 + d_spacing : INFINITY;
            Vector energy = {};
            Lanes swing = {};
            for (Index cell = cell_at(-half), stop = cell_at(half); cell < stop; cell += LANES) {
                const Vector offsets = frequencies(cell, centre);
                const Vector response = pulse_response(offsets, rolloff);
                energy += response * response * load(&d_powers[cell], stop - cell);
                swing = swing + Lanes::of(&d_products[cell], stop - cell) *
                                    (response * pulse_response(offsets + 1, rolloff));
            }
            if (const float held = sum_lanes(energy) + 2 * std::abs(swing.sum()); held > most)
                most = held, best = { pulse, -std::arg(swing.sum()) / TAU };
        }
        return best;
    }

private:
    double d_spacing, d_lowest;
    std::vector<float> d_powers;
    std::vector<Complex> d_products;

    Vector frequencies(Index cell, double centre) const
    {
        return float(d_lowest + cell * d_spacing - centre) + LANE_NUMBERS * float(d_spacing);
    }

    MULTIVERSIONED
    void pool(const Complex* spectrum, const Complex* above, Index width)
    {
        for (size_t cell = 0; cell < d_powers.size(); ++cell, spectrum += width, above += width) {
            float powers = 0;
            Complex products = 0;
            for (Index i = 0; i < width; ++i)
                powers += power(spectrum[i]), products += times(above[i], std::conj(spectrum[i]));
            d_powers[cell] = powers / width, d_products[cell] = products / float(width);
        }
    }
};

// Each bin of the symbols' spectrum counts for the inverse of the part of its aliases that lies
// between `low` and `high` symbol rates.
MULTIVERSIONED
double unfolded_energy(const Complex* symbols, Index count, float rate, float low, float high)
{
    float weights[FOLDED_STEPS + LANES];
    const Index first = std::floor(low), last = std::ceil(high);
    for (Index step = 0; step <= FOLDED_STEPS; step += LANES) {
        Vector folded = {};
        for (Index alias = first; alias <= last; ++alias) {
            const Vector at = (LANE_NUMBERS + float(step)) / float(FOLDED_STEPS) + (alias - 0.5f);
            const Vector response = cardinal_sine(at) * cardinal_sine(at * rate);
            folded += ((low < at) & (at < high)) ? response * response : Vector{};
        }
        store(weights + step, 1 / larger(folded, Vector{} + LEAST_FOLDED));
    }
    const Index size = fast_size(count);
    const auto powers = room_for<float>(size);
    periodograms({ symbols, false, 1, count, count }, size, powers.get());
    double energy = 0;
    const float steps = float(FOLDED_STEPS) / size;
    for (int bin = 0; bin < size; ++bin) {
        const float place = (bin < size / 2 ? bin + size / 2 : bin - size / 2) * steps;
        const int step = place;
        energy +=
            powers[bin] * (weights[step] + (place - step) * (weights[step + 1] - weights[step]));
    }
    return energy / size;
}

Complex lagged_product(const Complex* values, Index count, Index lag)
{
    Lanes sum = {};
    for (Index i = 0; i + lag < count; i += LANES)
        sum = sum + Lanes::of(values + i + lag, count - i - lag) *
                        Lanes::of(values + i, count - i - lag).conjugate();
    return sum.sum();
}

MULTIVERSIONED
std::array<float, 3> correlations(const Complex* symbols, Index count, Index far)
{
    std::vector<Complex> steps(std::max<Index>(count - 1, 0));
    const Index fewer = steps.size();
    Lanes total = {};
    for (Index i = 0; i < fewer; i += LANES) {
        const Lanes step =
            Lanes::of(symbols + i + 1, fewer - i) * Lanes::of(symbols + i, fewer - i).conjugate();
        const Lanes unit = step * (1 / (root(step.power()) + TINY));
        unit.put(&steps[i], fewer - i), total = total + unit;
    }
    const Complex mean = total.sum() / float(std::max<Index>(fewer, 1));
    for (Complex& step : steps)
        step -= mean;
    const float energy = lagged_product(symbols, count, 0).real() + TINY;
    return { std::abs(lagged_product(symbols, count, 1)) / energy,
             std::abs(lagged_product(symbols, count, far)) / energy,
             lagged_product(steps.data(), fewer, 1).real() /
                 (lagged_product(steps.data(), fewer, 0).real() + TINY) };
}

} // namespace

void bind_timing(py::module_& module)
{
    module.def("match_pulse", [](Array<Complex> spectrum, Array<Complex> above, double rate,
                                 Array<float> rolloffs, double centre, double range, float snr) {
        if (above.size() != spectrum.size() || !above.size() || !rolloffs.size() ||
            !(rate > 0 && std::isfinite(rate) && range >= 0 && std::isfinite(range)))
            throw py::value_error("a pulse needs two spectra of one size, a rate and a range");
        const CyclicSpectrum cyclic(spectrum.data(), above.data(), spectrum.size(), rate);
        if (range > 0)
            centre = rate *
                     cyclic.centre(rolloffs.data(), rolloffs.size(), range / rate, snr, rate * snr);
        const auto [pulse, delay] = cyclic.capture(rolloffs.data(), rolloffs.size(), centre / rate);
        return std::tuple(centre, pulse, delay);
    });
    module.def("unfolded_energy", [](Array<Complex> symbols, float rate, float low, float high) {
        if (!std::isfinite(low + high))
            throw py::value_error("a band needs finite edges");
        return unfolded_energy(symbols.data(), symbols.size(), rate, low, high);
    });
    module.def("correlations", [](Array<Complex> symbols, size_t far) {
        return correlations(symbols.data(), symbols.size(), far);
    });
}

} // namespace umid
