// When a signal is on, given the odds that each sample gives.
#include "detection.h"

namespace umid {
namespace {

inline Vector running_sums(Vector v)
{
    v += picked<8, 0, 1, 2, 8, 4, 5, 6>(v);
    v += picked<8, 8, 0, 1, 8, 8, 4, 5>(v);
    return v + picked<8, 8, 8, 8, 3, 3, 3, 3>(v);
}

} // namespace

// Viterbi's search over off and on needs only the present state's lead over the other. A lead
// beyond the cost of a switch settles the state there, and back to where it was last settled.
MULTIVERSIONED
double find_runs(const float* log_odds, Index count, float cost, std::vector<Span>& runs)
{
    float lead = 0, side = -1;
    const auto steps_at = [&](Index at) {
        const Vector most = Vector{} + 4 * cost;
        return side * smaller(larger(load(log_odds + at, count - at), -most), most);
    };
    const auto switch_at = [&](Index at) {
        if (side < 0)
            runs.push_back({ at, count });
        else
            runs.back().second = at;
        side = -side, lead = -lead;
    };
    // Where in a block the state was settled is only worked out if a switch may follow.
    Index settled = 0, settling_block = -1;
    const auto place_settled = [&] {
        if (settling_block < 0)
            return;
        const Vector sums = running_sums(steps_at(settling_block));
        int highest = 0;
        for (int lane = 1; lane < LANES; ++lane)
            highest = sums[lane] > sums[highest] ? lane : highest;
        settled = settling_block + highest + 1, settling_block = -1;
    };
    for (Index at = 0; at < count; at += LANES) {
        const Vector steps = steps_at(at);
        if (lead + sum_lanes(smaller(steps, Vector{})) >= -cost) {
            const Vector sums = running_sums(steps);
            const float top = top_lane(sums), total = sums[LANES - 1];
            settling_block = lead + top > cost ? at : settling_block;
            lead = std::min(lead + total, cost + total - top);
            continue;
        }
        place_settled();
        const Vector odds = steps * side;
        for (int lane = 0; lane < LANES; ++lane) {
            lead += side * odds[lane];
            if (lead < -cost)
                switch_at(settled);
            settled = lead > cost ? at + lane + 1 : settled;
            lead = std::min(lead, cost);
        }
    }
    place_settled();
    if (lead < 0)
        switch_at(settled);
    Sum on;
    Index switches = 0;
    for (const auto& [start, stop] : runs) {
        switches += (start > 0) + (stop < count);
        for (Index i = start; i < stop; i += LANES)
            on += load(log_odds + i, stop - i);
    }
    return on.value() - double(cost) * switches;
}

void bind_switches(py::module_& module)
{
    module.def("on_runs", [](Array<float> log_odds, float cost) {
        if (!(cost > 0))
            throw py::value_error("a switch must cost something");
        std::vector<Span> runs;
        const double total = released(find_runs, log_odds.data(), log_odds.size(), cost, runs);
        Array<int64_t> rows({ Index(runs.size()), Index(2) });
        int64_t* edge = rows.mutable_data();
        for (const auto& [start, stop] : runs)
            *edge++ = start, *edge++ = stop;
        return py::make_tuple(rows, total);
    });
    module.def("overlapping", [](Array<double> spans, double start, double stop) {
        const double* edges = spans.data();
        std::vector<Index> places;
        for (Index i = 0; i < spans.size() / 2; ++i)
            if ((edges[2 * i] < stop) & (edges[2 * i + 1] > start))
                places.push_back(i);
        return places;
    });
}

} // namespace umid
