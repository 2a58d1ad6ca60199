// Where OFDM's symbols lie: van de Beek's prefix correlation, followed from symbol to symbol.
#include "detection.h"

namespace umid {
namespace {

// Multipath and windowing spoil part of any real prefix, so none is trusted beyond this.
constexpr float HIGHEST_COHERENCE = 0.95f;
// In nats. One symbol says at most so much, since training symbols repeat everywhere.
constexpr float SYMBOL_NATS = 10;
// In nats: for the timing to slip by one step, and for symbols to stop or resume.
constexpr float PREFIX_SLIP_COST = 4, PRESENCE_SWITCH_COST = 5;
constexpr double STEPS_PER_PREFIX = 4;
// A symbol without a prefix is empty if it has less than this part of the usual power.
constexpr float FAINT_SYMBOL = 0.3f;

// Viterbi's search through scores whose columns lie on a circle. From row to row the path stays,
// slips by one column, or jumps to any.
MULTIVERSIONED
void find_path(const float* scores, Index rows, Index columns, float slip_cost, float jump_cost,
               int64_t* path)
{
    // Each row of totals has its ends repeated beside it, and its best is 0.
    const Index width = columns + 2;
    std::vector<float> totals((rows + 1) * width + LANES);
    const auto best = [&](Index row) {
        const float* first = &totals[row * width + 1];
        return std::max_element(first, first + columns) - first;
    };
    for (Index row = 0; row < rows; ++row, scores += columns) {
        const float* before = &totals[row * width + 1];
        float* now = &totals[(row + 1) * width + 1];
        for (Index i = 0; i < columns; ++i) {
            const float slipped = std::max(before[i - 1], before[i + 1]) - slip_cost;
            now[i] = scores[i] + std::max(std::max(before[i], slipped), -jump_cost);
        }
        Vector tops = Vector{} + now[0];
        for (Index i = 0; i < columns; i += LANES)
            tops = LANE_NUMBERS < float(columns - i) ? larger(load(now + i), tops) : tops;
        const float top = top_lane(tops);
        for (Index i = 0; i < columns; ++i)
            now[i] -= top;
        now[-1] = now[columns - 1], now[columns] = now[0];
    }
    for (Index row = rows - 1, at = best(rows); row >= 0; --row) {
        path[row] = at;
        const float* before = &totals[row * width + 1];
        const Index side = before[at - 1] > before[at + 1] ? -1 : 1;
        const float slipped = before[at + side] - slip_cost;
        if (-jump_cost > std::max(before[at], slipped))
            at = best(row);
        else if (slipped > before[at])
            at = (at + side + columns) % columns;
    }
}

std::vector<uint8_t> likely_present(const std::vector<float>& odds)
{
    std::vector<Span> runs;
    find_runs(odds.data(), odds.size(), PRESENCE_SWITCH_COST, runs);
    std::vector<uint8_t> is_on(odds.size());
    for (const auto& [start, stop] : runs)
        std::fill(is_on.begin() + start, is_on.begin() + stop, 1);
    return is_on;
}

// Symbols on one clock: the middles of the prefixes that are there, and their numbers.
struct SymbolTrack {
    std::vector<double> positions;
    std::vector<int64_t> numbers;
};

class PrefixSums
{
public:
    PrefixSums(const Complex* early, const Complex* late, Index count, double length,
               double density)
        : d_count(count), d_length(length), d_sums(room_for<float>(4 * count))
    {
        const Index reach = std::max<Index>(std::lrint(length) - 1, 0) / 2;
        d_values = std::max((2 * reach + 1) * density, 1.0);
        sum_up(early, late, std::min(reach, count));
    }

    float expected(float coherence) const
    {
        coherence = std::min(coherence, HIGHEST_COHERENCE);
        return -d_values * std::log1p(-coherence * coherence);
    }

    // The part of the correlation that lies along that of all the samples.
    float in_phase(double position) const
    {
        const Complex value = correlation(position);
        return value.real() * d_phase.real() + value.imag() * d_phase.imag();
    }

    // From `in_phase` values, in place.
    MULTIVERSIONED void to_odds(float* values, Index count, float coherence) const
    {
        const float usual = expected(coherence), trusted = std::min(coherence, HIGHEST_COHERENCE);
        for (Index i = 0; i < count; i += LANES) {
            const Vector alike = smaller(load(values + i, count - i), Vector{} + 1);
            store(values + i, -usual - 2 * d_values * logarithm(1 - trusted * alike), count - i);
        }
    }

    Complex correlation(double position) const
    {
        const Index at = place(position);
        return Complex(d_sums[at], d_sums[d_count + at]) * (2 / (energies()[at] + d_floor));
    }

    std::vector<SymbolTrack> tracks(double period, float coherence, float jump_cost,
                                    float spoiled) const
    {
        const Index steps = std::ceil(period / std::max(d_length / STEPS_PER_PREFIX, 1.0));
        const Index rows = std::ceil(d_count / period);
        const double step = period / steps;
        std::vector<float> scores(rows * steps);
        const Index inside = std::min<double>(std::ceil(d_count / step), rows * steps);
        for (Index i = 0; i < inside; ++i)
            scores[i] = in_phase(i * step);
        to_odds(scores.data(), inside, coherence);
        const float scale = std::min(SYMBOL_NATS / (expected(coherence) + TINY), 1.0f);
        for (float& score : scores)
            score = std::max(score * scale, spoiled);
        std::vector<int64_t> path(rows);
        find_path(scores.data(), rows, steps, PREFIX_SLIP_COST, jump_cost, path.data());

        std::vector<float> some;
        for (Index i = 0; i < d_count; i += 1 + d_count / 1024)
            some.push_back(energies()[i]);
        const float faint = FAINT_SYMBOL * quantile(some.data(), some.size(), 0.8);
        std::vector<SymbolTrack> found;
        for (Index row = 0; row < rows;) {
            // Unwrapped, since a path may slip over the end of a row.
            std::vector<double> positions;
            for (Index column = path[row], move = 0; std::abs(move) <= 1; column += move) {
                positions.push_back(row * period + column * step);
                if (++row == rows)
                    break;
                move = (path[row] - path[row - 1] + steps + steps / 2) % steps - steps / 2;
            }
            if (auto track = present(positions, coherence, faint, spoiled); track.numbers.size())
                found.push_back(std::move(track));
        }
        return found;
    }

    // Parallel lines through each symbol's early-late estimate of its position; gives their period.
    double straighten(std::vector<SymbolTrack>& tracks, double period, double coherence,
                      double inertia) const
    {
        const double half = std::rint(std::max(d_length / 2, 1.0));
        const double gain = d_length / 2 / std::clamp(coherence, 0.3, 1.0);
        std::vector<std::pair<double, double>> middles;
        double moment = 0, spread = inertia;
        for (const auto& [positions, numbers] : tracks) {
            double weights = 0, times = 0, squares = 0, misses = 0, products = 0;
            for (size_t i = 0; i < numbers.size(); ++i) {
                const double rounded = std::rint(positions[i]), time = numbers[i];
                const double early = in_phase(rounded - half), late = in_phase(rounded + half);
                const double miss = rounded + (late - early) * gain - period * time;
                // Where both sides repeat, as in a preamble, the symbol shows no position.
                const double weight =
                    std::clamp(2 - (late + early) / std::max(coherence, 0.6), 0.02, 1.0);
                weights += weight, times += weight * time, squares += weight * time * time;
                misses += weight * miss, products += weight * time * miss;
            }
            const double time = times / weights;
            middles.emplace_back(time, misses / weights + period * time);
            moment += (products - time * misses) / weights * numbers.size();
            spread += (squares - time * times) / weights * numbers.size();
        }
        period += moment / spread;
        for (size_t n = 0; n < tracks.size(); ++n)
            for (size_t i = 0; i < tracks[n].numbers.size(); ++i)
                tracks[n].positions[i] =
                    middles[n].second + period * (tracks[n].numbers[i] - middles[n].first);
        return period;
    }

private:
    Index d_count;
    double d_length;
    // Rows of the sums over a prefix: of the products' two parts, and of both energies.
    std::unique_ptr<float[]> d_sums;
    float d_values, d_floor;
    Complex d_phase;

    const float* energies() const { return &d_sums[2 * d_count]; }
    Index place(double position) const
    {
        return position > 0 ? Index(std::min<double>(position + 0.5, d_count - 1)) : 0;
    }

    MULTIVERSIONED void sum_up(const Complex* early, const Complex* late, Index reach)
    {
        // Each row is summed into the one before it.
        float* rows = &d_sums[d_count];
        for (Index i = 0; i < d_count; i += LANES) {
            const Index left = d_count - i;
            const Lanes one = Lanes::of(early + i, left), other = Lanes::of(late + i, left);
            const Lanes product = other * one.conjugate();
            store(rows + i, product.real, left), store(rows + d_count + i, product.imag, left);
            store(rows + 2 * d_count + i, one.power() + other.power(), left);
        }
        for (Index row = 0; row < 3; ++row)
            moving_sums(rows + row * d_count, d_count, reach, &d_sums[row * d_count]);
        d_floor = 1e-6f * sum_of_values(energies(), d_count) / d_count + TINY;
        std::complex<double> total = 0;
        for (Index i = 0; i < d_count; i += 1 + Index(std::abs(d_length) / STEPS_PER_PREFIX))
            total += correlation(i);
        d_phase = total / (std::abs(total) + TINY);
    }

    SymbolTrack present(const std::vector<double>& positions, float coherence, float faint,
                        float spoiled) const
    {
        std::vector<float> odds, loud_odds;
        for (double position : positions)
            odds.push_back(in_phase(position));
        to_odds(odds.data(), odds.size(), coherence);
        const float most = std::max(expected(coherence), SYMBOL_NATS);
        const auto is_loud = [&](size_t i) { return energies()[place(positions[i])] > faint; };
        for (size_t i = 0; i < odds.size(); ++i) {
            odds[i] = std::min(is_loud(i) ? std::max(odds[i], spoiled) : odds[i], most);
            if (is_loud(i))
                loud_odds.push_back(odds[i]);
        }
        // Empty symbols do not end a transmission, so those between them support each other.
        const auto is_on = likely_present(odds), is_loud_on = likely_present(loud_odds);
        SymbolTrack track;
        for (size_t i = 0, loud = 0; i < odds.size(); ++i) {
            const bool is_supported = is_loud(i) && is_loud_on[loud++] && odds[i] > 0;
            if ((is_on[i] || is_supported) && positions[i] < d_count)
                track.positions.push_back(positions[i]), track.numbers.push_back(i);
        }
        return track;
    }
};

Array<float> in_phase_at(const PrefixSums& sums, Array<double> positions)
{
    auto values = shaped_like<float>(positions);
    std::transform(positions.data(), positions.data() + positions.size(), values.mutable_data(),
                   [&](double position) { return sums.in_phase(position); });
    return values;
}

py::list bursts_of(const PrefixSums& sums, double period, float coherence, double inertia,
                   float jump_cost, float spoiled)
{
    if (!(period >= 1 && inertia > 0))
        throw py::value_error("bursts need a period of a sample or more, and some inertia");
    auto tracks = sums.tracks(period, coherence, jump_cost, spoiled);
    for (int step = 0; step < 2; ++step)
        period = sums.straighten(tracks, period, coherence, inertia);
    py::list bursts;
    for (const auto& [positions, numbers] : tracks) {
        Array<bool> is_present(numbers.back() - numbers[0] + 1);
        bool* marks = is_present.mutable_data();
        std::fill_n(marks, is_present.size(), false);
        std::complex<double> correlation = 0;
        for (size_t i = 0; i < numbers.size(); ++i)
            marks[numbers[i] - numbers[0]] = true, correlation += sums.correlation(positions[i]);
        bursts.append(
            py::make_tuple(positions[0], period, is_present, correlation / double(numbers.size())));
    }
    return bursts;
}

} // namespace

void bind_prefixes(py::module_& module)
{
    py::class_<PrefixSums>(module, "PrefixSums")
        .def(py::init([](Array<Complex> early, Array<Complex> late, double length, double density) {
            if (!early.size() || early.size() != late.size() || !(std::abs(length) < 1e9))
                throw py::value_error("prefixes need a length, and as many late samples as early");
            return PrefixSums(early.data(), late.data(), early.size(), length, density);
        }))
        .def("expected", &PrefixSums::expected)
        .def("in_phase", in_phase_at)
        .def("odds",
             [](const PrefixSums& sums, Array<double> positions, float coherence) {
                 auto odds = in_phase_at(sums, positions);
                 sums.to_odds(odds.mutable_data(), odds.size(), coherence);
                 return odds;
             })
        .def("bursts", bursts_of);
    module.def("best_path", [](Array<float> scores, float slip_cost, float jump_cost) {
        if (scores.ndim() != 2 || scores.shape(1) == 0)
            throw py::value_error("a path needs a table with at least one column");
        Array<int64_t> path(scores.shape(0));
        released(find_path, scores.data(), scores.shape(0), scores.shape(1), slip_cost, jump_cost,
                 path.mutable_data());
        return path;
    });
}

} // namespace umid
