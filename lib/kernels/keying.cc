// On-off keying: its waveform from its edges, and its carrier.
#include "common.h"

#include <numeric>

namespace umid {
namespace {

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

} // namespace

void bind_keying(py::module_& module)
{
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
}

} // namespace umid
