// From soft symbols to the nearest point, to soft bits, and to the posterior over points.
#include "mixture.h"

namespace umid {
namespace {

constexpr int MOST_BITS = 10;
constexpr float FAR = 1e30f, FARTHEST_OUTLIER_NATS = 20;

inline Vector squared_distance(const Lanes& symbols, Complex point)
{
    const Vector across = symbols.real - point.real(), up = symbols.imag - point.imag();
    return across * across + up * up;
}

} // namespace

MULTIVERSIONED
void nearest(const Complex* symbols, Index count, const Complex* points, Index order,
             int32_t* indices)
{
    for (Index start = 0; start < count; start += LANES) {
        const Lanes batch = Lanes::of(symbols + start, count - start);
        Vector least = Vector{} + FAR, which = {};
        for (Index point = 0; point < order; ++point) {
            const Vector distance = squared_distance(batch, points[point]);
            which = distance < least ? Vector{} + float(point) : which;
            least = distance < least ? distance : least;
        }
        store(reinterpret_cast<float*>(indices + start), (Vector)truncated(which), count - start);
    }
}

namespace {

// Max-log ratios of the last BITS bits. With the points in label order, the distances for one
// value of the last bit are every other one; taking the lesser of each pair then leaves the same
// problem, one bit shorter. What is left at the end goes to `lesser`.
template <int BITS, typename Distance>
void peel_bits(Distance distance, int labels, Vector* lesser, Vector* last_ratio)
{
    Vector zeros[BITS], ones[BITS];
    for (int bit = 0; bit < BITS; ++bit)
        zeros[bit] = ones[bit] = Vector{} + FAR;
    for (int first = 0; first < labels; first += 1 << BITS) {
        Vector distances[1 << BITS];
        for (int label = 0; label < 1 << BITS; ++label)
            distances[label] = distance(first + label);
        for (int bit = 0; bit < BITS; ++bit)
            for (int pair = 0; pair < 1 << (BITS - 1 - bit); ++pair) {
                const Vector even = distances[2 * pair], odd = distances[2 * pair + 1];
                zeros[bit] = smaller(even, zeros[bit]), ones[bit] = smaller(odd, ones[bit]);
                distances[pair] = smaller(even, odd);
            }
        lesser[first >> BITS] = distances[0];
    }
    for (int bit = 0; bit < BITS; ++bit)
        last_ratio[-bit] = zeros[bit] - ones[bit];
}

// Two bits at a time stay in the registers.
template <typename Distance>
void peel(Distance distance, int width, Vector* ratios)
{
    Vector lesser[1 << (MOST_BITS - 2)];
    const auto stage = [&](auto of) {
        width > 1 ? peel_bits<2>(of, 1 << width, lesser, ratios + width - 1)
                  : peel_bits<1>(of, 1 << width, lesser, ratios + width - 1);
        width -= 2;
    };
    for (stage(distance); width > 0;)
        stage([&](int label) { return lesser[label]; });
}

// Whether the first half of each label gives the real part and the rest the imaginary one.
bool is_grid(const Complex* by_label, int width)
{
    const int low_bits = (1 << width / 2) - 1;
    for (int label = 0; label < 1 << width; ++label) {
        const Complex crossing = { by_label[label & ~low_bits].real(),
                                   by_label[label & low_bits].imag() };
        if (width % 2 || power(by_label[label] - crossing) > 1e-12f)
            return false;
    }
    return true;
}

MULTIVERSIONED
void soft_bits(const Complex* symbols, Index count, const Complex* by_label, int width, float noise,
               float* ratios)
{
    // The symbol's own power is in every distance, so it is left out. Along a row or a column of
    // a grid, so is the part across it.
    float powers[1 << MOST_BITS];
    for (int label = 0; label < 1 << width; ++label)
        powers[label] = power(by_label[label]) / noise;
    const int rail = width > 2 && is_grid(by_label, width) ? width / 2 : 0;
    Vector by_bit[MOST_BITS] = {};
    for (Index start = 0; start < count; start += LANES) {
        const Index left = count - start;
        const Lanes batch = Lanes::of(symbols + start, left) * (2 / noise);
        const auto across = [&](int label) {
            return powers[label] - batch.real * by_label[label].real();
        };
        const auto up = [&](int label) { return batch.imag * by_label[label].imag(); };
        if (width == 2) {
            // So few points stay in the registers.
            const auto to = [&](int label) { return across(label) - up(label); };
            const Vector d00 = to(0), d01 = to(1), d10 = to(2), d11 = to(3);
            by_bit[0] = smaller(d00, d01) - smaller(d10, d11);
            by_bit[1] = smaller(d00, d10) - smaller(d01, d11);
        } else if (rail) {
            peel([&](int column) { return across(column << rail); }, rail, by_bit);
            peel([&](int row) { return powers[row] - up(row); }, rail, by_bit + rail);
        } else {
            peel([&](int label) { return across(label) - up(label); }, width, by_bit);
        }
        float* to = ratios + start * width;
        if (width == 1)
            store(to, by_bit[0], left);
        if (width == 2)
            Lanes{ by_bit[0], by_bit[1] }.put(reinterpret_cast<Complex*>(to), left);
        for (int bit = 0; width > 2 && bit < width; ++bit)
            for (int lane = 0; lane < LANES; ++lane)
                if (lane < left)
                    to[lane * width + bit] = by_bit[bit][lane];
    }
}

} // namespace

MULTIVERSIONED
double weigh_points(const Complex* symbols, Index count, const Mixture& mixture,
                    const Posterior& to)
{
    const float sharpness = 1 / mixture.noise, pi = TAU / 2;
    const float height = (1 - mixture.outlier_share) * sharpness / (mixture.order * pi);
    const float outlier_height = mixture.outlier_share / (pi * mixture.outlier_power);
    Sum likelihood;
    for (Index start = 0; start < count; start += LANES) {
        const Index left = count - start;
        const Lanes batch = Lanes::of(symbols + start, left);
        Vector least = Vector{} + FAR, sum = {}, energy = {};
        Lanes mean = {};
        for (Index point = 0; point < mixture.order; ++point)
            least = smaller(squared_distance(batch, mixture.points[point]), least);
        for (Index point = 0; point < mixture.order; ++point) {
            const Complex at = mixture.points[point];
            const Vector weight = decay((least - squared_distance(batch, at)) * sharpness);
            sum += weight, energy += weight * power(at);
            mean.real += weight * at.real(), mean.imag += weight * at.imag();
        }
        const Vector inlier = decay(-least * sharpness) * sum * height;
        const Vector spread =
            smaller(batch.power() * (1 / mixture.outlier_power), Vector{} + FARTHEST_OUTLIER_NATS);
        const Vector density = inlier + decay(-spread) * outlier_height, logs = logarithm(density);
        likelihood += first_lanes(logs, left);
        store(to.log_density + start, logs, left);
        (mean * (1 / sum)).put(to.mean + start, left);
        store(to.mean_power + start, energy * (1 / sum), left);
        store(to.trust + start, inlier / density, left);
    }
    return likelihood.value();
}

void bind_decisions(py::module_& module)
{
    module.def("weigh_points", [](Array<Complex> symbols, Array<Complex> points, float noise,
                                  float outlier_share, float outlier_power) {
        const Index count = symbols.size();
        Array<float> log_density(count), mean_power(count), trust(count);
        Array<Complex> mean(count);
        const double likelihood =
            released(weigh_points, symbols.data(), count,
                     Mixture{ points.data(), points.size(), noise, outlier_share, outlier_power },
                     Posterior{ log_density.mutable_data(), mean.mutable_data(),
                                mean_power.mutable_data(), trust.mutable_data() });
        return py::make_tuple(likelihood, log_density, mean, mean_power, trust);
    });
    module.def("nearest", [](Array<Complex> symbols, Array<Complex> points) {
        Array<int32_t> indices(symbols.size());
        released(nearest, symbols.data(), symbols.size(), points.data(), points.size(),
                 indices.mutable_data());
        return indices;
    });
    module.def("soft_bits", [](Array<Complex> symbols, Array<Complex> points, Array<int32_t> labels,
                               int width, float noise) {
        if (width < 1 || width > MOST_BITS || labels.size() != points.size())
            throw py::value_error("soft bits need one label a point, of 1 to 10 bits");
        if (!(noise > 0))
            throw py::value_error("soft bits need some noise");
        // Labels without a point lie too far away to be chosen.
        std::vector<Complex> by_label(1 << width, Complex(1e6f, 0));
        for (Index i = 0; i < points.size(); ++i)
            by_label.at(labels.at(i)) = points.at(i);
        Array<float> ratios(symbols.size() * width);
        released(soft_bits, symbols.data(), symbols.size(), by_label.data(), width, noise,
                 ratios.mutable_data());
        return ratios;
    });
}

} // namespace umid
