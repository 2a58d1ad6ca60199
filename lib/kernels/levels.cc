// Levels with one common spread among values of the unit interval or circle: mixtures fitted to
// their histogram, and how the values lie around them.
#include "fourier.h"

#include <map>
#include <numeric>

namespace umid {
namespace {

constexpr int EM_ITERATIONS = 8;
// Each smoothing of the histogram is this much wider than the last, up to a quarter of the range.
constexpr float SMOOTHING_RATIO = 1.6f;
// Values that belong to no level are spread evenly; their share is fitted between these.
constexpr float FEWEST_OUTLIERS = 0.005f, FIRST_OUTLIERS = 0.05f, MOST_OUTLIERS = 0.3f;

struct Levels {
    std::vector<float> means, shares;
    float spread, outliers;
};

// One iteration; gives the log-likelihood of the levels as they were.
MULTIVERSIONED
double improve(const float* counts, Index bins, bool is_circular, float finest, Levels& levels)
{
    const Index order = levels.means.size();
    // Each level's members, and the first two moments of their offsets.
    struct Moments {
        Vector size, first, second, offset, part;
    };
    std::vector<Moments> moments(order);
    const float height = (1 - levels.outliers) * NORMAL_PEAK / levels.spread;
    Sum likelihood, total;
    for (Index bin = 0; bin < bins; bin += LANES) {
        const Vector count = load(counts + bin, bins - bin),
                     middle = (LANE_NUMBERS + (bin + 0.5f)) / float(bins);
        if (sum_lanes(count) == 0)
            continue;
        Vector density = Vector{} + levels.outliers;
        for (Index level = 0; level < order; ++level) {
            Vector offset = middle - levels.means[level];
            if (is_circular)
                offset -= as_vector(truncated(offset + 2.5f) - 2);
            const Vector deviations = (moments[level].offset = offset) * (1 / levels.spread);
            density += moments[level].part =
                decay(-0.5f * deviations * deviations) * (height * levels.shares[level]);
        }
        likelihood += count * logarithm(density), total += count;
        for (Moments& level : moments) {
            const Vector members = level.part * (count / density);
            level.size += members, level.first += members * level.offset;
            level.second += members * level.offset * level.offset;
        }
    }
    double members = 0, scatter = 0;
    for (Index level = 0; level < order; ++level) {
        const float size = sum_lanes(moments[level].size) + 1e-9f,
                    move = sum_lanes(moments[level].first) / size;
        levels.means[level] += move, members += levels.shares[level] = size;
        scatter += sum_lanes(moments[level].second) - size * move * move;
    }
    for (float& share : levels.shares)
        share /= members;
    levels.outliers =
        std::clamp<float>(1 - members / (total.value() + TINY), FEWEST_OUTLIERS, MOST_OUTLIERS);
    levels.spread = std::sqrt(std::max<double>(scatter / members, finest * finest));
    return likelihood.value();
}

// A peak needs the lesser of these shares around it: of all the values, and of the highest peak's.
struct PeakRule {
    float finest, of_all, of_highest;
};

// The log-likelihood, ascending means and spread.
using Proposal = std::tuple<double, std::vector<float>, float>;

// Each smoothing proposes its peaks, unless a finer one has shown as many. The fewest come first.
std::vector<Proposal> propose_levels(const float* counts, Index bins, bool is_circular,
                                     PeakRule rule)
{
    const Index size = is_circular ? bins : 2 * bins;
    std::vector<Complex> spectrum(size), blurred(size), mass(size);
    spectra({ counts, true, 1, bins, bins }, size, spectrum.data(), 1, false);
    std::map<size_t, Proposal> proposals;
    for (float width = rule.finest; width < bins / 4.0f; width *= SMOOTHING_RATIO) {
        for (Index k = 0; k < size; k += LANES) {
            const Vector up = LANE_NUMBERS + float(k);
            const Vector angle = smaller(up, float(size) - up) * float(TAU * width / size);
            (Lanes::of(&spectrum[k]) * decay(angle * angle / -2)).put(&blurred[k]);
        }
        spectra({ blurred.data(), false, 1, size, size }, size, mass.data(),
                std::sqrt(TAU) * width / size, true);
        float highest = 0;
        for (Index bin = 0; bin < bins; ++bin)
            highest = std::max(highest, mass[bin].real());
        const float least = std::min(rule.of_all * spectrum[0].real(), rule.of_highest * highest);
        Levels levels = { {}, {}, width / bins, FIRST_OUTLIERS };
        for (Index bin = 0; bin < bins; ++bin)
            if (const float here = mass[bin].real();
                here > least && here > mass[bin ? bin - 1 : size - 1].real() &&
                here >= mass[bin + 1 < size ? bin + 1 : 0].real())
                levels.means.push_back((bin + 0.5f) / bins);
        const size_t order = levels.means.size();
        if (!order || proposals.count(order))
            continue;
        levels.shares.assign(order, 1.0f / order);
        double likelihood = 0;
        for (int step = 0; step < EM_ITERATIONS; ++step)
            likelihood = improve(counts, bins, is_circular, rule.finest / bins, levels);
        std::sort(levels.means.begin(), levels.means.end());
        proposals[order] = { likelihood, levels.means, levels.spread };
    }
    std::vector<Proposal> ordered;
    for (auto& [order, proposal] : proposals)
        ordered.push_back(std::move(proposal));
    return ordered;
}

// Takes from the members' errors what a constant, their level and its curvature in time explain:
// shaped tones fall short of their own.
void remove_interference(std::vector<double>& errors, const std::vector<double>& decided,
                         const std::vector<int32_t>& owners)
{
    const Index count = errors.size();
    const auto row = [&](Index i) {
        const bool is_inner = 0 < i && i + 1 < count;
        return std::array{ is_inner ? decided[i - 1] + decided[i + 1] - 2 * decided[i] : 0.0,
                           decided[i], 1.0, errors[i] };
    };
    double normal[3][4] = { { 1e-9 }, { 0, 1e-9 }, { 0, 0, 1e-9 } };
    for (Index i = 0; i < count; ++i)
        if (const auto values = row(i); owners[i] >= 0)
            for (int a = 0; a < 3; ++a)
                for (int b = 0; b < 4; ++b)
                    normal[a][b] += values[a] * values[b];
    solve(normal);
    const double slopes[] = { normal[0][3], normal[1][3], normal[2][3] };
    for (Index i = 0; i < count; ++i)
        if (const auto values = row(i); owners[i] >= 0)
            errors[i] -= std::inner_product(slopes, slopes + 3, values.begin(), 0.0);
}

// `row` holds the means; on a circle, between the last and the first of the turns beside.
auto scatter_around(const float* places, const float* weights, Index count,
                    const std::vector<double>& row, bool is_circular, double reach)
{
    const Index order = row.size() - 2 * is_circular;
    const double scale = count / (std::accumulate(weights, weights + count, 0.0) + TINY);
    std::vector<double> errors(count), decided(count), sizes(order), energies(order);
    std::vector<int32_t> owners(count, -1);
    // By level, the sums of w, w^2 and w^3, and of the error times the root of w and of w^3.
    std::vector<std::array<double, 5>> sums(order);
    double before = TINY, following = 0;
    for (Index i = 0; i < count; ++i) {
        Index at = 0;
        for (size_t level = 1; level < row.size(); ++level)
            at += row[level - 1] + row[level] < 2 * places[i];
        const double weight = weights[i] * scale, size = std::sqrt(weight);
        const double error = (places[i] - (decided[i] = row[at])) * size;
        if (!(std::abs(error) < reach))
            continue;
        owners[i] = uint32_t(at + order - is_circular) % uint32_t(order);
        errors[i] = error, before += error * error;
        const double terms[] = { weight, weight * weight, weight * weight * weight, error * size,
                                 error * size * weight };
        for (int term = 0; term < 5; ++term)
            sums[owners[i]][term] += terms[term];
    }
    for (const auto& [first, second, third, plain, tilted] : sums) {
        const double usual = second / (first + TINY), along = tilted - usual * plain;
        following += along * along / (std::max(third - usual * second, 0.0) + 1e-9);
    }
    if (order > 1 && !is_circular)
        remove_interference(errors, decided, owners);
    for (Index i = 0; i < count; ++i)
        if (owners[i] >= 0)
            sizes[owners[i]] += 1, energies[owners[i]] += errors[i] * errors[i];
    return std::tuple(sizes, energies, before, following);
}

} // namespace

void bind_levels(py::module_& module)
{
    module.def("propose_levels", [](Array<float> counts, bool is_circular, float finest,
                                    float of_all, float of_highest) {
        if (counts.size() != fast_size(counts.size()) || !(finest > 0))
            throw py::value_error("levels need a fast number of bins, and a finest spread");
        return propose_levels(counts.data(), counts.size(), is_circular,
                              { finest, of_all, of_highest });
    });
    module.def("scatter_around",
               [](Array<float> places, Array<float> weights, const std::vector<double>& row,
                  bool is_circular, double reach) {
                   if (weights.size() != places.size() || row.size() <= size_t(2 * is_circular))
                       throw py::value_error("a scatter needs a weight a value, and a level");
                   return scatter_around(places.data(), weights.data(), places.size(), row,
                                         is_circular, reach);
               });
}

} // namespace umid
