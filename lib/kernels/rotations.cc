// A constellation's log densities, and the likelihood of an amplitude-phase histogram at every
// rotation, gain and SNR. Eight amplitudes share a vector.
#include "fourier.h"

#include <optional>

namespace umid {
namespace {

constexpr Index RINGS = 64, BANDS = RINGS / LANES, SNR_ROWS = 2 * LANES, FINE_ROWS = 2 * LANES;
constexpr Index PHASE_BINS = 256;
// Harmonics of the phase, in turns of the constellation's symmetry, that may show its carrier.
constexpr Index CARRIER_HARMONICS = 32;
// A low harmonic bears more noise and a larger offset, so it wins with this part of the best's
// power.
constexpr float STRONG_SHARE = 0.4f;
// A point further away than this adds less to the density than the outliers do.
constexpr float FARTHEST_POINT_NATS = 20;
// Gains are tried a standard error apart, until the likelihood has fallen by so many nats.
constexpr int GAINS_A_SIDE = 2;
constexpr double GAIN_FALL_NATS = 3, GAIN_PRIOR_SUM = 2.4837;
// A receiver that is right in all else has the noise it measured beside the signal, this closely.
constexpr float NOISE_MATCH_DB = 0.2f, NOISE_MATCH_CHANCE = 0.7f;

using BySnr = std::array<float, SNR_ROWS>;

Vector log_sum(Vector a, Vector b)
{
    return larger(a, b) + logarithm(1 + decay(smaller(a, b) - larger(a, b)));
}

// Eight of the FINE_ROWS steps after a row, through a six-point polynomial.
Vector between_rows(const BySnr& values, Index row, Vector steps)
{
    const Index first = std::clamp<Index>(row - 2, 0, SNR_ROWS - 6);
    float differences[6];
    std::copy_n(&values[first], 6, differences);
    Vector sum = {}, weight = Vector{} + 1;
    for (int order = 0; order < 6; ++order) {
        sum += weight * differences[0];
        weight *= (steps + float(row - first - order)) / float(order + 1);
        for (int i = 0; i + order < 5; ++i)
            differences[i] = differences[i + 1] - differences[i];
    }
    return sum;
}

class DensityTable
{
public:
    std::vector<float> radial_logs;
    BySnr phase_gains, line_shares;
    std::array<Index, SNR_ROWS> line_harmonics;

    DensityTable(const Array<Complex>& points, Index symmetry, float largest, float lowest_db,
                 float step_db, float outlier_share, float outlier_power)
        : radial_logs(SNR_ROWS * RINGS), d_symmetry(std::max<Index>(symmetry, 1)),
          d_phases(fast_size(PHASE_BINS / d_symmetry)), d_kept(d_phases / 2 + 1),
          d_width(largest / RINGS), d_lowest_db(lowest_db), d_step_db(step_db),
          d_harmonics(room_for<Lanes>(BANDS * d_kept * SNR_ROWS))
    {
        std::vector<Complex> seen(d_phases * points.size());
        for (Index phase = 0; phase < d_phases; ++phase)
            mix(points.data(), &seen[phase * points.size()], points.size(), 0,
                -(phase + 0.5) / (d_phases * d_symmetry));
        d_is_mirrored = std::all_of(points.data(), points.data() + points.size(), [&](Complex at) {
            return std::any_of(points.data(), points.data() + points.size(), [&](Complex other) {
                return power(other - std::conj(at)) < 1e-12f;
            });
        });
        for (Index row = 0; row < SNR_ROWS; ++row)
            tabulate(row, seen.data(), points.size(), outlier_share, outlier_power);
    }

    // Each symbol's phase times the row's harmonic, weighted by what its amplitude says of it.
    MULTIVERSIONED
    void line(const Complex* symbols, Index count, Index row, Complex* line) const
    {
        for (Index i = 0; i < count; i += LANES) {
            const Lanes batch = Lanes::of(symbols + i, count - i);
            const Whole rings = rings_of(batch, 1);
            Complex weights[LANES];
            for (int lane = 0; lane < LANES; ++lane)
                weights[lane] = d_weights[row][rings[lane]];
            Vector cycles = batch.cycles() * float(line_harmonics[row]);
            cycles -= as_vector(truncated(cycles));
            (phasors(cycles) * Lanes::of(weights)).put(line + i, count - i);
        }
    }

    struct Prior {
        float gain_error, measured_db, search; // `measured_db` is NaN if nothing was measured
    };
    using Score = std::tuple<double, Complex, double>;

    std::optional<Score> score(const Complex* symbols, Index count, Prior prior, double least) const
    {
        Trial trials[2 * GAINS_A_SIDE + 1] = { tried(symbols, count, 0, 0) };
        auto [top, fine] = marginal(trials, 1, count, prior);
        if (top < least)
            return std::nullopt;
        Index made = 1;
        for (int side : { -1, 1 })
            for (int errors = 1; errors <= GAINS_A_SIDE; ++errors) {
                trials[made] =
                    tried(symbols, count, side * errors * prior.gain_error, errors * errors / 2.0f);
                const double nats = marginal(&trials[made++], 1, count, prior).first;
                if (nats < (top = std::max(top, nats)) - GAIN_FALL_NATS)
                    break;
            }
        std::tie(top, fine) = marginal(trials, made, count, prior);
        const Index row = std::lround(fine);
        const Trial& best = *std::max_element(
            trials, trials + made, [&](auto& a, auto& b) { return a.peaks[row] < b.peaks[row]; });
        const double snr = snr_at(fine),
                     size = std::exp(best.log_gain) * std::sqrt(snr / (1 + snr));
        return Score{ top - std::log(GAIN_PRIOR_SUM),
                      phasor(best.turns[row] / (2 * d_phases * d_symmetry)) * float(size), snr };
    }

private:
    Index d_symmetry, d_phases, d_kept;
    bool d_is_mirrored; // as most constellations are, in the real axis
    float d_width, d_lowest_db, d_step_db;
    // By band of amplitudes, harmonic and row: the conjugate spectrum of the log densities.
    std::unique_ptr<Lanes[]> d_harmonics;
    Complex d_weights[SNR_ROWS][RINGS];
    BySnr d_information;

    // Log-likelihoods at one gain: the mean over the rotations, the highest, and without phases.
    struct Trial {
        BySnr means, peaks, radial, turns;
        float log_gain;
    };

    double snr_at(double row) const { return std::pow(10, (d_lowest_db + d_step_db * row) / 10); }

    Whole rings_of(const Lanes& symbols, float gain) const
    {
        return truncated(
            smaller(root(symbols.power()) / (gain * d_width), Vector{} + float(RINGS - 1)));
    }

    // The spectra of the real and the imaginary part of what was transformed.
    static std::pair<Lanes, Lanes> parted(const Lanes* both, const Butterflies& plan, Index k)
    {
        const Lanes here = both[plan.places[k]] * 0.5f;
        const Lanes mirror = both[plan.places[k ? plan.places.size() - k : 0]].conjugate() * 0.5f;
        return { here + mirror, (mirror - here).times_j() };
    }

    // `seen` holds the points as they lie from the middle of each bin of phase.
    MULTIVERSIONED
    void tabulate(Index row, const Complex* seen, Index order, float outlier_share,
                  float outlier_power)
    {
        const auto plan = Butterflies::of(d_phases);
        const float sharpness = 1 + snr_at(row), size = std::sqrt(1 - 1 / sharpness), pi = TAU / 2;
        const float height = (1 - outlier_share) * sharpness / (order * pi);
        const Index harmonics = std::min(CARRIER_HARMONICS + 1, d_kept);
        Lanes cells[PHASE_BINS], means[CARRIER_HARMONICS + 1][BANDS];
        Vector total = {}, gain = {}, information[CARRIER_HARMONICS + 1] = {};
        std::vector<Complex> near(order + 1);
        for (Index band = 0; band < BANDS; ++band) {
            const Vector radii = (LANE_NUMBERS + (band * LANES + 0.5f)) * d_width;
            const Vector floor =
                decay(-radii * radii / outlier_power) * (outlier_share / (pi * outlier_power));
            const float middle = (band + 0.5f) * LANES * d_width, half = LANES / 2 * d_width;
            const float reach = std::sqrt(FARTHEST_POINT_NATS / sharpness) + half;
            Vector weighted = {};
            for (Index phase = 0; phase < d_phases >> d_is_mirrored; ++phase) {
                Index found = 0;
                for (Index point = 0; point < order; ++point) {
                    const Complex at = near[found] = seen[phase * order + point] * size;
                    found += power(at - middle) < reach * reach;
                }
                Vector sum = {};
                for (Index point = 0; point < found; ++point) {
                    const Lanes miss = { radii - near[point].real(),
                                         Vector{} + near[point].imag() };
                    sum += decay(miss.power() * -sharpness);
                }
                const Vector density = sum * height + floor, logs = logarithm(density);
                cells[phase] = { logs, density }, weighted += density * logs;
                if (d_is_mirrored)
                    cells[d_phases - 1 - phase] = cells[phase], weighted += density * logs;
            }
            plan->run(cells);
            const Vector mass = cells[0].imag, radial = logarithm(mass / float(d_phases));
            store(&radial_logs[row * RINGS + band * LANES], radial);
            total += mass * radii, gain += (weighted - mass * radial) * radii;
            for (Index k = 0; k < d_kept; ++k) {
                const auto [logs, densities] = parted(cells, *plan, k);
                d_harmonics[(band * d_kept + k) * SNR_ROWS + row] = logs.conjugate();
                if (0 < k && k < harmonics) {
                    means[k][band] = densities * (1 / mass);
                    information[k] += means[k][band].power() * mass * radii;
                }
            }
        }
        float shares[CARRIER_HARMONICS + 1], most = d_information[row] = 0;
        for (Index k = 0; k < harmonics; ++k) {
            d_information[row] += shares[k] = sum_lanes(information[k]) / sum_lanes(total);
            most = std::max(most, shares[k]);
        }
        Index k = 1;
        while (shares[k] < STRONG_SHARE * most)
            ++k;
        phase_gains[row] = sum_lanes(gain) / sum_lanes(total);
        line_harmonics[row] = k * d_symmetry, line_shares[row] = shares[k];
        for (Index band = 0; band < BANDS; ++band)
            means[k][band].put(&d_weights[row][band * LANES]);
    }

    // `cost` is the gain's, in nats.
    MULTIVERSIONED
    Trial tried(const Complex* symbols, Index count, float log_gain, float cost) const
    {
        // Two bands share each transform, as its real and its imaginary part.
        Lanes cells[BANDS / 2 * PHASE_BINS];
        std::fill_n(cells, BANDS / 2 * d_phases, Lanes{});
        float* counts = reinterpret_cast<float*>(cells);
        const float gain = std::exp(log_gain), offset = cost + 2 * count * log_gain;
        for (Index i = 0; i < count; i += LANES) {
            const Lanes batch = Lanes::of(symbols + i, count - i);
            const Whole rings = rings_of(batch, gain);
            const Vector turns = (batch.cycles() + 1) * float(d_symmetry);
            const Vector within = (turns - as_vector(truncated(turns))) * float(d_phases);
            const Whole phases =
                truncated(smaller(larger(within, Vector{}), Vector{} + float(d_phases - 1)));
            const Whole at = ((rings >> 4) * int(d_phases) + phases) * 16 + (rings & 15);
            for (Index lane = 0; lane < std::min<Index>(LANES, count - i); ++lane)
                counts[at[lane]] += 1;
        }
        const auto plan = Butterflies::of(d_phases), finer = Butterflies::of(2 * d_phases);
        Index bands[BANDS], used = 0;
        Vector radial[SNR_ROWS] = {};
        for (Index band = 0; band < BANDS; ++band) {
            Lanes* both = cells + band / 2 * d_phases;
            if (band % 2 == 0)
                plan->run(both);
            const Vector rings = band % 2 ? both->imag : both->real;
            for (Index row = 0; row < SNR_ROWS; ++row)
                radial[row] += rings * load(&radial_logs[row * RINGS + band * LANES]);
            bands[used] = band, used += sum_lanes(rings) > 0;
        }
        // Rotations are half a bin apart. The scores are real, so all rows share one transform.
        Lanes turned[2 * PHASE_BINS];
        std::fill_n(turned, 2 * d_phases, Lanes{});
        for (Index k = 0; k < d_kept; ++k) {
            Lanes spectra[BANDS];
            for (Index i = 0; i < used; ++i) {
                const auto [inner, outer] = parted(cells + bands[i] / 2 * d_phases, *plan, k);
                spectra[i] = (bands[i] % 2 ? outer : inner) * (1.0f / d_phases);
            }
            Complex sums[SNR_ROWS];
            for (Index row = 0; row < SNR_ROWS; ++row) {
                Lanes sum = {};
                for (Index i = 0; i < used; ++i)
                    sum = sum + spectra[i] * d_harmonics[(bands[i] * d_kept + k) * SNR_ROWS + row];
                sums[row] = sum.sum();
            }
            const Lanes low = Lanes::of(sums), high = Lanes::of(sums + LANES);
            turned[k ? 2 * d_phases - k : 0] = low + high.times_j();
            turned[k] = low.conjugate() + high.conjugate().times_j();
        }
        finer->run(turned);
        Trial trial;
        trial.log_gain = log_gain;
        for (Index first : { 0, LANES }) {
            const auto at = [&](Index place) {
                return first ? turned[place].imag : turned[place].real;
            };
            Vector top = at(0), where = {}, total = {};
            for (Index place = 0; place < 2 * d_phases; ++place)
                top = larger(at(place), top);
            for (Index turn = 0; turn < 2 * d_phases; ++turn) {
                const Vector behind = at(finer->places[turn]) - top;
                where = behind == 0 ? Vector{} + float(turn) : where;
                total += decay(behind);
            }
            store(&trial.means[first], top - offset + logarithm(total / float(2 * d_phases)));
            store(&trial.peaks[first], top - offset), store(&trial.turns[first], where);
        }
        for (Index row = 0; row < SNR_ROWS; ++row)
            trial.radial[row] = sum_lanes(radial[row]) - offset;
        return trial;
    }

    // The log-likelihood summed over these gains and averaged over the SNR, and the likeliest row.
    MULTIVERSIONED
    std::pair<double, double> marginal(const Trial* trials, Index made, Index count,
                                       Prior prior) const
    {
        BySnr found, unfound;
        for (Index first : { 0, LANES }) {
            Vector means = load(&trials->means[first]), radial = load(&trials->radial[first]);
            for (const Trial* trial = trials + 1; trial < trials + made; ++trial) {
                means = log_sum(means, load(&trial->means[first]));
                radial = log_sum(radial, load(&trial->radial[first]));
            }
            // Where the phases could not have shown the carrier, all the others count as well.
            const Vector missed =
                larger(root(load(&d_information[first]) * float(count)) - std::sqrt(prior.search),
                       Vector{});
            store(&found[first], means - prior.search);
            store(&unfound[first], radial - missed * missed);
        }
        constexpr Index STEPS = (SNR_ROWS - 1) * FINE_ROWS;
        const bool is_measured = !std::isnan(prior.measured_db);
        const auto match = [&](Index step) {
            const Vector db = d_lowest_db + (LANE_NUMBERS + float(step)) * (d_step_db / FINE_ROWS);
            const Vector miss = (db - prior.measured_db) / NOISE_MATCH_DB;
            return is_measured ? decay(miss * miss / -2) : Vector{};
        };
        Vector matches = {}, total = {};
        for (Index step = 0; step < STEPS; step += LANES)
            matches += match(step);
        const float flat = (1 - is_measured * NOISE_MATCH_CHANCE) / STEPS,
                    peaked = NOISE_MATCH_CHANCE / std::max(sum_lanes(matches), 1.0f);
        float fine[STEPS];
        for (Index step = 0; step < STEPS; step += LANES) {
            const Vector steps = (LANE_NUMBERS + float(step % FINE_ROWS)) / float(FINE_ROWS);
            Vector nats = between_rows(found, step / FINE_ROWS, steps);
            if (prior.search > 0)
                nats = log_sum(nats, between_rows(unfound, step / FINE_ROWS, steps));
            store(fine + step, nats + logarithm(flat + peaked * match(step)));
        }
        const float* best = std::max_element(fine, fine + STEPS);
        for (Index step = 0; step < STEPS; step += LANES)
            total += decay(load(fine + step) - *best);
        return { *best + std::log(sum_lanes(total)), double(best - fine) / FINE_ROWS };
    }
};

} // namespace

void bind_rotations(py::module_& module)
{
    py::class_<DensityTable>(module, "DensityTable")
        .def(py::init<const Array<Complex>&, Index, float, float, float, float, float>())
        .def("summary",
             [](const DensityTable& table) {
                 return py::make_tuple(Array<float>({ SNR_ROWS, RINGS }, table.radial_logs.data()),
                                       table.phase_gains, table.line_harmonics, table.line_shares);
             })
        .def("line",
             [](const DensityTable& table, Array<Complex> symbols, Index row) {
                 Array<Complex> line(symbols.size());
                 table.line(symbols.data(), symbols.size(), std::clamp<Index>(row, 0, SNR_ROWS - 1),
                            line.mutable_data());
                 return line;
             })
        .def("score", [](const DensityTable& table, Array<Complex> symbols, float gain_error,
                         float measured_db, float search, double least) {
            py::gil_scoped_release unlocked;
            return table.score(symbols.data(), symbols.size(), { gain_error, measured_db, search },
                               least);
        });
}

} // namespace umid
