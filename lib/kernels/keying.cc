// On-off keying: its two levels, its waveform from its edges, its carrier, and single-sample chips.
#include "common.h"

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

// Samples to each side of an edge over which a filter spreads it, and the band's edge rings.
constexpr Index EDGE_REACH = 3, RINGING_REACH = 12;
// Overshoot, droop and gain control are sums of the keying's means over so many earlier samples.
constexpr Index SETTLING_TIMES[] = { 9, 33, 129, 513 };
constexpr Index BASIS_ROWS = 1 + 4 * EDGE_REACH + std::size(SETTLING_TIMES);

// Pulses with band-limited edges.
class KeyedWave
{
public:
    KeyedWave(const double* edges, Index edge_count, Index count)
        : d_count(count), d_rises(count + 2 * MARGIN), d_falls(d_rises), d_key(d_rises),
          d_totals(count + 1)
    {
        for (Index edge = 0; edge < edge_count; ++edge)
            add_edge(edges[edge], edge % 2 ? d_falls : d_rises);
        double key = 0;
        for (size_t i = 0; i < d_key.size(); ++i)
            d_key[i] = key += d_rises[i] - d_falls[i];
        for (Index i = 0; i < count; ++i)
            d_totals[i + 1] = d_totals[i] + d_key[MARGIN + i];
    }

    // All, or those in the pulses and on their edges.
    std::vector<int64_t> places(bool are_near) const
    {
        std::vector<int64_t> found;
        found.reserve(d_count);
        for (Index i = 0, next = 0; i < d_count; ++i)
            if (!are_near || d_key[MARGIN + i] > 0.5f)
                for (next = std::max(next, i + 1 - EDGE_REACH);
                     next < std::min(i + EDGE_REACH, d_count); ++next)
                    found.push_back(next);
        return found;
    }

    void basis(const std::vector<int64_t>& places, float* rows) const
    {
        const Index count = places.size();
        for (Index at = 0, length; at < count; at += length) {
            const Index first = places[at];
            for (length = 1; at + length < count && places[at + length] == first + length;)
                ++length;
            float* row = rows + at;
            std::copy_n(&d_key[MARGIN + first], length, row);
            for (const auto* steps : { &d_rises, &d_falls })
                for (Index shift = -EDGE_REACH; shift < EDGE_REACH; ++shift)
                    std::copy_n(&(*steps)[MARGIN + first + shift], length, row += count);
            for (Index time : SETTLING_TIMES) {
                row += count;
                for (Index i = first; i < first + length; ++i)
                    row[i - first] =
                        float(d_totals[i] - d_totals[std::max<Index>(i - time, 0)]) * (1.0f / time);
            }
        }
    }

private:
    static constexpr Index TAPS = 2 * RINGING_REACH + 1, MARGIN = RINGING_REACH + 2;

    // A band-limited step's rise over each sample, by Simpson's rule.
    void add_edge(double time, std::vector<float>& steps) const
    {
        if (!(time >= -1 && time <= d_count))
            throw py::value_error("an edge lies outside the samples");
        const auto sinc = [](Vector x) {
            return x * x < 1e-8f ? Vector{} + 1 : phasors(x / 2).imag / (float(TAU / 2) * x);
        };
        const Index first = Index(std::floor(time)) + 1 - RINGING_REACH;
        float taps[TAPS + LANES];
        for (Index i = 0; i < TAPS; i += LANES) {
            const Vector delays = LANE_NUMBERS + float(first + i - time - 0.5);
            store(taps + i, (sinc(delays) + (sinc(delays - 0.5f) + sinc(delays + 0.5f)) / 4) *
                                phasors(delays / (2 * TAPS)).real);
        }
        const float scale = 1 / std::accumulate(taps, taps + TAPS, 0.0f);
        for (Index i = 0; i < TAPS; ++i)
            steps[MARGIN + first + i] += taps[i] * scale;
    }

    Index d_count;
    std::vector<float> d_rises, d_falls, d_key;
    std::vector<double> d_totals;
};

// A prediction needs this part of one full sample's energy.
constexpr double LEAST_ENERGY = 0.25;

struct KeyedSamples {
    const Complex* samples;
    const float *key, *blind;
    const int64_t* onsets;
    Index count;
    float noise;
};

// How many samples back a prediction goes, and whether it starts afresh with each pulse.
using Memories = std::vector<std::pair<Index, bool>>;

// Gives the nats by which the best prediction leaves the samples less likely than noise.
MULTIVERSIONED
double predict_phases(const KeyedSamples& in, const Memories& memories, Complex* turned,
                      bool* is_known)
{
    struct Total {
        double real, imag, energy;
    };
    const Index count = in.count;
    const auto totals = room_for<Total>(count + 1);
    const auto room = room_for<float>(3 * count);
    float *real = room.get(), *imag = real + count, *known = imag + count;
    Total sum = totals[0] = {};
    for (Index i = 0; i < count; ++i) {
        const float key = in.key[i];
        totals[i + 1] = sum = { sum.real + in.samples[i].real() * key,
                                sum.imag + in.samples[i].imag() * key, sum.energy + key * key };
    }
    double least = INFINITY;
    const auto cost_with = [&](std::pair<Index, bool> memory, bool is_kept) {
        for (Index i = 0; i < count; ++i) {
            const Index onset = memory.second ? std::clamp<Index>(in.onsets[i], 0, i) : 0;
            const Total &now = totals[i], &since = totals[std::max(i - memory.first, onset)];
            real[i] = now.real - since.real, imag[i] = now.imag - since.imag;
            known[i] = now.energy - since.energy > LEAST_ENERGY;
        }
        Sum misses, knowns, blinds;
        for (Index i = 0; i < count; i += LANES) {
            const Index left = count - i;
            const Lanes past = { load(real + i, left) + 1e-12f, -load(imag + i, left) };
            const Lanes samples = Lanes::of(in.samples + i, left);
            const Lanes still = samples * past * (1 / root(past.power() + TINY));
            const Vector radii = root(samples.power()), is = load(known + i, left);
            misses += (radii - still.real) * radii * load(in.key + i, left) * is;
            knowns += is, blinds += load(in.blind + i, left) * (1 - is);
            if (is_kept)
                still.put(turned + i, left);
        }
        const double taken = std::max(knowns.value(), 1.0);
        return taken * std::log1p(4 * std::max(misses.value(), 0.0) / taken / in.noise) / 2 +
               blinds.value();
    };
    for (const auto& memory : memories)
        if (const double cost = cost_with(memory, least == INFINITY); !(cost >= least)) {
            if (least < INFINITY)
                cost_with(memory, true);
            least = cost;
            std::copy_n(known, count, is_known);
        }
    return least;
}

// The chips whose mixture a sample is taken to be: two before its own, and one after.
constexpr int CHIP_TAPS = 4;

// Each lane tries one share of the chip before. In Ungerboeck's metric, overlapping chips reward
// each switch; with every other chip inverted they penalise it, and only the lead need be kept.
MULTIVERSIONED
void likeliest_chips(const float* envelope, Index count, float height, int32_t* chips,
                     float* errors)
{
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
    // The normal equations, by Gauss-Jordan elimination; the last column becomes the taps.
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
    for (int pivot = 0; pivot < CHIP_TAPS; ++pivot)
        for (int row = 0; row < CHIP_TAPS; ++row) {
            const Vector ratio = system[row][pivot] / system[pivot][pivot];
            for (int column = 0; row != pivot && column <= CHIP_TAPS; ++column)
                system[row][column] -= ratio * system[pivot][column];
        }
    for (int tap = 0; tap < CHIP_TAPS; ++tap)
        system[tap][CHIP_TAPS] /= system[tap][tap];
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

} // namespace

void bind_keying(py::module_& module)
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
    module.def("keying_basis", [](Array<double> edges, Index count, bool are_near) {
        if (count < 0)
            throw py::value_error("a count cannot be negative");
        const KeyedWave wave(edges.data(), edges.size(), count);
        const auto places = wave.places(are_near);
        Array<float> rows({ BASIS_ROWS, Index(places.size()) });
        wave.basis(places, rows.mutable_data());
        return py::make_tuple(Array<int64_t>(places.size(), places.data()), rows);
    });
    module.def("predict_phases", [](Array<Complex> samples, Array<float> key, Array<float> blind,
                                    Array<int64_t> onsets, float noise, const Memories& memories) {
        const Index count = samples.size();
        if (key.size() != count || blind.size() != count || onsets.size() != count ||
            memories.empty() || std::min_element(memories.begin(), memories.end())->first < 1)
            throw py::value_error("a prediction needs a memory, and as many of each as samples");
        Array<Complex> turned(count);
        Array<bool> is_known(count);
        const KeyedSamples in = { samples.data(), key.data(), blind.data(),
                                  onsets.data(),  count,      noise };
        const double cost =
            released(predict_phases, in, memories, turned.mutable_data(), is_known.mutable_data());
        return py::make_tuple(cost, turned, is_known);
    });
    module.def("likeliest_chips", [](Array<float> envelope, float height) {
        Array<int32_t> chips(envelope.size());
        Array<float> errors(envelope.size());
        likeliest_chips(envelope.data(), envelope.size(), height, chips.mutable_data(),
                        errors.mutable_data());
        return py::make_tuple(chips, errors);
    });
}

} // namespace umid
