// Cuts a spectrogram along frequency.
#include "detection.h"

namespace umid {
namespace {

// Noise alone passes this many standard deviations in about one cell of a hundred million.
constexpr double THRESHOLD_SIGMAS = 5.6;
// Neighbouring bins under a Hann window are worth this many independent ones each.
constexpr double INDEPENDENT_PER_BIN = 0.52;
constexpr Index FRAMES_POOLED_RATIO = 8, BINS_POOLED_RATIO = 4, MOST_BINS_POOLED = 16;
// The Whittle likelihood ratio that finds wide, faint bands is built for this level.
constexpr float FAINT_RATIO = 1.15f;
// A valley this far below the peaks on both sides separates two bands.
constexpr float VALLEY_RATIO = 10;
// Unless it is narrower than this part of either, as an unused subcarrier or a DC filter is.
constexpr double NOTCH = 0.06;
// Over a shallower valley, bands join when the gap is less than this part of the wider one.
constexpr double NARROW_GAP = 0.5;
// A median over so many bins to each side leaves nothing of a line.
constexpr Index LINE_REACH = 3;

// Rows of powers that lie `stride` apart, each the mean of so many frames.
struct Cells {
    const float* values;
    Index rows, columns, stride, frames;
    std::shared_ptr<float[]> storage = nullptr;
};

// The mean of each `count` neighbouring rows; a short last group is dropped.
MULTIVERSIONED
Cells pooled_rows(const Cells& cells, Index count)
{
    const Index groups = cells.rows / count, columns = cells.columns;
    const std::shared_ptr<float[]> means(new float[groups * columns + LANES]);
    const float scale = 1.0f / count;
    for (Index group = 0; group < groups; ++group)
        for (Index row = 0; row < count; ++row) {
            float* mean = means.get() + group * columns;
            const float* from = cells.values + (group * count + row) * cells.stride;
            for (Index i = 0; i < columns; i += LANES)
                store(mean + i,
                      (row ? load(mean + i) : Vector{}) + load(from + i, columns - i) * scale);
        }
    return { means.get(), groups, columns, columns, cells.frames * count, means };
}

// Marks each `bins` neighbouring columns in which some row's mean of cells * gains + offsets
// exceeds what noise can do.
MULTIVERSIONED
void mark_peaks(const Cells& cells, const float* gains, const float* offsets, Index bins,
                float margin, uint8_t* is_raised)
{
    const Index columns = cells.columns, groups = columns / bins;
    std::vector<float> row(columns + 2 * LANES), peaks(groups);
    for (Index at = 0; at < cells.rows; ++at) {
        const float* values = cells.values + at * cells.stride;
        for (Index i = 0; i < columns; ++i)
            row[i] = values[i] * gains[i] + offsets[i];
        for (Index left = groups * bins / 2; left >= groups; left /= 2)
            for (Index i = 0; i < left; i += LANES) {
                const Vector low = load(&row[2 * i]), high = load(&row[2 * i + LANES]);
                store(&row[i], (evens(low, high) + odds(low, high)) * 0.5f);
            }
        for (Index i = 0; i < groups; ++i)
            peaks[i] = std::max(peaks[i], row[i]);
    }
    // Wilson and Hilferty: the cube root of a mean of powers is nearly Gaussian.
    const double averages = 0.95 * cells.frames * std::max(bins * INDEPENDENT_PER_BIN, 1.0);
    const double root = 1 - 1 / (9 * averages) + THRESHOLD_SIGMAS / (3 * std::sqrt(averages));
    for (Index i = 0; i < groups; ++i)
        if (peaks[i] > margin * root * root * root)
            std::fill_n(is_raised + i * bins, bins, true);
}

// The columns that stand above the floor, at any resolution in time and frequency.
std::vector<uint8_t> raised_columns(const Cells& powers, const Cells& mean, const float* floor,
                                    float margin)
{
    const Index columns = powers.columns;
    std::vector<Cells> scales = { mean };
    for (Cells cells = powers.frames == 1 ? pooled_rows(powers, 2) : powers; cells.rows >= 4;
         cells = pooled_rows(cells, FRAMES_POOLED_RATIO))
        scales.push_back(cells);
    std::vector<uint8_t> is_raised(columns);
    std::vector<float> gains(columns), found(columns);
    for (Index bins = 1; bins <= std::min(MOST_BINS_POOLED, columns); bins *= BINS_POOLED_RATIO) {
        // What a finer look has found must not spill into its neighbours.
        for (Index i = 0; i < columns; ++i)
            gains[i] = !is_raised[i] / floor[i], found[i] = is_raised[i];
        for (const Cells& cells : scales)
            mark_peaks(cells, gains.data(), found.data(), bins, margin, is_raised.data());
    }
    for (Index i = 0; i < columns; ++i)
        found[i] = is_raised[i] ? 1 : mean.values[i] / floor[i] / margin;
    mark_faintly_raised(found.data(), columns, mean.frames * INDEPENDENT_PER_BIN, is_raised.data());
    return is_raised;
}

// The runs of raised columns, joined over narrow gaps.
std::vector<Span> bridged_runs(const std::vector<uint8_t>& is_raised)
{
    std::vector<Span> bands, before;
    for (Index i = 0; i < Index(is_raised.size()); ++i)
        if (is_raised[i] && i && is_raised[i - 1])
            ++bands.back().second;
        else if (is_raised[i])
            bands.push_back({ i, i + 1 });
    while (bands.size() != before.size()) {
        before = bands;
        bands.resize(1);
        for (size_t n = 1; n < before.size(); ++n) {
            const Span low = before[n - 1], high = before[n];
            const Index wider = std::max(low.second - low.first, high.second - high.first);
            if (high.first - low.second <= std::max(NARROW_GAP * wider, 2.0))
                bands.back().second = high.second;
            else
                bands.push_back(high);
        }
    }
    return bands;
}

// Over the floor and at least 1. A line is part of the band that it stands on, however tall.
std::vector<float> broad_levels(const Cells& mean, const float* floor)
{
    const Index count = mean.columns;
    // A few frames are smoothed along frequency instead.
    const Index smoothing = std::min<Index>(std::rint(8.0 / mean.frames), count / 4);
    std::vector<float> levels(count), broad(count);
    for (Index i = 0; i < count; ++i) {
        const Index first = std::max<Index>(i - smoothing, 0);
        const Index taken = std::min(i + smoothing + 1, count) - first;
        const float sum = smoothing ? sum_of_values(mean.values + first, taken) : mean.values[i];
        levels[i] = std::max(1.0f, sum / taken / floor[i]);
    }
    for (Index i = 0; i < count; ++i) {
        float near[2 * LINE_REACH + 1];
        for (Index at = i - LINE_REACH; at <= i + LINE_REACH; ++at) {
            const Index mirrored = at < 0 ? -1 - at : std::min(at, 2 * count - 1 - at);
            near[at - i + LINE_REACH] = levels[std::clamp<Index>(mirrored, 0, count - 1)];
        }
        broad[i] = median(near);
    }
    return broad;
}

void split_at_valleys(Span band, const float* broad, std::vector<Span>& bands)
{
    const float* levels = broad + band.first;
    const Index count = band.second - band.first;
    std::vector<float> depths(count);
    float shoulder = 0, deepest = 0;
    for (Index i = 0; i < count; ++i)
        depths[i] = shoulder = std::max(shoulder, levels[i]);
    shoulder = 0;
    for (Index i = count - 1; i >= 0; --i) {
        shoulder = std::max(shoulder, levels[i]);
        deepest = std::max(deepest, depths[i] = std::min(depths[i], shoulder) / levels[i]);
    }
    std::vector<Index> bottom;
    for (Index i = 0; i < count && deepest >= VALLEY_RATIO; ++i)
        if (depths[i] > 0.8f * deepest)
            bottom.push_back(i);
    if (bottom.empty())
        return bands.push_back(band);
    const auto above = [](const float* first, const float* last, float least) {
        return std::count_if(first, last, [&](float value) { return value > least; });
    };
    const auto width = [&](const float* first, const float* last) {
        return above(first, last, *std::max_element(first, last) / VALLEY_RATIO);
    };
    const Index valley = bottom[bottom.size() / 2];
    const Index side =
        std::min(width(levels, levels + valley), width(levels + valley, levels + count));
    if (above(depths.data(), depths.data() + count, VALLEY_RATIO / 2) < NOTCH * side)
        return bands.push_back(band);
    split_at_valleys({ band.first, band.first + valley }, broad, bands);
    split_at_valleys({ band.first + valley, band.second }, broad, bands);
}

using Band = std::tuple<Index, Index, float>;

std::vector<Band> cut_bands(const Cells& powers, const float* floor, float margin)
{
    const Cells mean = pooled_rows(powers, powers.rows);
    const auto runs = bridged_runs(raised_columns(powers, mean, floor, margin));
    if (runs.empty())
        return {};
    const auto broad = broad_levels(mean, floor);
    std::vector<Span> spans;
    for (const Span& run : runs)
        split_at_valleys(run, broad.data(), spans);
    std::vector<Band> bands;
    for (const auto& [first, stop] : spans) {
        float excess = 0;
        for (Index i = first; i < stop; ++i)
            excess += std::max(mean.values[i] - floor[i], 0.0f);
        bands.emplace_back(first, stop, excess);
    }
    return bands;
}

} // namespace

void mark_faintly_raised(const float* ratios, Index count, float averages, uint8_t* is_raised)
{
    std::vector<float> odds(count);
    for (Index i = 0; i < count; ++i)
        odds[i] = averages * (ratios[i] * (1 - 1 / FAINT_RATIO) - std::log(FAINT_RATIO));
    std::vector<Span> runs;
    find_runs(odds.data(), count, THRESHOLD_SIGMAS * THRESHOLD_SIGMAS / 4, runs);
    for (const auto& [first, stop] : runs)
        std::fill(is_raised + first, is_raised + stop, true);
}

void bind_bands(py::module_& module)
{
    module.attr("INDEPENDENT_PER_BIN") = INDEPENDENT_PER_BIN;
    module.attr("VALLEY_RATIO") = VALLEY_RATIO;
    module.def(
        "cut_bands", [](py::array_t<float> powers, Index frames, Array<float> floor, float margin) {
            constexpr Index BYTES = sizeof(float);
            if (powers.ndim() != 2 || powers.shape(1) != floor.size() || frames < 1)
                throw py::value_error("bands need rows of powers, and a floor for each column");
            if (powers.strides(1) != BYTES || powers.strides(0) % BYTES)
                powers = Array<float>(powers);
            const Cells cells = { powers.data(), powers.shape(0), powers.shape(1),
                                  powers.strides(0) / BYTES, frames };
            return powers.size() ? released(cut_bands, cells, floor.data(), margin)
                                 : std::vector<Band>();
        });
}

} // namespace umid
