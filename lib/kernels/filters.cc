// Mixing, and filtering at fractional positions.
#include "common.h"

namespace umid {

MULTIVERSIONED
void mix(const Complex* from, Complex* to, Index count, double frequency, double cycles)
{
    // One exact phasor a run, times a table, keeps the error from growing along the stream.
    constexpr Index RUN = 128;
    Complex table[RUN];
    const std::complex<double> turn = std::polar(1.0, TAU * frequency);
    std::complex<double> turned = 1;
    for (Index i = 0; i < std::min(RUN, count); ++i, turned *= turn)
        table[i] = turned;
    for (Index start = 0; start < count; start += RUN) {
        const Complex base = phasor(cycles + frequency * start);
        const Index length = std::min(RUN, count - start);
#pragma omp simd
        for (Index i = 0; i < length; ++i)
            to[start + i] = times(from[start + i], times(base, table[i]));
    }
}

namespace {

MULTIVERSIONED
void interpolate(const Complex* samples, Index length, const Bank& bank, double first,
                 double step, Complex* output, Index count)
{
    bank.run(samples, length, first, step, output, count);
}

MULTIVERSIONED
void powers(const Complex* samples, float* output, Index count)
{
#pragma omp simd
    for (Index i = 0; i < count; ++i)
        output[i] = power(samples[i]);
}

} // namespace

void bind_filters(py::module_& module)
{
    module.def("power", [](Array<Complex> samples) {
        Array<float> output(std::vector<Index>(samples.shape(), samples.shape() + samples.ndim()));
        powers(samples.data(), output.mutable_data(), samples.size());
        return output;
    });
    module.def("mix", [](Array<Complex> samples, double frequency, double cycles) {
        Array<Complex> output(samples.size());
        Complex* to = output.mutable_data();
        {
            py::gil_scoped_release released;
            mix(samples.data(), to, samples.size(), frequency, cycles);
        }
        return output;
    });
    module.def("interpolate", [](Array<Complex> samples, Array<float> table, double first,
                                 double step, Index count) {
        if (!std::isfinite(first + step))
            throw py::value_error("positions must be finite");
        const Bank bank(table);
        Array<Complex> output(count);
        Complex* to = output.mutable_data();
        {
            py::gil_scoped_release released;
            interpolate(samples.data(), samples.size(), bank, first, step, to, count);
        }
        return output;
    });
}

} // namespace umid
