// Expectation-maximisation of levels with one common spread, in a histogram of the unit interval.
#include "common.h"

namespace umid {
namespace {

constexpr int EM_ITERATIONS = 8;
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
    const float height = (1 - levels.outliers) * 0.39894228f / levels.spread;
    Sum likelihood, total;
    for (Index bin = 0; bin < bins; bin += LANES) {
        const Vector count = load(counts + bin, bins - bin),
                     middle = (LANE_NUMBERS + (bin + 0.5f)) / float(bins);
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

} // namespace

void bind_levels(py::module_& module)
{
    module.def("fit_levels", [](Array<float> counts, Array<float> means, float spread, float finest,
                                bool is_circular) {
        const Index order = means.size();
        Levels levels = { { means.data(), means.data() + order },
                          std::vector(order, 1.0f / order),
                          spread,
                          FIRST_OUTLIERS };
        double likelihood = 0;
        for (int step = 0; step < EM_ITERATIONS; ++step)
            likelihood = improve(counts.data(), counts.size(), is_circular, finest, levels);
        return std::tuple(likelihood, levels.means, levels.shares, levels.spread);
    });
}

} // namespace umid
