// What the lengths of pulses and gaps say. They come by turns, in samples, a pulse first.
#include "common.h"

#include <numeric>

namespace umid {
namespace {

using Lengths = std::vector<double>;

// So many runs within this part of one length are a kind of their own.
constexpr double FEWEST_ALIKE = 4, ALIKE = 0.15;
// How much the shortest runs differ, from a hand to a crystal. The variance grows with the length.
constexpr float JITTERS[] = { 0.25f, 0.1f, 0.04f, 0.016f };
// No edge is placed better than to this part of a sample.
constexpr float SAMPLE_JITTER = 0.1f;
// The standard deviation of the logarithm of lengths about which nothing is known.
constexpr float VAGUE_NEPERS = 1;
// Transmitters stretch or shrink their pulses by about this part of a chip, and at most by that.
constexpr float USUAL_BIAS = 0.17f, LARGEST_BIAS = 0.4f;
// Each kind of run is off the chips' grid by one such jitter too, or is not on it at all.
constexpr float GRID_JITTERS[] = { 0.01f, 0.1f }, OFF_GRID_CHANCE = 0.05f;
// Runs of one kind share that error, so all of them weigh as much as this many.
constexpr int KINDS_OF_RUN = 6;
// The shortest run is usually one chip: the prior falls with this power of their number.
constexpr float SPLIT_EXPONENT = 9;
// Two lengths make up this share of a pulse code's pulses, and 3/4 of those of random bits.
constexpr double NEARLY_ALL = 0.88;
// A pulse code rests at least once in so many runs.
constexpr double LONGEST_FRAME = 600;

Vector normal_density(Vector offsets, Vector deviation)
{
    const Vector sharpness = 1 / deviation, scaled = offsets * sharpness;
    return decay(-0.5f * scaled * scaled) * (NORMAL_PEAK * sharpness);
}

Lengths runs_of_level(const Lengths& lengths, size_t level, bool are_sorted)
{
    Lengths side;
    for (size_t i = level; i < lengths.size(); i += 2)
        side.push_back(lengths[i]);
    if (are_sorted)
        std::sort(side.begin(), side.end());
    return side;
}

double shortest_run(const Lengths& lengths)
{
    double shortest = INFINITY;
    for (size_t level : { 0, 1 }) {
        const Lengths side = runs_of_level(lengths, level, true);
        double weight = 0;
        for (double length : side)
            weight += 0.15 * std::sqrt(length);
        auto each = side.begin();
        while ((weight -= std::sqrt(*each)) > 0 && each + 1 < side.end())
            ++each;
        double usual = *each;
        // Shorter runs that are all alike are no glitches, but a rare symbol.
        const Index rare = std::lower_bound(side.begin(), each, usual / 2) - side.begin();
        const double middle = side[rare / 2];
        const auto is_alike = [&](double length) { return std::abs(length / middle - 1) < ALIKE; };
        if (rare >= FEWEST_ALIKE && middle > std::max(usual / 6, 3.0) &&
            std::count_if(side.begin(), side.begin() + rare, is_alike) > 0.8 * rare)
            usual = middle;
        shortest = std::min(shortest, usual);
    }
    return std::max(shortest, 1.0);
}

// Of lengths that are normal under the best of a few Box-Cox transforms.
double hump_likelihood(const double* logs, Index count, double least_spread)
{
    const double total = std::accumulate(logs, logs + count, 0.0);
    double best = -INFINITY;
    Lengths values(count);
    for (double exponent : { 0.0, 0.5, 1.0 }) {
        for (Index i = 0; i < count; ++i)
            values[i] =
                exponent ? std::exp(exponent * (logs[i] - total / count)) / exponent : logs[i];
        const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
        double variance = 0;
        for (double& value : values)
            variance += (value = (value - mean) * (value - mean)) / count;
        const double spread = std::max(std::sqrt(variance), least_spread);
        double nats = count * std::log(NORMAL_PEAK / spread) -
                      std::log(count * std::max(VAGUE_NEPERS / spread, 1.0)) / 2;
        for (double square : values)
            nats -= std::min(square / (spread * spread), 80.0) / 2;
        best = std::max(best, nats);
    }
    return best - total;
}

// The log-likelihoods of recurring lengths and of one hump, and the jitter of the former.
MULTIVERSIONED
std::tuple<double, double, float> weigh_lengths(const Lengths& lengths)
{
    const float shortest = shortest_run(lengths);
    double recurring[std::size(JITTERS)] = {}, humped = 0;
    for (size_t level : { 0, 1 }) {
        Lengths logs = runs_of_level(lengths, level, false);
        const std::vector<float> side(logs.begin(), logs.end());
        const Index count = side.size();
        for (double& each : logs)
            each = std::log(each);
        const double middle = std::accumulate(logs.begin(), logs.end(), 0.0) / count;
        double least_spread = 0;
        for (Index i = 0; i < count; ++i) {
            const float fresh =
                normal_density(Vector{} + float(logs[i] - middle), Vector{} + VAGUE_NEPERS)[0];
            float width = 0;
            for (size_t j = 0; j < std::size(JITTERS); ++j) {
                width = std::sqrt(JITTERS[j] * JITTERS[j] * shortest * side[i] +
                                  SAMPLE_JITTER * SAMPLE_JITTER);
                Vector sum = {};
                for (Index at = 0; at < i; at += LANES)
                    sum += first_lanes(
                        normal_density(load(&side[at], count - at) - side[i], Vector{} + width),
                        i - at);
                // The first has nothing to go by under either model.
                recurring[j] += i ? std::log((sum_lanes(sum) + fresh / side[i]) / (i + 1)) : 0;
            }
            least_spread += width / side[i] / count;
        }
        humped += hump_likelihood(&logs[1], count - 1, least_spread);
    }
    const Index best = std::max_element(recurring, std::end(recurring)) - recurring;
    return { recurring[best], humped, JITTERS[best] };
}

struct RunKind {
    float mean, count, sign, errors[2];
};

// Takes out of sorted lengths the most that lie from one of them up to its limit. Gives their
// number and their sum.
template <typename Limit>
std::pair<float, float> take_fullest(Lengths& ordered, Limit limit_of)
{
    auto first = ordered.begin(), stop = first;
    for (auto from = first, to = from; from < ordered.end(); ++from) {
        const double limit = limit_of(*from);
        for (to = std::max(to, from + 1); to < ordered.end() && *to < limit;)
            ++to;
        if (to - from > stop - first)
            first = from, stop = to;
    }
    const std::pair<float, float> taken(stop - first, std::accumulate(first, stop, 0.0));
    ordered.erase(first, stop);
    return taken;
}

// The commonest. A kind's lengths differ by `spread` times their square root, so their roots by
// half of it.
std::vector<RunKind> kinds_of_run(const Lengths& lengths, double spread)
{
    std::vector<RunKind> kinds;
    for (size_t level : { 0, 1 }) {
        Lengths left = runs_of_level(lengths, level, true);
        for (int kind = 0; kind < KINDS_OF_RUN && !left.empty(); ++kind) {
            const auto [count, total] = take_fullest(left, [=](double length) {
                return std::pow(std::sqrt(length) + 2.5 * spread, 2) + SAMPLE_JITTER;
            });
            kinds.push_back({ total / count, count, level ? -1.0f : 1.0f, {} });
        }
    }
    return kinds;
}

bool is_pulse_code(const Lengths& lengths)
{
    // Where a recording starts or stops, one pulse may be of any length.
    double longest = 0, second = 0, rests = 0;
    for (size_t i = 0; i < lengths.size(); i += 2)
        second = std::clamp(lengths[i], second, longest), longest = std::max(longest, lengths[i]);
    for (size_t i = 1; i < lengths.size(); i += 2)
        rests += lengths[i] > 2 * second;
    if (rests * LONGEST_FRAME < lengths.size())
        return false;
    // Lengths within a third are one, which parts 3 chips from 4.
    const auto commonest = [](Lengths& side) {
        return take_fullest(side, [](double length) { return length * 4 / 3; }).first;
    };
    Lengths pulses = runs_of_level(lengths, 0, true), gaps = runs_of_level(lengths, 1, true);
    const double most_pulses = NEARLY_ALL * pulses.size(), most_gaps = NEARLY_ALL * gaps.size();
    const float first = commonest(pulses);
    return first + commonest(pulses) > most_pulses &&
           (first < most_pulses || commonest(gaps) < most_gaps);
}

// One guess a lane.
struct ChipGuesses {
    Vector chips, biases;

    Vector in_chips(const RunKind& kind) const { return kind.mean / chips - kind.sign * biases; }
    Vector multiples(const RunKind& kind) const
    {
        return larger(as_vector(truncated(in_chips(kind) + 0.5f)), Vector{} + 1);
    }
    // Against a length that knows of no grid. An error too wide to show the grid gives one at most.
    Vector odds(const RunKind& kind) const
    {
        Vector sum = {};
        for (float error : kind.errors)
            sum += normal_density(in_chips(kind) - multiples(kind),
                                  smaller(error / chips, Vector{} + NORMAL_PEAK));
        return sum / 2;
    }

    // To the least-squares fit of the kinds that each nearly explains.
    void move(const std::vector<RunKind>& kinds, float shortest, float lowest, float highest)
    {
        Vector weights[2 * KINDS_OF_RUN], whole[2 * KINDS_OF_RUN], total = {}, signed_whole = {};
        for (size_t k = 0; k < kinds.size(); ++k) {
            const Vector chance = odds(kinds[k]);
            total += weights[k] = (chance / (chance + OFF_GRID_CHANCE) + 1e-9f) *
                                  (kinds[k].count / (shortest * kinds[k].mean));
            signed_whole += weights[k] * (whole[k] = multiples(kinds[k])) * kinds[k].sign;
        }
        Vector signed_mean = {}, moment = 1e-12f * chips, spread = Vector{} + 1e-12f;
        for (size_t k = 0; k < kinds.size(); ++k)
            signed_mean += weights[k] * (kinds[k].mean * kinds[k].sign);
        for (size_t k = 0; k < kinds.size(); ++k) {
            const Vector shifted = whole[k] - kinds[k].sign * signed_whole / total;
            moment += weights[k] * shifted * (kinds[k].mean - kinds[k].sign * signed_mean / total);
            spread += weights[k] * shifted * shifted;
        }
        chips = smaller(larger(moment / spread, Vector{} + lowest), Vector{} + highest);
        biases = (signed_mean / chips - signed_whole) / total;
        biases = smaller(larger(biases, Vector{} - LARGEST_BIAS), Vector{} + LARGEST_BIAS);
    }
};

MULTIVERSIONED
std::pair<double, double> chip_and_bias(const Lengths& lengths, float shortest, float jitter,
                                        double given)
{
    constexpr int GUESSES = 60;
    auto kinds = kinds_of_run(lengths, jitter * std::sqrt(shortest));
    float runs = 0;
    for (RunKind& kind : kinds) {
        runs += kind.count;
        for (int i : { 0, 1 })
            kind.errors[i] = std::sqrt(shortest * kind.mean) *
                             std::hypot(GRID_JITTERS[i], jitter / std::sqrt(kind.count));
    }
    const float lowest = given ? given : 0.28f * shortest,
                highest = given ? given : 1.7f * shortest;
    const float ratio = std::pow(highest / lowest, 1.0f / (GUESSES - 1));
    float best = -INFINITY, chip = lowest, bias = 0, next = lowest;
    for (int guess = 0; guess < (given ? 1 : GUESSES); guess += 2, next *= ratio * ratio) {
        ChipGuesses each = { LANE_NUMBERS < 4 ? Vector{} + next : Vector{} + next * ratio,
                             { -0.3f, -0.1f, 0.1f, 0.3f, -0.3f, -0.1f, 0.1f, 0.3f } };
        for (int step = 0; step < 2; ++step)
            each.move(kinds, shortest, lowest, highest);
        Vector scores = each.biases * each.biases * (-0.5f / (USUAL_BIAS * USUAL_BIAS)) -
                        SPLIT_EXPONENT * logarithm(larger(shortest / each.chips, Vector{} + 1));
        for (const RunKind& kind : kinds)
            scores +=
                logarithm(each.odds(kind) + OFF_GRID_CHANCE) * (KINDS_OF_RUN * kind.count / runs);
        for (int lane = 0; lane < LANES; ++lane)
            if (scores[lane] > best)
                best = scores[lane], chip = each.chips[lane], bias = each.biases[lane];
    }
    return { given ? given : chip, bias };
}

Lengths lengths_of(const Array<double>& array, Index fewest, double least)
{
    Lengths lengths(array.data(), array.data() + array.size());
    for (double& length : lengths)
        length = length > least ? length : least;
    if (array.size() < fewest)
        throw py::value_error("there are too few runs");
    return lengths;
}

} // namespace

void bind_pulse_lengths(py::module_& module)
{
    module.def("shortest_run",
               [](Array<double> lengths) { return shortest_run(lengths_of(lengths, 2, 0)); });
    module.def("is_pulse_code",
               [](Array<double> lengths) { return is_pulse_code(lengths_of(lengths, 4, 0)); });
    module.def("weigh_lengths", [](Array<double> lengths) {
        return weigh_lengths(lengths_of(lengths, 4, SAMPLE_JITTER));
    });
    module.def("chip_and_bias",
               [](Array<double> lengths, float shortest, float jitter, double given) {
                   return chip_and_bias(lengths_of(lengths, 2, 1e-6), shortest, jitter, given);
               });
}

} // namespace umid
