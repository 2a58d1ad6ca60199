// The symbol period of a two-level signal, from the lengths of its runs.
#include "common.h"

namespace umid {
namespace {

// A run within this part of a period of a whole number of them is on the grid.
constexpr double ON_GRID = 0.2;
// Beyond this many periods, a run is a pause, and its length says nothing.
constexpr double LONGEST_RUN = 9.5;
// In periods: how much one level's runs may be too long. It is sought in so many steps, on so many
// runs, which takes these nats.
constexpr double MOST_RUN_BIAS = 0.42, GRID_SEARCH_NATS = 3;
constexpr Index PERIOD_TRIALS = 40, MOST_SEARCHED_RUNS = 400;

struct Run {
    double length;
    int sign; // 1 for the high level, -1 for the low
};

// High runs are `bias` too long, and low ones as much too short.
struct RunGrid {
    double period, bias, evidence = 0;

    double periods_in(Run run) const { return (run.length - bias * run.sign) / period; }
};

// The middle of the first cluster that holds more than this share of a level's runs.
double shortest_common(const std::vector<Run>& runs, int sign, double share)
{
    std::vector<double> lengths;
    for (Run run : runs)
        if (run.sign == sign)
            lengths.push_back(run.length);
    std::sort(lengths.begin(), lengths.end());
    const Index count = lengths.size(), enough = share * count;
    const auto limit = [&](Index first) { return lengths[first] * (1 + 2 * ON_GRID); };
    Index first = 0;
    while (first + enough < count && lengths[first + enough] >= limit(first))
        ++first;
    first = first + enough < count ? first : 0;
    const Index stop =
        std::lower_bound(&lengths[0], &lengths[0] + count, limit(first)) - &lengths[0];
    double middle = lengths[(first + stop) / 2];
    for (int step = 0; step < 2; ++step) {
        double sum = 0, members = 0;
        for (double length : lengths)
            if (std::abs(length - middle) < 1.5 * ON_GRID * middle)
                sum += length, ++members;
        middle = sum / std::max(members, 1.0);
    }
    return middle;
}

// The period and bias that suit the runs best, by Rayleigh's statistic. Shaping can shorten the
// lone symbols of a rare level too much for them to show the period.
RunGrid searched_grid(const std::vector<Run>& runs, double shortest)
{
    float units[MOST_SEARCHED_RUNS];
    Index count = 0;
    for (Run run : runs)
        if (run.length < LONGEST_RUN * shortest && count < MOST_SEARCHED_RUNS)
            units[count++] = run.sign * run.length / shortest;
    RunGrid best = { shortest, 0 };
    float most = -1;
    for (Index trial = 0; trial < PERIOD_TRIALS; ++trial) {
        const float rate = std::pow(1 - MOST_RUN_BIAS, trial / (PERIOD_TRIALS - 1.0));
        Lanes sums = {};
        for (Index i = 0; i < count; i += LANES)
            sums = sums + phasors(load(units + i, count - i) * rate) *
                              first_lanes(Vector{} + 1, count - i);
        const double bias = std::arg(sums.sum()) / TAU;
        if (const float size = power(sums.sum()) * (std::abs(bias) < MOST_RUN_BIAS); size > most)
            most = size, best = { shortest / rate, bias * shortest / rate };
    }
    return best;
}

// By least squares, from the short runs to the long.
RunGrid regressed(const std::vector<Run>& runs, RunGrid grid)
{
    for (double longest : { 2.5, 4.5, LONGEST_RUN }) {
        double squares = 0, cross = 0, count = 1, by_whole = 0, by_sign = 0;
        for (Run run : runs) {
            const double units = grid.periods_in(run), whole = std::rint(units);
            const double is_on =
                (std::abs(units - whole) < 1.5 * ON_GRID) & (whole > 0) & (whole < longest);
            squares += is_on * whole * whole, cross += is_on * whole * run.sign, count += is_on;
            by_whole += is_on * whole * run.length, by_sign += is_on * run.sign * run.length;
        }
        if (const double determinant = squares * count - cross * cross; squares > 0)
            grid = { (by_whole * count - by_sign * cross) / determinant,
                     (by_sign * squares - by_whole * cross) / determinant };
    }
    return grid;
}

// Rayleigh's test at a known phase, on both levels or the better one.
double grid_evidence(const std::vector<Run>& witnesses, RunGrid grid)
{
    double sums[2] = {}, counts[2] = {};
    for (Run run : witnesses)
        if (const double units = grid.periods_in(run); units < LONGEST_RUN)
            sums[run.sign > 0] += std::cos(float(TAU * units)), ++counts[run.sign > 0];
    // Agreement under a half is a mere tendency.
    const auto nats = [](double sum, double count) {
        return sum > count / 2 ? sum * sum / count : 0;
    };
    return std::max({ nats(sums[0], counts[0]), nats(sums[1], counts[1]),
                      nats(sums[0] + sums[1], counts[0] + counts[1]) });
}

MULTIVERSIONED
RunGrid likeliest_grid(const std::vector<Run>& runs, double common_share)
{
    const double low = shortest_common(runs, -1, common_share),
                 high = shortest_common(runs, 1, common_share), shortest = std::min(low, high);
    // Each level's shortest runs were chosen to fit, and so are no witnesses.
    std::vector<Run> witnesses;
    for (Run run : runs)
        if (run.length > (run.sign > 0 ? high : low) + shortest * 1.5 * ON_GRID)
            witnesses.push_back(run);
    RunGrid best = { shortest, 0, -INFINITY };
    const auto attempt = [&](RunGrid start, double penalty) {
        RunGrid grid = regressed(runs, start);
        if ((grid.evidence = grid_evidence(witnesses, grid) - penalty) > best.evidence)
            best = grid;
    };
    attempt({ shortest, 0 }, 0);
    // A threshold off the middle lengthens one level's runs as much as it shortens the other's.
    if (std::max(low, high) <= (2 - 2 * ON_GRID) * shortest)
        attempt({ (low + high) / 2, (high - low) / 2 }, 0);
    attempt(searched_grid(runs, shortest), GRID_SEARCH_NATS);
    return best;
}

} // namespace

void bind_run_grid(py::module_& module)
{
    module.def("run_grid", [](Array<double> lengths, Array<int32_t> is_high, double common_share) {
        std::vector<Run> runs;
        Index highs = 0, strays[2] = {};
        for (Index i = 0; i < std::min(lengths.size(), is_high.size()); ++i)
            if (lengths.data()[i] > 0) {
                runs.push_back({ lengths.data()[i], is_high.data()[i] ? 1 : -1 });
                highs += runs.back().sign > 0;
            }
        const bool has_both = highs > 0 && highs < Index(runs.size());
        const RunGrid grid = has_both ? likeliest_grid(runs, common_share) : RunGrid{ 1, 0 };
        for (Run run : runs) {
            const double units = grid.periods_in(run);
            strays[run.sign > 0] += std::abs(units - std::rint(units)) > ON_GRID;
        }
        return py::make_tuple(grid.period, grid.evidence, strays[0], strays[1]);
    });
}

} // namespace umid
