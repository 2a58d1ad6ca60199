// On-off keying at one sample a chip.
#include "detection.h"
#include "fourier.h"

#include <numeric>
#include <optional>

namespace umid {
namespace {

// The chips whose mixture a sample is taken to be: two before its own, and one after.
constexpr int CHIP_TAPS = 4;

// Each lane tries one share of the chip before. In Ungerboeck's metric, overlapping chips reward
// each switch; with every other chip inverted they penalise it, and only the lead need be kept.
MULTIVERSIONED
void likeliest_chips(const float* envelope, Index count, int32_t* chips, float* errors)
{
    const float height = quantile(envelope, count, 0.97) + TINY;
    const Vector late = 0.05f + 0.15f * smaller(LANE_NUMBERS, Vector{} + 6);
    const Vector cost = late * (1 - late) / 2, zero = {};
    std::vector<float> room((count + CHIP_TAPS) * LANES);
    const auto at = [&](Index i) { return &room[(i + 2) * LANES]; };
    Vector lead = {};
    for (Index i = 0; i < count; ++i) {
        const float now = envelope[i] / height, next = i + 1 < count ? envelope[i + 1] / height : 0;
        const Vector odds = now - 0.5f + late * (next - now);
        store(at(i), lead = smaller(larger(lead, -cost), cost) + (i % 2 ? -odds : odds));
    }
    Vector state = lead > 0 ? zero + 1 : zero;
    for (Index i = count - 1; i >= 0; --i) {
        state = load(at(i)) > cost ? zero + 1 : load(at(i)) < -cost ? zero : state;
        store(at(i), i % 2 ? 1 - state : state);
    }
    // The normal equations of the taps.
    Vector system[CHIP_TAPS][CHIP_TAPS + 1] = {}, left = {};
    for (int row = 0; row < CHIP_TAPS; ++row) {
        Vector sums[CHIP_TAPS + 1] = {};
        for (Index i = 0; i < count; ++i) {
            for (int tap = 0; tap < CHIP_TAPS; ++tap)
                sums[tap] += load(at(i + row - 2)) * load(at(i + tap - 2));
            sums[CHIP_TAPS] += load(at(i + row - 2)) * envelope[i];
        }
        std::memcpy(system[row], sums, sizeof sums);
        system[row][row] += 1e-3f;
    }
    solve(system);
    const auto error = [&](Index i) {
        Vector rest = zero + envelope[i];
        for (int tap = 0; tap < CHIP_TAPS; ++tap)
            rest -= system[tap][CHIP_TAPS] * load(at(i + tap - 2));
        return rest;
    };
    for (Index i = 0; i < count; ++i)
        left += error(i) * error(i);
    int best = 0;
    for (int lane = 1; lane < LANES; ++lane)
        best = left[lane] < left[best] ? lane : best;
    for (Index i = 0; i < count; ++i)
        chips[i] = at(i)[best], errors[i] = error(i)[best];
}

// In nats, of all of them, each given the two before (the Krichevsky-Trofimov estimate).
double entropy_of_chips(const std::vector<int32_t>& chips)
{
    double counts[8] = {}, nats = 0, chance = 1;
    for (size_t i = 2; i < chips.size(); ++i) {
        double* after = &counts[4 * chips[i - 2] + 2 * chips[i - 1]];
        chance *= (after[chips[i]] + 0.5) / (after[0] + after[1] + 1), ++after[chips[i]];
        if (i % 32 == 0 || i + 1 == chips.size())
            nats -= std::log(chance), chance = 1;
    }
    return nats;
}

// A real Gaussian's log-likelihood is half that of a complex one with twice the variance.
double real_likelihood(const float* values, Index count, float floor)
{
    const Index size = fast_size(count);
    std::vector<float> powers(size);
    periodograms({ values, true, 1, count, count }, size, powers.data());
    for (float& each : powers)
        each *= 2.0f / std::max<Index>(count, 1);
    return spectrum_likelihood(powers.data(), size / 2, &floor, 0) * count / size;
}

// The burst's log-likelihood and the energy left over, if it is such chips on a carrier.
std::optional<std::pair<double, double>> explain_chips(const Complex* burst, Index count,
                                                       float floor, float worst)
{
    const Index size = fast_size(8 * count);
    std::vector<float> powers(size), along(count), across(count), errors(count);
    periodograms({ burst, false, 1, count, count }, size, powers.data());
    const double line = std::max_element(powers.begin(), powers.end()) - powers.begin();
    std::vector<Complex> turned(count);
    mix(burst, turned.data(), count, -line / size, 0);
    const Complex sum = std::accumulate(turned.begin(), turned.end(), Complex());
    const Complex back = std::polar(1.0f, -std::arg(sum));
    for (Index i = 0; i < count; ++i)
        along[i] = times(turned[i], back).real(), across[i] = times(turned[i], back).imag();
    std::vector<int32_t> chips(count);
    likeliest_chips(along.data(), count, chips.data(), errors.data());
    double switches = 0, scatter = -power(sum) / count, error = 0, aside = 0;
    for (Index i = 0; i < count; ++i) {
        switches += i && chips[i] != chips[i - 1], scatter += along[i] * along[i];
        error += errors[i] * errors[i], aside += across[i] * across[i];
    }
    // Random chips switch at every other sample; longer ones, at every fourth or less.
    if (switches < 3.0 / 8 * (count - 1) || !(error <= worst * scatter))
        return {};
    const double penalty = (CHIP_TAPS + 4) * std::log(count) / 2 + entropy_of_chips(chips);
    return { { real_likelihood(errors.data(), count, floor) +
                   real_likelihood(across.data(), count, floor) - penalty,
               error + aside } };
}

} // namespace

void bind_single_chips(py::module_& module)
{
    module.def("real_likelihood", [](Array<float> values, float floor) {
        return released(real_likelihood, values.data(), values.size(), floor);
    });
    module.def("likeliest_chips", [](Array<float> envelope) {
        if (!envelope.size())
            throw py::value_error("chips need samples");
        Array<int32_t> chips(envelope.size());
        likeliest_chips(envelope.data(), envelope.size(), chips.mutable_data(),
                        room_for<float>(envelope.size()).get());
        return chips;
    });
    module.def("explain_chips", [](Array<Complex> burst, float floor, float worst) {
        if (!burst.size())
            throw py::value_error("chips need samples");
        return explain_chips(burst.data(), burst.size(), floor, worst);
    });
}

} // namespace umid
