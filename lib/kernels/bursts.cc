// Cuts one band along time.
#include "detection.h"
#include "fourier.h"

namespace umid {
namespace {

constexpr float SWITCH_NATS = 13;
// However strong a burst is, it counts as on down to this part of its power.
constexpr float FAINTEST_ON = 1 / 300.0f;
// The test is built for a burst at most this far above the noise; it is sure of any stronger one.
constexpr float STRONGEST_RATIO = 8, SUREST_NATS = 4;
constexpr Index LEVEL_SAMPLES = 48;
// A band whose quietest stretches are this far above the noise is steadily occupied.
constexpr float STEADY_RATIO = 1.35f;
// Gaps shorter than this many reciprocals of the signal's bandwidth are part of its modulation.
constexpr double SHORTEST_GAP = 32;
// So are gaps shorter than this part of the pulses beside them.
constexpr double DROPOUT = 0.04;
// A pulse whose duration times bandwidth is below this carries nothing itself: it is a chip.
constexpr double CHIP_PRODUCT = 12;
// Chips belong together across gaps of up to this many short ones.
constexpr double LONGEST_GAP_CHIPS = 36;
constexpr Index PULSES_EXAMINED = 16, LONGEST_PULSE = 1 << 13;
constexpr float MOST_ENERGY = 0.8f;

MULTIVERSIONED
void fill_envelope(const Rows& band, float* envelope)
{
    const auto* reals = static_cast<const float*>(band.samples);
    const auto* samples = static_cast<const Complex*>(band.samples);
    for (Index i = 0, count = band.length; i < count; i += LANES)
        store(envelope + i, band.are_real ? load(reals + i, count - i) * load(reals + i, count - i)
                                          : Lanes::of(samples + i, count - i).power());
}

// The mean of each `length` neighbours; a short last group is dropped.
MULTIVERSIONED
std::vector<float> stretch_levels(const float* envelope, Index count, Index length)
{
    std::vector<float> levels(count / length);
    for (size_t i = 0; i < levels.size(); ++i)
        levels[i] = sum_of_values(envelope + i * length, length) / length;
    return levels;
}

// The band's level in its quietest stretches.
double quiet_level(const float* envelope, Index count)
{
    const Index length = std::clamp<Index>(count / 16, 1, 4 * LEVEL_SAMPLES);
    const auto levels = stretch_levels(envelope, count, length);
    return quantile(levels.data(), levels.size(), 0.08) * (1 + 1.4 / std::sqrt(length));
}

MULTIVERSIONED
void fill_odds(const float* envelope, Index count, float gain, float offset, float* odds)
{
    for (Index i = 0; i < count; ++i)
        odds[i] = std::min(envelope[i] * gain + offset, SUREST_NATS);
}

// The likelihood ratio test for a signal at the level `on`.
struct LevelTest {
    float off, ratio;
    std::vector<Span> pulses;
    double nats = 0;

    LevelTest(float noise, float on)
        : off(std::max({ noise, FAINTEST_ON * on, TINY })),
          ratio(std::clamp(on / off, 1.05f, STRONGEST_RATIO))
    {
    }

    bool is_like(const LevelTest& other) const { return off == other.off && ratio == other.ratio; }

    void run(const float* envelope, Index count, float* odds)
    {
        fill_odds(envelope, count, (1 - 1 / ratio) / off, -std::log(ratio), odds);
        if (!((nats = find_runs(odds, count, SWITCH_NATS, pulses)) > SWITCH_NATS))
            pulses.clear(), nats = 0;
    }
};

MULTIVERSIONED
double level_within(const float* envelope, const Span* spans, Index count)
{
    Sum energy;
    Index length = 0;
    for (const Span* span = spans; span < spans + count; ++span) {
        length += span->second - span->first;
        for (Index i = span->first; i < span->second; i += LANES)
            energy += load(envelope + i, span->second - i);
    }
    return energy.value() / std::max<Index>(length, 1);
}

std::vector<Span> find_pulses(const float* envelope, Index count, float noise)
{
    const auto odds = room_for<float>(count);
    std::vector<LevelTest> tests;
    const auto tested = [&](float on) {
        LevelTest test(noise, on);
        for (const LevelTest& earlier : tests)
            if (earlier.is_like(test))
                return earlier;
        test.run(envelope, count, odds.get());
        return tests.emplace_back(test);
    };
    // Whatever is nearly always there is on, however much stronger the band gets at times.
    if (const double quiet = quiet_level(envelope, count); quiet > STEADY_RATIO * noise)
        return tested(quiet).pulses;
    const Span all = { 0, count };
    const auto levels =
        stretch_levels(envelope, count, std::clamp<Index>(count / 8, 1, LEVEL_SAMPLES));
    const LevelTest usual = tested(level_within(envelope, &all, 1));
    const LevelTest highest = tested(*std::max_element(levels.begin(), levels.end()));
    const auto& pulses = (highest.nats > usual.nats ? highest : usual).pulses;
    return pulses.empty() ? pulses
                          : tested(level_within(envelope, pulses.data(), pulses.size())).pulses;
}

// The fewest bins that hold most of a pulse's energy: how many, and the span that they take.
std::pair<Index, Index> strongest_bins(const Rows& pulse, Index size)
{
    std::vector<float> powers(size), heights(size);
    periodograms(pulse, size, powers.data());
    const double total = sum_of_values(powers.data(), size);
    // Only a few bins of a narrow pulse need ranking; all the others together hold too little.
    const float faintest = (1 - MOST_ENERGY) * total / size;
    auto first = heights.begin(), last = first;
    for (float height : powers)
        *last = height, last += height >= faintest;
    if (first == last)
        return { size, size };
    const float top = *std::max_element(first, last);
    const Index peak = std::find(powers.begin(), powers.end(), top) - powers.begin();
    // Quickselect: the lowest height that is needed lies between `first` and `last`.
    for (double needed = MOST_ENERGY * total; last - first > 1;) {
        const auto middle = first + (last - first) / 2;
        std::nth_element(first, middle, last, std::greater<>());
        const double held = sum_of_values(&*first, middle - first);
        if (held >= needed)
            last = middle;
        else
            first = middle, needed -= held;
    }
    Index count = 0, lowest = 0, highest = 0;
    for (Index bin = 0; bin < size; ++bin)
        if (powers[bin] >= *first) {
            Index offset = bin - peak;
            offset += offset < -size / 2 ? size : offset >= size / 2 ? -size : 0;
            ++count, lowest = std::min(lowest, offset), highest = std::max(highest, offset);
        }
    return { count, highest - lowest + 1 };
}

// Up to which the gaps between these pulses belong to their modulation.
double longest_gap(const Rows& band, const std::vector<Span>& pulses)
{
    std::vector<float> lengths, products, widths;
    double total = 0, squares = 0;
    for (const auto& [start, stop] : pulses) {
        const double length = lengths.emplace_back(stop - start);
        total += length, squares += length * length;
    }
    const Index count = pulses.size(), bytes = band.are_real ? sizeof(float) : sizeof(Complex);
    for (Index n = 0; n < count; n += (count + PULSES_EXAMINED - 1) / PULSES_EXAMINED) {
        Rows pulse = band;
        pulse.samples = static_cast<const char*>(band.samples) + pulses[n].first * bytes;
        pulse.length = std::min<Index>(lengths[n], LONGEST_PULSE);
        const Index size = fast_size(2 * pulse.length);
        const auto [bins, span] = strongest_bins(pulse, size);
        products.push_back(double(bins) * pulse.length / size);
        widths.push_back(double(span) / size);
    }
    if (quantile(products.data(), products.size(), 0.5) < CHIP_PRODUCT)
        return LONGEST_GAP_CHIPS * quantile(lengths.data(), count, 0.25);
    const double width = quantile(widths.data(), widths.size(), 0.5);
    return std::max(SHORTEST_GAP / width, DROPOUT * squares / total);
}

using Burst = std::tuple<Index, Index, double>;

std::vector<Burst> find_bursts(const Rows& band, float noise)
{
    const Index count = band.length;
    const auto envelope = room_for<float>(count + LANES);
    fill_envelope(band, envelope.get());
    const auto pulses = count ? find_pulses(envelope.get(), count, noise) : std::vector<Span>();
    if (pulses.empty())
        return {};
    const double longest = pulses.size() > 1 ? longest_gap(band, pulses) : SHORTEST_GAP;
    std::vector<Span> spans;
    Index widest = 2;
    for (const Span& pulse : pulses)
        if (!spans.empty() && pulse.first - spans.back().second <= longest) {
            widest = std::max(widest, pulse.first - spans.back().second);
            spans.back().second = pulse.second;
        } else
            spans.push_back(pulse);
    // A gap at either end of the window belongs to the signal if those within it are much alike.
    const double at_end = std::min(3.0 * widest, longest);
    if (spans.front().first <= at_end)
        spans.front().first = 0;
    if (count - spans.back().second <= at_end)
        spans.back().second = count;
    std::vector<Burst> bursts;
    for (const Span& span : spans)
        bursts.emplace_back(span.first, span.second, level_within(envelope.get(), &span, 1));
    return bursts;
}

} // namespace

void bind_bursts(py::module_& module)
{
    module.attr("STEADY_RATIO") = STEADY_RATIO;
    module.def("find_bursts", [](py::array samples, float noise) {
        return released(find_bursts, rows_of(samples), noise);
    });
    module.def("quiet_level", [](Array<float> envelope) {
        return envelope.size() ? quiet_level(envelope.data(), envelope.size()) : 0.0;
    });
}

} // namespace umid
