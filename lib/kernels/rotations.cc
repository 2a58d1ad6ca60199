// The log-likelihood of an amplitude-phase histogram at every rotation, gain and noise level.
// Each gain has a lane of its own.
#include "fourier.h"

namespace umid {
namespace {

// harmonics[amplitude, k, noise level] is the conjugate spectrum of log densities along the phase.
struct Table {
    const Complex* harmonics;
    Index amplitudes, levels, phases, symmetry;

    Index harmonic_count() const { return phases / 2 + 1; }
};

// Two rows of the histogram share each transform, as its real and its imaginary part.
MULTIVERSIONED
void count_symbols(const Complex* symbols, Index count, const Table& table, const float* per_unit,
                   Lanes* cells, float* rings)
{
    const float per_cycle = table.phases * table.symmetry;
    for (Index start = 0; start < count; start += LANES) {
        const Lanes batch = Lanes::of(symbols + start, count - start);
        const Vector sizes = root(batch.power());
        const Whole turns = truncated((batch.cycles() + 1) * per_cycle);
        for (Index i = 0; i < std::min<Index>(LANES, count - start); ++i) {
            const Whole rows = truncated(
                smaller(load(per_unit) * sizes[i], Vector{} + float(table.amplitudes - 1)));
            float* column =
                reinterpret_cast<float*>(cells + uint32_t(turns[i]) % uint32_t(table.phases));
            for (int gain = 0; gain < LANES && per_unit[gain] > 0; ++gain)
                column[(rows[gain] >> 1) * table.phases * 2 * LANES + (rows[gain] & 1) * LANES +
                       gain] += 1;
        }
    }
    for (Index row = 0; row < table.amplitudes; row += 2) {
        Lanes sum = {};
        for (Index phase = 0; phase < table.phases; ++phase)
            sum = sum + cells[row / 2 * table.phases + phase];
        store(rings + row * LANES, sum.real), store(rings + (row + 1) * LANES, sum.imag);
    }
}

MULTIVERSIONED
void correlate(Lanes* cells, const float* rings, const Table& table, const Butterflies& plan,
               Lanes* sums)
{
    const Index count = table.harmonic_count(), per_row = table.levels * count;
    for (Index row = 0; row < table.amplitudes; row += 2) {
        if (sum_lanes(load(rings + row * LANES) + load(rings + (row + 1) * LANES)) == 0)
            continue;
        Lanes* both = cells + row / 2 * table.phases;
        plan.run(both);
        for (Index k = 0; k < count; ++k) {
            const Lanes here = both[plan.places[k]] * 0.5f;
            const Lanes mirror = both[plan.places[k ? table.phases - k : 0]].conjugate() * 0.5f;
            const Lanes inner = here + mirror, outer = (mirror - here).times_j();
            const Complex* logs = table.harmonics + row * per_row;
            for (Index at = k * table.levels; at < (k + 1) * table.levels; ++at)
                sums[at] = sums[at] + inner * logs[at] + outer * logs[per_row + at];
        }
    }
}

// Of one level: the log of the mean likelihood over the rotations, the highest log-likelihood,
// and its rotation.
void summarise(const Lanes* turned, bool is_imag, const Butterflies& plan, float* results,
               Index stride)
{
    const Index turns = plan.places.size();
    const auto part = [&](Index place) {
        return is_imag ? turned[place].imag : turned[place].real;
    };
    Vector top = Vector{} - 1e30f, where = {}, total = {};
    for (Index place = 0; place < turns; ++place)
        top = larger(part(place), top);
    for (Index turn = 0; turn < turns; ++turn) {
        const Vector behind = part(plan.places[turn]) - top;
        where = behind == 0 ? Vector{} + float(turn) : where;
        total += decay(behind);
    }
    store(results, top + logarithm(total / float(turns)));
    store(results + stride, top), store(results + 2 * stride, where);
}

// Rotations are half a bin apart. The scores are real, so two levels share each transform.
MULTIVERSIONED
void rotate(const Lanes* sums, const Table& table, const Butterflies& plan, Lanes* turned,
            float* results)
{
    const Index turns = 2 * table.phases, levels = table.levels;
    for (Index level = 0; level < levels; level += 2) {
        const Index next = std::min(level + 1, levels - 1);
        std::fill(turned + table.harmonic_count(), turned + turns - table.phases / 2, Lanes{});
        for (Index k = 0; k < table.harmonic_count(); ++k) {
            const Lanes first = sums[k * levels + level] * (1.0f / table.phases);
            const Lanes second = sums[k * levels + next] * (1.0f / table.phases);
            turned[k ? turns - k : 0] = first + second.times_j();
            turned[k] = first.conjugate() + second.conjugate().times_j();
        }
        plan.run(turned);
        summarise(turned, false, plan, results + level * LANES, levels * LANES);
        summarise(turned, true, plan, results + next * LANES, levels * LANES);
    }
}

void score(const Complex* symbols, Index count, const Table& table, const float* per_unit,
           float* results, float* rings)
{
    std::vector<Lanes> cells(table.amplitudes / 2 * table.phases),
        sums(table.levels * table.harmonic_count());
    count_symbols(symbols, count, table, per_unit, cells.data(), rings);
    correlate(cells.data(), rings, table, *Butterflies::of(table.phases), sums.data());
    rotate(sums.data(), table, *Butterflies::of(2 * table.phases), cells.data(), results);
}

} // namespace

void bind_rotations(py::module_& module)
{
    module.def("score_rotations", [](Array<Complex> symbols, Array<Complex> harmonics,
                                     Index symmetry, Array<float> bins_per_unit) {
        const Table table = { harmonics.data(), harmonics.shape(0), harmonics.shape(2),
                              2 * (harmonics.shape(1) - 1), symmetry };
        if (table.amplitudes % 4 || table.phases != fast_size(table.phases) || symmetry < 1 ||
            bins_per_unit.size() > LANES)
            throw py::value_error(
                "a table needs rows in fours and a fast size, and takes eight gains at most");
        float per_unit[LANES] = {};
        std::copy_n(bins_per_unit.data(), bins_per_unit.size(), per_unit);
        Array<float> results({ Index(3), table.levels, Index(LANES) }),
            rings({ table.amplitudes, Index(LANES) });
        released(score, symbols.data(), symbols.size(), table, per_unit, results.mutable_data(),
                 rings.mutable_data());
        const auto used = py::make_tuple(py::ellipsis(), py::slice(0, bins_per_unit.size(), 1));
        return py::make_tuple(results[used], rings[used]);
    });
}

} // namespace umid
