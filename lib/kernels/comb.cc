// Evenly spaced tones that explain a histogram of frequencies.
#include "common.h"

namespace umid {
namespace {

constexpr int BINS = 64, MOST_TEETH = 8, ITERATIONS = 3;
// Each outer tone is sought at so many quantiles, between these over the number of tones.
constexpr int OUTER_TRIALS = 12;
constexpr float LEAST_OUTER_SHARE = 0.03f, MOST_OUTER_SHARE = 1.2f;
constexpr float OUTLIER_SHARE = 0.2f, SHARP_PART = 0.3f;

struct Comb {
    float centre, spacing, spread;
};

struct Histogram {
    float counts[BINS] = {}, first, width;
    int tones;

    Vector middles(int bin) const { return first + width * (LANE_NUMBERS + (bin + 0.5f)); }
    float level(int tone) const { return tone - (tones - 1) / 2.0f; }

    // The density in eight bins, and each tone's part of it.
    Vector density(Comb comb, int bin, Vector (&parts)[MOST_TEETH]) const
    {
        const float deviation = std::min(comb.spacing / 3, std::max(comb.spread, width));
        Vector sum = Vector{} + OUTLIER_SHARE / (BINS * width);
        for (int tone = 0; tone < tones; ++tone) {
            const Vector offset =
                (middles(bin) - comb.centre - comb.spacing * level(tone)) * (1 / deviation);
            sum += parts[tone] =
                decay(-0.5f * offset * offset) * (NORMAL_PEAK / (deviation * tones));
        }
        return sum;
    }

    float likelihood(Comb comb) const
    {
        Vector sum = {}, parts[MOST_TEETH];
        for (int bin = 0; bin < BINS; bin += LANES)
            sum += load(counts + bin) * logarithm(density(comb, bin, parts));
        return sum_lanes(sum);
    }

    // One step of expectation-maximisation: a straight line through the tones' means.
    Comb improved(Comb comb, float narrowest) const
    {
        double total = TINY, levels = 0, squares = 0, sum = 0, moment = 0;
        for (int bin = 0; bin < BINS; bin += LANES) {
            Vector parts[MOST_TEETH];
            const Vector share = load(counts + bin) / density(comb, bin, parts);
            for (int tone = 0; tone < tones; ++tone) {
                const double weight = sum_lanes(parts[tone] * share), at = level(tone);
                const double frequencies = sum_lanes(parts[tone] * share * middles(bin));
                total += weight, levels += weight * at, squares += weight * at * at;
                sum += frequencies, moment += frequencies * at;
            }
        }
        const double slope =
            (moment - sum * levels / total) / (squares - levels * levels / total + 1e-9);
        const float spacing = std::max<float>(slope, narrowest);
        return { float((sum - spacing * levels) / total), spacing, comb.spread };
    }
};

MULTIVERSIONED
Comb fit_comb(std::vector<float> ordered, int tones, float spread, float narrowest)
{
    if (!std::is_sorted(ordered.begin(), ordered.end()))
        std::sort(ordered.begin(), ordered.end());
    const auto at_share = [&](float share) {
        const float rank = share * (ordered.size() - 1), below = ordered[Index(rank)];
        return below + (rank - Index(rank)) * (ordered[Index(std::ceil(rank))] - below);
    };
    float lows[OUTER_TRIALS], highs[OUTER_TRIALS];
    for (int trial = 0; trial < OUTER_TRIALS; ++trial) {
        const float share =
            LEAST_OUTER_SHARE + trial * (MOST_OUTER_SHARE - LEAST_OUTER_SHARE) / (OUTER_TRIALS - 1);
        lows[trial] = at_share(share / tones);
        highs[OUTER_TRIALS - 1 - trial] = at_share(1 - share / tones);
    }
    Histogram histogram;
    histogram.first = lows[0] - 0.5f, histogram.tones = tones;
    histogram.width = (highs[OUTER_TRIALS - 1] + 0.5f - histogram.first) / BINS;
    for (float frequency : ordered)
        if (const float bin = (frequency - histogram.first) / histogram.width;
            bin >= 0 && bin < BINS)
            ++histogram.counts[int(bin)];
    // Trials within half a bin of each other are as good as one.
    const auto are_alike = [&](float a, float b) { return b - a < histogram.width / 2; };
    const Index low_count = std::unique(lows, lows + OUTER_TRIALS, are_alike) - lows,
                high_count = std::unique(highs, highs + OUTER_TRIALS, are_alike) - highs;
    Comb best = { lows[0], narrowest, spread };
    float most = -INFINITY;
    Index best_low = 0, best_high = 0;
    const auto attempt = [&](Index low, Index high) {
        const float spacing = std::max((highs[high] - lows[low]) / (tones - 1), narrowest);
        // Without the sharper teeth, close ones around the commoner of two clean tones would win.
        for (float part : { 1.0f, SHARP_PART }) {
            const Comb comb = { (lows[low] + highs[high]) / 2, spacing, part * spread };
            if (const float likelihood = histogram.likelihood(comb); likelihood > most)
                most = likelihood, best = comb, best_low = low, best_high = high;
            if (tones > 2)
                break;
        }
    };
    // Every other pair, as on a chessboard, and then the best one's four neighbours.
    for (Index low = 0; low < low_count; ++low)
        for (Index high = low % 2; high < high_count; high += 2)
            attempt(low, high);
    const Index low = best_low, high = best_high;
    for (Index side : { -1, 1 }) {
        attempt(std::clamp<Index>(low + side, 0, low_count - 1), high);
        attempt(low, std::clamp<Index>(high + side, 0, high_count - 1));
    }
    for (int step = 0; step < ITERATIONS; ++step)
        best = histogram.improved(best, narrowest);
    return best;
}

} // namespace

void bind_comb(py::module_& module)
{
    module.def("fit_comb", [](Array<float> frequencies, int tones, float spread, float narrowest) {
        const float *first = frequencies.data(), *stop = first + frequencies.size();
        const auto is_finite = [](float value) { return std::isfinite(value); };
        if (tones < 2 || tones > MOST_TEETH || first == stop ||
            !std::all_of(first, stop, is_finite))
            throw py::value_error("a comb needs 2 to 8 tones, and finite frequencies");
        const Comb comb = fit_comb({ first, stop }, tones, spread, narrowest);
        return std::pair(comb.centre, comb.spacing);
    });
}

} // namespace umid
