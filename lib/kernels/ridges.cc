// Following the phase of one spectral line, steady or wandering.
#include "lines.h"

#include <numeric>

namespace umid {
namespace {

// Half bins that a wandering line moves from one block to the next, at the most.
constexpr Index REACH = 2;
// Nats for each half bin that it moves, and for each block of free phase.
constexpr double MOVE_COST = 1, BLOCK_COST = 1.5;
// A path can be drawn through any noise, so a wandering line needs this much evidence.
constexpr double CLEAR_WANDER_NATS = 10;
// A line with this share of all the power leaves a shorter block nothing to add.
constexpr double STEADY_SHARE = 0.95;
// A wandering phase is smoothed at about so many points a block.
constexpr Index POINTS_A_BLOCK = 16;

// Viterbi's search. `totals` has a margin of REACH beside each row, too low to be chosen.
MULTIVERSIONED
void climb_rows(float* totals, Index rows, Index columns, float cost)
{
    const Index stride = columns + REACH;
    for (float* row = totals + stride; row < totals + rows * stride; row += stride)
        for (Index i = 0; i < columns; i += LANES) {
            const auto before = [&](Index move) { return load(row - stride + i + move); };
            Vector best = before(0);
            for (Index move = 1; move <= REACH; ++move)
                best = larger(best, larger(before(-move), before(move)) - cost * move);
            store(row + i, load(row + i) + best, columns - i);
        }
}

// A line that is steady over blocks of one length: its frequency in each, and the evidence for it.
struct Ridge {
    std::vector<double> frequencies;
    double evidence;
};

// `snr` is the mean power of the line's bins over the noise's, less one.
double evidence_of(double snr, Index blocks, Index moves, double bins)
{
    snr = std::max(snr, 0.0);
    return blocks * (snr - std::log1p(snr)) - MOVE_COST * (moves + 0.7 * blocks) - std::log(bins);
}

// The highest peak of the periodogram, each being a parabola through three magnitudes.
MULTIVERSIONED
Ridge steady_ridge(const Complex* samples, Index count, double widest, double noise)
{
    const Index size = fast_size(2 * count),
                edge = std::min<Index>(widest * size + 0.5, size / 2 - 1);
    const Index columns = 2 * edge + 1;
    const auto room = room_for<float>(2 * size + 2 * columns + 2 * LANES);
    float *powers = room.get() + size, *sizes = powers + size, *heights = room.get();
    periodograms({ samples, false, 1, count, count }, size, powers);
    std::copy_n(powers + size / 2, size / 2, powers - size / 2);
    for (Index i = 0; i < columns + 2; i += LANES)
        store(sizes + i, root(load(powers - edge - 1 + i, columns + 2 - i)));
    for (Index i = 0; i < columns; i += LANES) {
        const Index left = columns - i;
        const Vector before = load(sizes + i, left), here = load(sizes + i + 1, left),
                     after = load(sizes + i + 2, left), slope = after - before;
        const Vector rise = slope * slope / (8 * (2 * here - before - after) + TINY);
        store(heights + i, here >= larger(before, after) ? here + rise : here, left);
    }
    const Index at = highest(heights, columns);
    return { { (at - edge + vertex(sizes[at], sizes[at + 1], sizes[at + 2])) / size },
             evidence_of(heights[at] * heights[at] / (count * noise) - 1, 1, 0, 2 * columns) };
}

// The best path through the blocks' periodograms.
Ridge wandering_ridge(const Rows& blocks, double widest, double noise)
{
    const Index size = fast_size(2 * blocks.length),
                edge = std::min<Index>(widest * size + 0.5, size / 2 - 1);
    const Index columns = 2 * edge + 1, stride = columns + REACH;
    const auto powers = room_for<float>(blocks.count * size);
    periodograms(blocks, size, powers.get());
    std::vector<float> table(blocks.count * stride + REACH + LANES, -1e30f);
    float* totals = table.data() + REACH;
    for (Index row = 0; row < blocks.count; ++row) {
        const float* spectrum = &powers[row * size];
        std::copy_n(spectrum, edge + 1,
                    std::copy_n(spectrum + size - edge, edge, totals + row * stride));
    }
    const float cost = MOVE_COST * blocks.length * noise;
    climb_rows(totals, blocks.count, columns, cost);
    Index column = highest(totals + (blocks.count - 1) * stride, columns), moved = 0;
    std::vector<double> path(blocks.count);
    double sum = 0;
    for (Index row = blocks.count - 1; row >= 0; --row) {
        const float* here = totals + row * stride + column;
        Index best = 0;
        for (Index move = -REACH; move <= REACH && row + 1 < blocks.count; ++move)
            best = here[move] - cost * std::abs(move) > here[best] - cost * std::abs(best) ? move
                                                                                           : best;
        column += best, moved += std::abs(best);
        path[row] = double(column - edge) / size;
        sum += powers[row * size + wrapped(column - edge, size)];
    }
    const double snr = sum / (blocks.count * blocks.length * noise) - 1;
    return { path, evidence_of(snr, blocks.count, moved, columns) };
}

MULTIVERSIONED
double energy_of(const Complex* samples, Index count)
{
    Sum energy;
    for (Index i = 0; i < count; i += LANES)
        energy += Lanes::of(samples + i, count - i).power();
    return energy.value();
}

// The line may hold still over the whole input, or over ever shorter blocks.
std::tuple<Ridge, Index> best_ridge(const Complex* samples, Index count, double widest,
                                    Index shortest, double occupied)
{
    const double noise = energy_of(samples, count) / count / occupied + TINY;
    Ridge best = steady_ridge(samples, count, widest, noise);
    Index length = count;
    for (Index shorter = count / 4; shorter >= shortest && shorter > count >> 16; shorter /= 4) {
        if (best.evidence > STEADY_SHARE * count * occupied)
            break;
        Ridge other =
            wandering_ridge({ samples, false, count / shorter, shorter, shorter }, widest, noise);
        if (other.evidence > std::max(best.evidence, CLEAR_WANDER_NATS))
            best = std::move(other), length = shorter;
        else if (best.evidence > 2 * std::max(other.evidence, CLEAR_WANDER_NATS))
            break;
    }
    return { best, length };
}

// The means over `reach` neighbours to each side; `at` also gives values beyond the ends.
template <typename At>
auto means_around(At at, Index count, Index reach)
{
    std::vector<decltype(at(0))> means(count);
    decltype(at(0)) sum = 0;
    for (Index i = -reach; i < reach; ++i)
        sum += at(i);
    for (Index i = 0; i < count; sum -= at(i++ - reach))
        means[i] = (sum += at(i + reach)) / (2.0 * reach + 1);
    return means;
}

// The ridge's own phase, put right by the phase of what is left around each point.
void wandering_phase(const Complex* samples, Index count, Index length, const double* ridge,
                     Index blocks, double* cycles)
{
    const Index hop = std::max<Index>(length / POINTS_A_BLOCK, 1), points = count / hop;
    const auto still = room_for<Complex>(hop);
    std::vector<std::complex<double>> sums(points), left(points);
    std::vector<double> coarse(points);
    double phase = 0;
    for (Index point = 0; point < points; ++point) {
        const double place = std::clamp((point + 0.5) * hop / length - 0.5, 0.0, blocks - 1.0);
        const Index block = std::min<Index>(place, blocks - 2);
        const double frequency = ridge[block] + (place - block) * (ridge[block + 1] - ridge[block]);
        mix(samples + point * hop, still.get(), hop, -frequency, -phase);
        sums[point] = std::accumulate(still.get(), still.get() + hop, Complex());
        coarse[point] = phase + frequency * (hop - 1) / 2, phase += frequency * hop;
    }
    // The first pass takes out the ridge's coarseness, so that the second sees a steady line.
    std::vector<double> fine = coarse;
    for (const Index reach : { length / 3 / hop, length / 2 / hop }) {
        for (Index i = 0; i < points; ++i)
            left[i] = times(Complex(sums[i]), phasor(coarse[i] - fine[i]));
        for (int twice = 0; twice < 2; ++twice)
            left = means_around([&](Index i) { return i < 0 || i >= points ? 0 : left[i]; }, points,
                                reach);
        double error = 0;
        for (Index i = 0; i < points; ++i) {
            const double angle = std::arg(Complex(left[i])) / TAU;
            fine[i] += error = angle + std::rint(error - angle);
        }
        // Mirrored through its ends, the phase is smoothed without bending them.
        const auto mirrored = [&](Index i) {
            const Index end = std::clamp<Index>(i, 0, points - 1);
            return 2 * fine[end] - fine[2 * end - i];
        };
        fine = means_around(mirrored, points, reach / 2);
    }
    for (Index point = 0, i = 0; point + 1 < points; ++point) {
        const double middle = point * hop + (hop - 1) / 2.0,
                     slope = (fine[point + 1] - fine[point]) / hop;
        for (const Index stop = point + 2 < points ? Index(middle) + hop : count; i < stop; ++i)
            cycles[i] = fine[point] + slope * (i - middle);
    }
}

} // namespace

void bind_ridges(py::module_& module)
{
    module.def("ridge", [](Array<Complex> samples, double widest, Index shortest, double occupied) {
        const Index count = samples.size();
        if (count < 1 || shortest < 1 || !(widest >= 0 && widest <= 1))
            throw py::value_error("a ridge needs samples, a block and a range of frequencies");
        const auto [ridge, length] =
            released(best_ridge, samples.data(), count, widest, shortest, occupied);
        const double wander = length < count ? BLOCK_COST * ridge.frequencies.size() : 0;
        return std::tuple(ridge.evidence, std::log1p(4 * widest * count) + wander, length,
                          ridge.frequencies);
    });
    module.def("phase_along",
               [](Array<Complex> samples, Index length, const std::vector<double>& ridge) {
                   const Index count = samples.size();
                   if (length < 1 || ridge.empty() || Index(ridge.size()) != count / length)
                       throw py::value_error("a ridge has a frequency for each block");
                   Array<double> cycles(count);
                   double* to = cycles.mutable_data();
                   if (ridge.size() > 1) {
                       released(wandering_phase, samples.data(), count, length, ridge.data(),
                                ridge.size(), to);
                   } else {
                       const double frequency = sharpen(samples.data(), count, ridge[0]);
                       for (int i = 0; i < count; ++i)
                           to[i] = frequency * i;
                   }
                   return cycles;
               });
}

} // namespace umid
