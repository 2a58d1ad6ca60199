// From soft symbols to the nearest point, to soft bits, and to the posterior over points.
#include "common.h"

namespace umid {
namespace {

constexpr int MOST_BITS = 10;
constexpr float FAR = 1e30f;

struct Batch {
    Vector real = {}, imag = {};
    Index count;

    Batch(const Complex* symbols, Index left) : count(std::min<Index>(LANES, left))
    {
        for (Index lane = 0; lane < count; ++lane) {
            real[lane] = symbols[lane].real();
            imag[lane] = symbols[lane].imag();
        }
    }

    Vector squared_distance(Complex point) const
    {
        const Vector across = real - point.real(), up = imag - point.imag();
        return across * across + up * up;
    }
};

} // namespace

MULTIVERSIONED
void nearest(const Complex* symbols, Index count, const Complex* points, Index order,
             int32_t* indices)
{
    for (Index start = 0; start < count; start += LANES) {
        const Batch batch(symbols + start, count - start);
        Vector least = Vector{} + FAR, which = {};
        for (Index point = 0; point < order; ++point) {
            const Vector distance = batch.squared_distance(points[point]);
            which = distance < least ? Vector{} + float(point) : which;
            least = distance < least ? distance : least;
        }
        for (Index lane = 0; lane < batch.count; ++lane)
            indices[start + lane] = which[lane];
    }
}

namespace {

// Max-log ratios. With the points in label order, the distances for one value of the last bit
// are every other one; taking the lesser of each pair then leaves the same problem, one bit shorter.
MULTIVERSIONED
void soft_bits(const Complex* symbols, Index count, const Complex* by_label, int width,
               float noise, float* ratios)
{
    Vector distances[1 << MOST_BITS];
    for (Index start = 0; start < count; start += LANES) {
        const Batch batch(symbols + start, count - start);
        for (int label = 0; label < 1 << width; ++label)
            distances[label] = batch.squared_distance(by_label[label]);
        for (int bit = width - 1; bit >= 0; --bit) {
            Vector zero = Vector{} + FAR, one = zero;
            for (int pair = 0; pair < 1 << bit; ++pair) {
                const Vector even = distances[2 * pair], odd = distances[2 * pair + 1];
                zero = even < zero ? even : zero;
                one = odd < one ? odd : one;
                distances[pair] = even < odd ? even : odd;
            }
            const Vector ratio = (zero - one) * (1 / noise);
            for (Index lane = 0; lane < batch.count; ++lane)
                ratios[(start + lane) * width + bit] = ratio[lane];
        }
    }
}

// The density at a symbol is exp(-least / noise) * sum / (order * pi * noise).
MULTIVERSIONED
void weigh_points(const Complex* symbols, Index count, const Complex* points, Index order,
                  float noise, float* leasts, float* sums, Complex* means, float* powers)
{
    for (Index start = 0; start < count; start += LANES) {
        const Batch batch(symbols + start, count - start);
        Vector least = Vector{} + FAR, sum = {}, real = {}, imag = {}, energy = {};
        for (Index point = 0; point < order; ++point) {
            const Vector distance = batch.squared_distance(points[point]);
            least = distance < least ? distance : least;
        }
        for (Index point = 0; point < order; ++point) {
            const Complex at = points[point];
            const Vector weight = decay((least - batch.squared_distance(at)) * (1 / noise));
            sum += weight;
            real += weight * at.real();
            imag += weight * at.imag();
            energy += weight * power(at);
        }
        real /= sum, imag /= sum, energy /= sum;
        for (Index lane = 0; lane < batch.count; ++lane) {
            leasts[start + lane] = least[lane];
            sums[start + lane] = sum[lane];
            means[start + lane] = { real[lane], imag[lane] };
            powers[start + lane] = energy[lane];
        }
    }
}

} // namespace

void bind_decisions(py::module_& module)
{
    module.def("weigh_points", [](Array<Complex> symbols, Array<Complex> points, float noise) {
        const Index count = symbols.size();
        Array<float> leasts(count), sums(count), powers(count);
        Array<Complex> means(count);
        {
            py::gil_scoped_release released;
            weigh_points(symbols.data(), count, points.data(), points.size(), noise,
                         leasts.mutable_data(), sums.mutable_data(), means.mutable_data(),
                         powers.mutable_data());
        }
        return py::make_tuple(leasts, sums, means, powers);
    });
    module.def("nearest", [](Array<Complex> symbols, Array<Complex> points) {
        Array<int32_t> indices(symbols.size());
        int32_t* to = indices.mutable_data();
        {
            py::gil_scoped_release released;
            nearest(symbols.data(), symbols.size(), points.data(), points.size(), to);
        }
        return indices;
    });
    module.def("soft_bits", [](Array<Complex> symbols, Array<Complex> points,
                               Array<int32_t> labels, int width, float noise) {
        if (width < 1 || width > MOST_BITS || labels.size() != points.size())
            throw py::value_error("soft bits need one label a point, of 1 to 10 bits");
        // Labels without a point lie too far away to be chosen.
        std::vector<Complex> by_label(1 << width, Complex(1e6f, 0));
        for (Index i = 0; i < points.size(); ++i)
            by_label.at(labels.at(i)) = points.at(i);
        Array<float> ratios(symbols.size() * width);
        float* to = ratios.mutable_data();
        {
            py::gil_scoped_release released;
            soft_bits(symbols.data(), symbols.size(), by_label.data(), width, noise, to);
        }
        return ratios;
    });
}

} // namespace umid
