// Evenly spaced tones that explain a histogram of frequencies.
#include "common.h"

namespace umid {
namespace {

constexpr int BINS = 64, MOST_TEETH = 8, ITERATIONS = 3;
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
                decay(-0.5f * offset * offset) * (0.39894228f / (deviation * tones));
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
Comb fit_comb(const Histogram& histogram, const float* lows, const float* highs, Index count,
              float spread, float narrowest)
{
    Comb best = { lows[0], narrowest, spread };
    float most = -INFINITY;
    for (Index pair = 0; pair < count * count; ++pair) {
        const float low = lows[pair / count], high = highs[pair % count];
        const float spacing = std::max((high - low) / (histogram.tones - 1), narrowest);
        // Without the sharper teeth, close ones around the commoner of two clean tones would win.
        for (float part : { 1.0f, SHARP_PART }) {
            const Comb comb = { (low + high) / 2, spacing, part * spread };
            if (const float likelihood = histogram.likelihood(comb); likelihood > most)
                most = likelihood, best = comb;
            if (histogram.tones > 2)
                break;
        }
    }
    for (int step = 0; step < ITERATIONS; ++step)
        best = histogram.improved(best, narrowest);
    return best;
}

} // namespace

void bind_comb(py::module_& module)
{
    module.def("fit_comb", [](Array<float> frequencies, int tones, Array<float> lows,
                              Array<float> highs, float spread, float narrowest) {
        if (tones < 2 || tones > MOST_TEETH || lows.size() == 0 || lows.size() != highs.size())
            throw py::value_error(
                "a comb needs 2 to 8 tones, and as many lowest as highest to try");
        Histogram histogram;
        histogram.first = lows.at(0) - 0.5f, histogram.tones = tones;
        histogram.width = (highs.at(highs.size() - 1) + 0.5f - histogram.first) / BINS;
        for (Index i = 0; i < frequencies.size(); ++i)
            if (const float bin = (frequencies.data()[i] - histogram.first) / histogram.width;
                bin >= 0 && bin < BINS)
                ++histogram.counts[int(bin)];
        const Comb comb =
            fit_comb(histogram, lows.data(), highs.data(), lows.size(), spread, narrowest);
        return std::pair(comb.centre, comb.spacing);
    });
}

} // namespace umid
