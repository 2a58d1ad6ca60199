// Loops that act on one symbol at a time: carrier recovery, and decision feedback.
#include "common.h"
#include "loop.h"

namespace umid {
namespace {

// One wild symbol may move the loop no further than an error of this many radians would.
constexpr float LARGEST_ERROR = 100;

Complex decide(Complex symbol, const Complex* points, Index order)
{
    return *std::min_element(points, points + order, [symbol](Complex a, Complex b) {
        return power(symbol - a) < power(symbol - b);
    });
}

class PhaseLoop
{
public:
    PhaseLoop(Array<Complex> points, int exponent, Complex weight, double bandwidth, int order)
        : d_points(points.data(), points.data() + points.size()), d_exponent(exponent),
          d_weight(weight)
    {
        if (d_points.empty())
            throw py::value_error("a carrier loop needs points");
        d_loop.set_bandwidth(bandwidth);
        if (order == 1)
            d_loop.proportional = 4 * bandwidth, d_loop.integral = 0;
    }

    py::tuple run(Array<Complex> symbols)
    {
        const Index count = symbols.size();
        Array<Complex> turned(count);
        Array<double> phases(count);
        Array<float> errors(count);
        {
            py::gil_scoped_release unlocked;
            follow(symbols.data(), count, turned.mutable_data(), phases.mutable_data(),
                   errors.mutable_data());
        }
        return py::make_tuple(turned, phases, errors);
    }

private:
    Loop d_loop; // in radians
    std::vector<Complex> d_points;
    int d_exponent;
    Complex d_weight;

    float detect(Complex symbol) const
    {
        if (!d_exponent)
            return times(symbol, std::conj(decide(symbol, d_points.data(), d_points.size())))
                .imag();
        Complex raised = d_weight;
        for (int factor = 0; factor < d_exponent; ++factor)
            raised = times(raised, symbol);
        return raised.imag();
    }

    void follow(const Complex* symbols, Index count, Complex* turned, double* phases, float* errors)
    {
        for (Index k = 0; k < count; ++k) {
            phases[k] = d_loop.value;
            turned[k] = times(symbols[k], phasor(-d_loop.value / TAU));
            const float error = detect(turned[k]);
            errors[k] = std::isfinite(error) ? std::clamp(error, -LARGEST_ERROR, LARGEST_ERROR) : 0;
            d_loop.advance(errors[k]);
        }
    }
};

py::tuple feed_back(Array<Complex> symbols, Array<Complex> points, Array<Complex> taps,
                    Array<Complex> recent)
{
    if (points.size() == 0 || recent.size() != taps.size())
        throw py::value_error("feedback needs points, and one past decision for each tap");
    const Index count = symbols.size(), length = taps.size(), order = points.size();
    std::vector<Complex> decisions(recent.data(), recent.data() + length);
    Array<Complex> cleaned(count, symbols.data());
    Complex* to = cleaned.mutable_data();
    const Complex *weights = taps.data(), *choices = points.data();
    {
        py::gil_scoped_release unlocked;
        for (Index k = 0; k < count; ++k) {
            for (Index i = 0; i < length; ++i)
                to[k] -= times(weights[i], decisions[k + length - 1 - i]);
            decisions.push_back(decide(to[k], choices, order));
        }
    }
    return py::make_tuple(cleaned, Array<Complex>(length, decisions.data() + count));
}

} // namespace

void bind_feedback(py::module_& module)
{
    py::class_<PhaseLoop>(module, "PhaseLoop")
        .def(py::init<Array<Complex>, int, Complex, double, int>())
        .def("run", &PhaseLoop::run);
    module.def("feed_back", &feed_back);
}

} // namespace umid
