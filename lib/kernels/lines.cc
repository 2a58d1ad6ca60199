// Spectral lines: finding steady ones, and placing them exactly.
#include "lines.h"

#include <numeric>

namespace umid {
namespace {

// Bins, of the twice padded spectrum, that share one estimate of the noise under a line.
constexpr Index BACKGROUND_BINS = 256, FEWEST_GROUPS = 48, GROUPS_A_SIDE = 3;
// Without noise, a line's own leakage and rounding errors are all the background there is.
constexpr float LEAKAGE = 1e-2f;

// Divides a periodogram by its background. That is made of means, so that the comb of lines from
// a repeated payload counts as background; and of their median, so that one line does not.
MULTIVERSIONED
void flatten(float* powers, Index count)
{
    const Index width = std::clamp<Index>(count / FEWEST_GROUPS, 1, BACKGROUND_BINS),
                groups = count / width;
    std::vector<float> means(groups);
    for (Index group = 0; group < groups; ++group) {
        Vector sum = {};
        for (Index i = 0; i < width; i += LANES)
            sum += load(powers + group * width + i, width - i);
        means[group] = sum_lanes(sum) / width;
    }
    const double total = std::accumulate(powers + groups * width, powers + count,
                                         width * std::accumulate(means.begin(), means.end(), 0.0));
    const float least = LEAKAGE * total / count + TINY;
    for (Index group = 0; group < groups; ++group) {
        float around[2 * GROUPS_A_SIDE + 1];
        for (Index i = 0; i <= 2 * GROUPS_A_SIDE; ++i) {
            const Index at = group + i - GROUPS_A_SIDE,
                        mirrored = at < 0 ? -1 - at : std::min(at, 2 * groups - 1 - at);
            around[i] = means[std::clamp<Index>(mirrored, 0, groups - 1)];
        }
        const float scale = 1 / std::max(median(around), least);
        const Index stop = group + 1 < groups ? (group + 1) * width : count;
        for (Index i = group * width; i < stop; ++i)
            powers[i] *= scale;
    }
}

using Lines = std::vector<std::pair<double, double>>;

Lines strongest(const float* ratios, Index size, Index first, Index last, Index most)
{
    std::vector<float> left(std::max<Index>(last + 1 - first, 0));
    for (size_t i = 0; i < left.size(); ++i)
        left[i] = ratios[wrapped(first + i, size)];
    Lines lines;
    while (Index(lines.size()) < most && !left.empty()) {
        const Index at = highest(left.data(), left.size()), bin = first + at;
        if (!(left[at] > 0))
            break;
        const auto height = [&](Index side) {
            return std::sqrt(ratios[wrapped(bin + side, size)]);
        };
        lines.emplace_back((bin + vertex(height(-1), height(0), height(1))) / size, left[at]);
        const Index skirt = 4 + height(0);
        std::fill(left.begin() + std::max<Index>(at - skirt, 0),
                  left.begin() + std::min<Index>(at + skirt + 1, left.size()), 0.0f);
    }
    return lines;
}

using Bands = std::vector<std::pair<double, double>>;

std::vector<Lines> find_lines(const Rows& feature, const Bands& bands, Index most)
{
    const Index size = fast_size(2 * feature.length), is_real = feature.are_real;
    const auto ratios = room_for<float>(size);
    periodograms(feature, size, ratios.get());
    flatten(ratios.get(), is_real ? size / 2 + 1 : size);
    std::vector<Lines> found;
    for (const auto& [lowest, highest] : bands) {
        const Index first = std::max<double>(std::ceil(lowest * size), is_real ? 1 : -size / 2);
        const Index last = std::min<double>(highest * size, size / 2 - is_real);
        found.push_back(strongest(ratios.get(), size, first, last, most));
    }
    return found;
}

} // namespace

MULTIVERSIONED
Index highest(const float* values, Index count)
{
    Vector top = Vector{} + values[0], where = {};
    for (Index i = 0; i + LANES <= count; i += LANES) {
        where = load(values + i) > top ? LANE_NUMBERS + float(i) : where;
        top = larger(load(values + i), top);
    }
    Index best = 0;
    for (int lane = 0; lane < LANES; ++lane)
        best = top[lane] > values[best] ? Index(where[lane]) : best;
    for (Index i = count / LANES * LANES; i < count; ++i)
        best = values[i] > values[best] ? i : best;
    return best;
}

// Newton's method, on the sums of a few dozen blocks.
double sharpen(const Complex* feature, Index count, double frequency)
{
    const Index block = std::max<Index>(count / 64, 1), blocks = count / block;
    const auto mixed = room_for<float>(2 * count);
    Complex* still = reinterpret_cast<Complex*>(mixed.get());
    mix(feature, still, count, -frequency, 0);
    std::vector<std::complex<double>> sums(blocks);
    for (Index b = 0; b < blocks; ++b) {
        Vector sum = {};
        for (Index i = 0; i < 2 * block; i += LANES)
            sum += load(&mixed[2 * b * block + i], 2 * block - i);
        sums[b] = sum_pairs(sum);
    }
    double offset = 0;
    for (int step = 0; step < 3; ++step) {
        std::complex<double> level = 0, slope = 0, bend = 0, turned = 1;
        const std::complex<double> turn = std::polar(1.0, -TAU * offset * block);
        for (Index b = 0; b < blocks; ++b, turned *= turn) {
            const double time = TAU * block * (b - (blocks - 1) / 2.0);
            const std::complex<double> term = sums[b] * turned;
            level += term, slope += time * term, bend += time * time * term;
        }
        const double curvature = (bend * std::conj(level)).real(), limit = 0.3 / count;
        if (curvature > 0)
            offset += std::clamp((slope * std::conj(level)).imag() / curvature, -limit, limit);
    }
    return frequency + offset;
}

void bind_lines(py::module_& module)
{
    module.def("find_lines", [](py::array feature, const Bands& bands, Index most) {
        if (feature.ndim() != 1)
            throw py::value_error("a feature is one row");
        return released(find_lines, rows_of(feature), bands, most);
    });
    module.def("sharpen", [](Array<Complex> feature, double frequency) {
        return released(sharpen, feature.data(), feature.size(), frequency);
    });
}

} // namespace umid
