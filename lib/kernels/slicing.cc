// Where an envelope switches between its two levels.
#include "detection.h"

#include <numeric>
#include <optional>

namespace umid {
namespace {

// Radix sort by a whole number that ranks as the float does.
std::vector<float> radix_sorted(const float* values, Index count)
{
    std::vector<uint32_t> keys(count), moved(keys.size());
    uint32_t starts[4][257] = {};
    for (size_t i = 0; i < keys.size(); ++i) {
        std::memcpy(&keys[i], values + i, sizeof(float));
        keys[i] ^= -(keys[i] >> 31) | 1u << 31;
        for (int byte = 0; byte < 4; ++byte)
            ++starts[byte][1 + (keys[i] >> 8 * byte & 255)];
    }
    for (int byte = 0; byte < 4; ++byte, keys.swap(moved)) {
        std::partial_sum(starts[byte], starts[byte] + 256, starts[byte]);
        for (uint32_t key : keys)
            moved[starts[byte][key >> 8 * byte & 255]++] = key;
    }
    for (uint32_t& key : keys)
        key ^= ((key >> 31) - 1) | 1u << 31;
    std::vector<float> ordered(keys.size());
    std::memcpy(ordered.data(), keys.data(), keys.size() * sizeof(float));
    return ordered;
}

double variance_of(const float* values, Index count)
{
    Vector sum = {}, squares = {};
    for (Index i = 0; i < count; i += LANES) {
        const Vector v = first_lanes(load(values + i, count - i) - values[count / 2], count - i);
        sum += v, squares += v * v;
    }
    const double mean = sum_lanes(sum) / count;
    return sum_lanes(squares) / count - mean * mean;
}

// The medians of the two levels and their interquartile ranges, if they lie so many deviations
// apart.
std::optional<std::array<float, 4>> part_levels(const float* envelope, Index count,
                                                float separation)
{
    const auto ordered = radix_sorted(envelope, count);
    // From the top down, since the pulses may be few.
    float low = ordered[count / 10], high = ordered[count - 2 - count / 400];
    Index split = 0;
    for (int step = 0; step < 6; ++step) {
        split = std::lower_bound(ordered.begin(), ordered.end() - 1, (low + high) / 2) -
                ordered.begin();
        split = std::max<Index>(split, 1);
        low = ordered[split / 2], high = ordered[(split + count) / 2];
    }
    const float *off = ordered.data(), *on = off + split;
    const Index ons = count - split;
    const double variance = (variance_of(off, split) + variance_of(on, ons)) / 2;
    if (ons <= 4 || !(high - low > separation * std::sqrt(std::max(variance, 0.0))))
        return {};
    return { { low, high, off[3 * split / 4] - off[split / 4], on[3 * ons / 4] - on[ons / 4] } };
}

MULTIVERSIONED
std::vector<double> schmitt_edges(const float* values, Index count, float threshold, bool is_on)
{
    std::vector<double> edges;
    float sign = is_on ? -1 : 1;
    for (Index first = 1; first < count; first += LANES)
        if (top_lane(sign * load(values + first, count - first)) > threshold)
            for (Index i = first; i < std::min(first + LANES, count); ++i)
                if (const float excess = sign * values[i] - threshold; excess > 0) {
                    const float step = std::abs(values[i] - values[i - 1]) + TINY;
                    edges.push_back(double(i) - std::min(excess / step, 1.0f));
                    sign = -sign;
                }
    return edges;
}

// A morphological closing of the blocks' peaks, which follows any ramp.
MULTIVERSIONED
void upper_envelope(const float* values, Index count, Index block, Index reach, float* upper)
{
    const Index blocks = (count + block - 1) / block;
    std::vector<float> room(blocks + 4 * reach + LANES);
    float* peaks = &room[2 * reach];
    for (Index at = 0; at < blocks; ++at) {
        const Index stop = std::min((at + 1) * block, count);
        Vector top = Vector{} + values[at * block];
        for (Index i = at * block; i < stop; i += LANES)
            top = LANE_NUMBERS < float(stop - i) ? larger(load(values + i, count - i), top) : top;
        peaks[at] = top_lane(top);
    }
    std::fill(room.data(), peaks, peaks[0]);
    std::fill_n(peaks + blocks, 2 * reach, peaks[blocks - 1]);
    // In place, since each vector is made of later values only.
    const auto sweep = [&](Index length, Index first, Index last, float sign) {
        for (Index at = 0; at < length; at += LANES) {
            Vector top = sign * load(&room[at + first]);
            for (Index shift = first + 1; shift <= last; ++shift)
                top = larger(sign * load(&room[at + shift]), top);
            store(&room[at], sign * top);
        }
    };
    sweep(blocks + 2 * reach, 0, 2 * reach, 1);
    // Eroding a little less keeps it from following the edges of the first and the last pulse.
    sweep(blocks, 2, 2 * reach - 2, -1);
    for (Index at = 0; at < blocks; ++at)
        std::fill(upper + at * block, upper + std::min((at + 1) * block, count), room[at]);
}

// Between two samples, an edge lies where they cross a half.
MULTIVERSIONED
std::vector<double> switch_times(const float* unit, Index count, float cost)
{
    const auto odds = room_for<float>(count);
    for (Index i = 0; i < count; i += LANES)
        store(&odds[i],
              smaller(larger(load(unit + i, count - i) - 0.5f, Vector{} - 1), Vector{} + 1),
              count - i);
    std::vector<Span> runs;
    find_runs(odds.get(), count, cost, runs);
    std::vector<double> edges;
    for (const auto& [start, stop] : runs)
        for (Index after : { start, stop }) {
            const float one = std::abs(odds[std::max<Index>(after - 1, 0)]);
            const float other = std::abs(odds[std::min(after, count - 1)]);
            edges.push_back(after - 1.0 + one / (one + other + TINY));
        }
    return edges;
}

} // namespace

void bind_slicing(py::module_& module)
{
    module.def("part_levels", [](Array<float> envelope, float separation) {
        if (envelope.size() < 2)
            throw py::value_error("two levels need two values");
        return part_levels(envelope.data(), envelope.size(), separation);
    });
    module.def("schmitt_edges", [](Array<float> values, float threshold, bool is_on) {
        const auto edges = schmitt_edges(values.data(), values.size(), threshold, is_on);
        return Array<double>(edges.size(), edges.data());
    });
    module.def("upper_envelope", [](Array<float> values, Index block, Index reach) {
        if (!values.size() || block < 1 || reach < 2)
            throw py::value_error("an envelope needs values, a block and a reach of 2 or more");
        Array<float> upper(values.size());
        upper_envelope(values.data(), values.size(), block, reach, upper.mutable_data());
        return upper;
    });
    module.def("switch_times", [](Array<float> unit, float cost) {
        if (!(cost > 0))
            throw py::value_error("a switch must cost something");
        const auto edges = released(switch_times, unit.data(), unit.size(), cost);
        return Array<double>(edges.size(), edges.data());
    });
}

} // namespace umid
