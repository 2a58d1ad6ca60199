// Running totals, and what is read from them.
#include "common.h"

namespace umid {
namespace {

// The difference of two running totals in double precision, so that no error is carried along.
template <typename T, typename Total>
void moving_sums(const T* values, Index count, Index reach, bool are_means, T* sums)
{
    Total ahead = 0, behind = 0;
    for (Index i = 0; i < std::min(reach, count); ++i)
        ahead += values[i];
    const double scale = are_means ? 1.0 / (2 * reach + 1) : 1;
    for (Index i = 0; i < count; ++i) {
        if (i > reach && i + reach < count) {
            ahead += values[i + reach], behind += values[i - reach - 1];
            sums[i] = T((ahead - behind) * scale);
            continue;
        }
        ahead += i + reach < count ? values[i + reach] : T(0);
        behind += i > reach ? values[i - reach - 1] : T(0);
        const double taken = std::min(i + reach + 1, count) - std::max<Index>(i - reach, 0);
        sums[i] = T((ahead - behind) / (are_means ? taken : 1));
    }
}

template <typename T, typename Total>
py::array moved(const py::array& any, Index reach, bool are_means)
{
    const Array<T> values(any);
    Array<T> sums(values.size());
    moving_sums<T, Total>(values.data(), values.size(), reach, are_means, sums.mutable_data());
    return sums;
}

// Floors are one for each bin, or with a `floor_step` of 0, one for all.
MULTIVERSIONED
double spectrum_likelihood(const float* powers, Index count, const float* floors, Index floor_step)
{
    std::vector<double> totals(count + 1);
    double total = 0, best = -INFINITY;
    for (Index i = 0; i < count; ++i)
        totals[i + 1] = total += powers[i];
    for (Index width = count; width == count || width >= 4; width = (width + 3) / 4) {
        Sum nats;
        for (Index first = 0; first < count; first += LANES * width) {
            const auto each = [&](auto of) {
                const auto at = [&](int lane) {
                    const Index start = std::min(first + lane * width, count);
                    return float(of(start, std::min(start + width, count)));
                };
                return Vector{ at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7) };
            };
            const Vector sizes = each([](Index start, Index stop) { return stop - start; });
            const Vector energies = each([&](Index start, Index stop) { return totals[stop] - totals[start]; });
            const Vector least = each([&](Index start, Index stop) {
                return floors[std::min((start + stop) / 2, count - 1) * floor_step];
            });
            const Vector levels = larger(energies / larger(sizes, Vector{} + 1), least + TINY);
            nats += sizes * logarithm(float(TAU / 2) * levels) + energies / levels;
        }
        best = std::max(best, -nats.value() - (count + width - 1) / width);
        if (width == 1)
            break;
    }
    return best;
}

// Viterbi's search over off and on needs only the lead of one over the other. A lead beyond the
// cost of a switch settles the state there, and back to where it was last settled.
MULTIVERSIONED
double find_switches(const float* log_odds, Index count, float cost, std::vector<int64_t>& switches)
{
    // Counting in small whole steps makes each sample wait three cycles for the last, not ten.
    constexpr int32_t LIMIT = 1 << 20, RUN = 256;
    const float steps_per_nat = LIMIT / cost;
    int32_t lead = 0, side = -1, steps[RUN];
    int64_t settled = 0;
    for (Index start = 0; start < count; start += RUN) {
        const Index length = std::min<Index>(RUN, count - start);
        for (Index i = 0; i < length; i += LANES) {
            const Vector odds = load(log_odds + start + i, length - i) * steps_per_nat;
            store(steps + i, (Vector)truncated(smaller(larger(odds, Vector{} - 4.0f * LIMIT), Vector{} + 4.0f * LIMIT)));
        }
        // The lead is that of the present state, so only one of its limits is often reached.
        for (Index i = 0; i < length; ++i) {
            lead += side * steps[i];
            if (__builtin_expect(lead < -LIMIT, false))
                switches.push_back(settled), side = -side, lead = -lead;
            const int64_t is_settled = -int64_t(lead > LIMIT);
            settled ^= (settled ^ (start + i + 1)) & is_settled;
            lead = std::min(lead, LIMIT);
        }
    }
    if (lead < 0)
        switches.push_back(settled);
    double total = -cost * std::count_if(switches.begin(), switches.end(), [](Index at) { return at > 0; });
    if (switches.size() % 2)
        switches.push_back(count);
    Sum on;
    for (size_t run = 0; run < switches.size(); run += 2)
        for (Index i = switches[run]; i < switches[run + 1]; i += LANES)
            on += load(log_odds + i, switches[run + 1] - i);
    return total + on.value();
}

} // namespace

void bind_sums(py::module_& module)
{
    module.def("moving_sum", [](const py::array& values, Index reach, bool are_means) {
        if (reach < 0)
            throw py::value_error("a reach cannot be negative");
        if (values.dtype().kind() == 'c')
            return moved<Complex, std::complex<double>>(values, reach, are_means);
        const bool is_single = values.dtype().kind() == 'f' && values.itemsize() == sizeof(float);
        return is_single ? moved<float, double>(values, reach, are_means)
                         : moved<double, double>(values, reach, are_means);
    });
    module.def("spectrum_likelihood", [](Array<float> powers, Array<float> floors) {
        if (powers.size() == 0 || (floors.size() != 1 && floors.size() != powers.size()))
            throw py::value_error("a spectrum needs bins, and one floor or one for each");
        return released(spectrum_likelihood, powers.data(), powers.size(), floors.data(), floors.size() > 1);
    });
    module.def("on_runs", [](Array<float> log_odds, float cost) {
        std::vector<int64_t> switches;
        const double total = released(find_switches, log_odds.data(), log_odds.size(), cost, switches);
        return py::make_tuple(Array<int64_t>({ Index(switches.size() / 2), Index(2) }, switches.data()), total);
    });
}

} // namespace umid
