// Expectation-maximisation of a constellation's fit: the gain, steady or wandering, the equalizer's
// taps and the noise.
#include "equalizer.h"
#include "mixture.h"

#include <numeric>

namespace umid {
namespace {

constexpr float LEAST_GAIN = 1e-6f;
// A soft decision follows its own symbol, so a wandering gain must win by this part of the noise.
constexpr double CLEAR_MARGIN = 0.01;
// Symbols to each side over which the channel's gain may be taken to hold.
const std::vector<Index> STEADY_REACHES = { 1024, 256, 64, 16, 5 };
constexpr int MOST_REFINEMENTS = 30;
// They stop when one gains less than this many nats, plus as many for each thousand symbols.
constexpr double SETTLED_NATS = 0.5;
// Steps beyond the plain one save iterations where decisions are soft and each step is short.
constexpr float LONGEST_TAP_STEP = 6;

struct Belief {
    const Complex *output, *mean;
    const float *mean_power, *trust;
    Index count;
};

// The expected squared distance of output / gains from the points; `gain_step` is 1, or 0 for one
// gain.
MULTIVERSIONED
double error_power(const Belief& belief, const Complex* gains, Index gain_step)
{
    Sum errors, trusted;
    for (Index i = 0; i < belief.count; i += LANES) {
        const Index left = belief.count - i;
        const Lanes gain =
            gain_step ? Lanes::of(gains + i, left) : Lanes{ Vector{} + 1, Vector{} } * gains[0];
        const Lanes symbol =
            Lanes::of(belief.output + i, left) * gain.conjugate() * (1 / (gain.power() + TINY));
        const Lanes mean = Lanes::of(belief.mean + i, left);
        const Vector trust = load(belief.trust + i, left);
        errors +=
            trust * ((symbol - mean).power() + load(belief.mean_power + i, left) - mean.power());
        trusted += trust;
    }
    return std::max(errors.value() / (trusted.value() + 1e-9), 0.0);
}

// Each symbol's output times its point's conjugate, and its point's power, with running totals.
class Products
{
public:
    Complex steady;

    Products(const Belief& belief, Index margin)
        : d_count(belief.count), d_margin(margin), d_row(d_count + 2 * margin + 2 * LANES),
          d_terms(room_for<float>(3 * d_row)), d_totals(room_for<double>(3 * d_row))
    {
        std::fill_n(d_terms.get(), 3 * d_row, 0.0f);
        multiply(belief);
        double real = 0, imag = 0, weight = 0;
        for (Index i = 0; i < d_row; ++i) {
            d_totals[i] = real, d_totals[d_row + i] = imag, d_totals[2 * d_row + i] = weight;
            real += d_terms[i], imag += d_terms[d_row + i], weight += d_terms[2 * d_row + i];
        }
        steady = Complex(real / (weight + TINY) + LEAST_GAIN, imag / (weight + TINY));
        d_steady_misfit =
            power(steady) * weight - 2 * (steady.real() * real + steady.imag() * imag);
    }

    // Each gain from the neighbours alone; gives how much better than the steady one they predict.
    MULTIVERSIONED
    double follow(Index reach, Complex* gains) const
    {
        Sum misfit;
        for (Index i = 0; i < d_count; i += LANES) {
            Vector own[3], around[3];
            for (int part = 0; part < 3; ++part) {
                const Index at = part * d_row + d_margin + i;
                for (int lane = 0; lane < LANES; ++lane)
                    around[part][lane] =
                        d_totals[at + lane + reach + 1] - d_totals[at + lane - reach];
                around[part] -= own[part] = load(&d_terms[at]);
            }
            const Lanes gain = Lanes{ around[0] + steady.real(), around[1] + steady.imag() } *
                               (1 / (around[2] + 1));
            misfit += gain.power() * own[2] - 2 * (gain.real * own[0] + gain.imag * own[1]);
            gain.put(gains + i, d_count - i);
        }
        return d_steady_misfit - misfit.value();
    }

private:
    Index d_count, d_margin, d_row;
    std::unique_ptr<float[]> d_terms;
    std::unique_ptr<double[]> d_totals;
    double d_steady_misfit;

    MULTIVERSIONED
    void multiply(const Belief& belief)
    {
        for (Index i = 0; i < d_count; i += LANES) {
            const Index left = d_count - i;
            const Vector trust = load(belief.trust + i, left);
            const Lanes product = Lanes::of(belief.output + i, left) *
                                  Lanes::of(belief.mean + i, left).conjugate() * trust;
            float* terms = &d_terms[d_margin + i];
            store(terms, product.real), store(terms + d_row, product.imag);
            store(terms + 2 * d_row, load(belief.mean_power + i, left) * trust);
        }
    }
};

// The best reach, or 0 if the steady gain, which is then the first of `gains`, does as well.
Index follow_gain(const Belief& belief, std::vector<Index> reaches, Complex* gains)
{
    const auto is_unfit = [&](Index reach) { return reach < 1 || 3 * reach >= belief.count; };
    reaches.erase(std::remove_if(reaches.begin(), reaches.end(), is_unfit), reaches.end());
    const Products products(
        belief, reaches.empty() ? 0 : *std::max_element(reaches.begin(), reaches.end()));
    Index best = 0;
    double most = reaches.empty()
                      ? 0
                      : CLEAR_MARGIN * belief.count * error_power(belief, &products.steady, 0);
    for (Index reach : reaches)
        if (const double gained = products.follow(reach, gains); gained > most)
            most = gained, best = reach;
    if (!best)
        gains[0] = products.steady;
    else if (best != reaches.back())
        products.follow(best, gains);
    return best;
}

// Symbols as a model sees them: points + noise = (the equalizer's output) / gains.
struct Refinement {
    Values taps, gains; // one gain, or one a symbol
    Index reach;        // symbols to each side over which the gain holds; 0 for all
    float noise;
    Values output = {}, symbols = {}, mean = {};
    std::vector<float> mean_power = {}, trust = {};
    double negentropy = 0; // nats by which the points explain the symbols better than a Gaussian

    Belief belief(const Values& of) const
    {
        return { of.data(), mean.data(), mean_power.data(), trust.data(), Index(of.size()) };
    }
    Lanes gains_at(Index i) const
    {
        return reach ? Lanes::of(&gains[i], gains.size() - i)
                     : Lanes{ Vector{} + 1, Vector{} } * gains[0];
    }
};

// The nats that it takes to describe the gains, which could otherwise carry any signal.
double wander_penalty(const Refinement& fit)
{
    const Index span = 2 * fit.reach + 1;
    double nats = 0;
    for (Index i = span; fit.reach && i < Index(fit.gains.size()); i += span) {
        const Complex before = fit.gains[i - span];
        const float step = std::min(power(fit.gains[i] - before) / (power(before) + TINY), 4.0f);
        nats += 1 + std::log(1 + step * span / (2 * fit.noise));
    }
    return nats;
}

// If it is real, the symbols have no imaginary part at all, not even noise.
struct Refiner {
    BlockEqualizer& equalizer;
    Mixture mixture; // its noise is the least
    bool is_real;

    // Fills in all that follows from the output, the gains and the noise.
    MULTIVERSIONED
    void weigh(Refinement& fit) const
    {
        const Index count = equalizer.count;
        fit.symbols.resize(count), fit.mean.resize(count);
        fit.mean_power.resize(count), fit.trust.resize(count);
        Sum energy;
        for (Index i = 0; i < count; i += LANES) {
            const Lanes gain = fit.gains_at(i);
            const Lanes symbols = Lanes::of(&fit.output[i], count - i) * gain.conjugate() *
                                  (1 / (gain.power() + TINY));
            symbols.put(&fit.symbols[i], count - i), energy += symbols.power();
        }
        Mixture noisy = mixture;
        noisy.noise = fit.noise = std::max(mixture.noise, fit.noise);
        const double likelihood = weigh_points(fit.symbols.data(), count, noisy,
                                               { room_for<float>(count).get(), fit.mean.data(),
                                                 fit.mean_power.data(), fit.trust.data() });
        const double spread = energy.value() / count + TINY, unit = 1 + std::log(TAU / 2);
        const double gaussian =
            is_real ? (unit + std::log(TAU * spread * fit.noise)) / 2 : unit + std::log(spread);
        fit.negentropy = likelihood + count * gaussian - wander_penalty(fit);
    }

    // Least squares would also shrink the output, which the gains then have to undo; so the errors
    // lose their part along the symbols.
    MULTIVERSIONED
    void find_errors(const Refinement& fit, Values& errors) const
    {
        const Index count = equalizer.count;
        const Complex mean =
            std::accumulate(mixture.points, mixture.points + mixture.order, Complex()) /
            float(mixture.order);
        const auto parts = [&](Index i) {
            const Lanes symbols = Lanes::of(&fit.symbols[i], count - i);
            return std::pair((Lanes::of(&fit.mean[i], count - i) - symbols) *
                                 load(&fit.trust[i], count - i),
                             Lanes{ symbols.real - mean.real(), symbols.imag - mean.imag() });
        };
        Vector along = {}, energy = {};
        for (Index i = 0; i < count; i += LANES) {
            const auto [error, varying] = parts(i);
            along += (error * varying.conjugate()).real;
            energy += first_lanes(varying.power(), count - i);
        }
        const float shrinking = sum_lanes(along) / (sum_lanes(energy) + TINY);
        errors.resize(count);
        for (Index i = 0; i < count; i += LANES) {
            const auto [error, varying] = parts(i);
            ((error - varying * shrinking) * fit.gains_at(i)).put(&errors[i], count - i);
        }
    }

    void improve(const Refinement& fit, float step, const std::vector<Index>& reaches,
                 Refinement& next) const
    {
        next.taps = fit.taps;
        if (step) {
            find_errors(fit, next.symbols);
            equalizer.correct(next.taps, next.symbols, step);
            equalizer.apply(next.taps, next.output);
        } else {
            next.output = fit.output;
        }
        const Belief belief = fit.belief(next.output);
        next.gains.resize(belief.count);
        next.reach = follow_gain(belief, reaches, next.gains.data());
        next.gains.resize(next.reach ? belief.count : 1);
        next.noise = error_power(belief, next.gains.data(), next.reach > 0) * (1 + is_real);
        weigh(next);
    }

    void iterate(Refinement& fit, bool frees_taps) const
    {
        equalizer.apply(fit.taps, fit.output);
        weigh(fit);
        const double settled = SETTLED_NATS * (1 + equalizer.count / 1000.0);
        Refinement trial = {};
        float step = 1;
        for (int iteration = 0; iteration < MOST_REFINEMENTS / (frees_taps ? 1 : 4); ++iteration) {
            improve(fit, frees_taps * step,
                    iteration % 4 == frees_taps ? STEADY_REACHES : std::vector{ fit.reach }, trial);
            const double gained = trial.negentropy - fit.negentropy;
            if (gained > 0)
                std::swap(fit, trial);
            if (!(gained >= settled) && (gained > 0 || step == 1 || !frees_taps))
                break;
            step = gained > 0 ? std::min(1.6f * step, LONGEST_TAP_STEP) : 1;
        }
    }
};

} // namespace

void bind_refinement(py::module_& module)
{
    module.def("refine", [](BlockEqualizer& equalizer, Array<Complex> points, bool is_real,
                            float least_noise, float outlier_share, float outlier_power,
                            Array<Complex> taps, Array<Complex> gains, Index reach, float noise,
                            bool frees_taps) {
        if (!points.size() || reach < 0 || gains.size() != (reach ? equalizer.count : 1))
            throw py::value_error("a fit needs points, and one gain or one a symbol");
        const Refiner refiner = { equalizer,
                                  { points.data(), points.size(), least_noise, outlier_share,
                                    outlier_power },
                                  is_real };
        Refinement fit = {
            equalizer.taps_from(taps), { gains.data(), gains.data() + gains.size() }, reach, noise
        };
        released([&] { refiner.iterate(fit, frees_taps); });
        const Complex unity = 1;
        return py::make_tuple(as_array(fit.taps), as_array(fit.gains), fit.reach, fit.noise,
                              as_array(fit.symbols),
                              error_power(fit.belief(fit.symbols), &unity, 0), fit.negentropy);
    });
}

} // namespace umid
