// When a signal is on, given the odds that each sample gives.
#include "common.h"

namespace umid {
namespace {

// Viterbi's search over off and on needs only the lead of one over the other. A lead beyond the
// cost of a switch settles the state there, and back to where it was last settled.
MULTIVERSIONED
double find_switches(const float* log_odds, Index count, float cost, std::vector<int64_t>& switches)
{
    // Each sample waits for the one before, and whole numbers make that wait the shortest.
    constexpr int32_t LIMIT = 1 << 20, RUN = 256;
    const float steps_per_nat = LIMIT / cost;
    int32_t lead = 0, side = -1, steps[RUN];
    int64_t settled = 0;
    for (Index start = 0; start < count; start += RUN) {
        const Index length = std::min<Index>(RUN, count - start);
        for (Index i = 0; i < length; i += LANES) {
            const Vector odds = load(log_odds + start + i, length - i) * steps_per_nat;
            store(steps + i, (Vector)truncated(smaller(larger(odds, Vector{} - 4.0f * LIMIT),
                                                       Vector{} + 4.0f * LIMIT)));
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
    double total =
        -cost * std::count_if(switches.begin(), switches.end(), [](Index at) { return at > 0; });
    if (switches.size() % 2)
        switches.push_back(count);
    Sum on;
    for (size_t run = 0; run < switches.size(); run += 2)
        for (Index i = switches[run]; i < switches[run + 1]; i += LANES)
            on += load(log_odds + i, switches[run + 1] - i);
    return total + on.value();
}

} // namespace

void bind_switches(py::module_& module)
{
    module.def("on_runs", [](Array<float> log_odds, float cost) {
        if (!(cost > 0))
            throw py::value_error("a switch must cost something");
        std::vector<int64_t> switches;
        const double total =
            released(find_switches, log_odds.data(), log_odds.size(), cost, switches);
        return py::make_tuple(
            Array<int64_t>({ Index(switches.size() / 2), Index(2) }, switches.data()), total);
    });
}

} // namespace umid
