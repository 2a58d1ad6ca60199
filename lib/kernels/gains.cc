// A channel's gain, steady or wandering, from symbols and the points that they are believed to be.
#include "common.h"

namespace umid {
namespace {

constexpr float LEAST_GAIN = 1e-6f;
// A soft decision follows its own symbol, so a wandering gain must win by this part of the noise.
constexpr double CLEAR_MARGIN = 0.01;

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

Belief belief_of(const Array<Complex>& output, const Array<Complex>& mean,
                 const Array<float>& mean_power, const Array<float>& trust)
{
    if (mean.size() != output.size() || mean_power.size() != output.size() ||
        trust.size() != output.size())
        throw py::value_error("a belief needs one value of each kind a symbol");
    return { output.data(), mean.data(), mean_power.data(), trust.data(), output.size() };
}

} // namespace

void bind_gains(py::module_& module)
{
    module.def("error_power", [](Array<Complex> symbols, Array<Complex> mean,
                                 Array<float> mean_power, Array<float> trust) {
        const Complex unity = 1;
        return error_power(belief_of(symbols, mean, mean_power, trust), &unity, 0);
    });
    module.def("follow_gain", [](Array<Complex> output, Array<Complex> mean,
                                 Array<float> mean_power, Array<float> trust,
                                 const std::vector<Index>& reaches) {
        const Belief belief = belief_of(output, mean, mean_power, trust);
        Array<Complex> gains(std::max<Index>(belief.count, 1));
        const Index reach = released(follow_gain, belief, reaches, gains.mutable_data());
        const double noise = error_power(belief, gains.data(), reach > 0);
        return py::make_tuple(gains[py::slice(0, reach ? belief.count : 1, 1)], reach, noise);
    });
}

} // namespace umid
