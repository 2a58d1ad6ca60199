// What is done to every sample: powers and phases, mixing, and filtering.
#include "bank.h"

namespace umid {

MULTIVERSIONED
void mix(const Complex* from, Complex* to, Index count, double frequency, double cycles)
{
    // One exact phasor a run, times a table, keeps the error from growing along the stream.
    constexpr Index RUN = 256, PARTS = LANES / 2;
    constexpr Vector SIGNS = { -1, 1, -1, 1, -1, 1, -1, 1 };
    Vector reals[RUN / PARTS], imags[RUN / PARTS];
    frequency -= std::rint(frequency);
    for (Index i = 0; i < std::min(RUN, count); i += LANES) {
        const float first = frequency * i - std::rint(frequency * i);
        const Lanes turns = phasors(first + LANE_NUMBERS * float(frequency));
        reals[i / PARTS] = picked<0, 0, 1, 1, 2, 2, 3, 3>(turns.real);
        reals[i / PARTS + 1] = picked<4, 4, 5, 5, 6, 6, 7, 7>(turns.real);
        imags[i / PARTS] = picked<0, 0, 1, 1, 2, 2, 3, 3>(turns.imag) * SIGNS;
        imags[i / PARTS + 1] = picked<4, 4, 5, 5, 6, 6, 7, 7>(turns.imag) * SIGNS;
    }
    const auto turned = [](Vector v, Vector real, Vector imag) {
        return v * real + picked<1, 0, 3, 2, 5, 4, 7, 6>(v) * imag;
    };
    for (Index start = 0; start < count; start += RUN) {
        const Complex base = phasor(cycles + frequency * start);
        const Vector real = Vector{} + base.real(), imag = SIGNS * base.imag();
        const Index length = std::min(RUN, count - start), whole = length / PARTS;
        const float* source = reinterpret_cast<const float*>(from + start);
        float* target = reinterpret_cast<float*>(to + start);
        for (Index i = 0; i < whole; ++i, source += LANES, target += LANES) {
            __builtin_prefetch(source + 2 * RUN, 0, 0);
            store(target, turned(turned(load(source), reals[i], imags[i]), real, imag));
        }
        if (const Index left = 2 * (length % PARTS)) {
            const Vector last = turned(load(source, left), reals[whole], imags[whole]);
            store(target, turned(last, real, imag), left);
        }
    }
}

namespace {

MULTIVERSIONED
void interpolate(const Complex* samples, Index length, const Bank& bank, double first, double step,
                 Complex* output, Index count)
{
    bank.run(samples, length, first, step, output, count);
}

MULTIVERSIONED
void powers(const Complex* samples, float* output, Index count)
{
    for (Index i = 0; i < count; i += LANES)
        store(output + i, Lanes::of(samples + i, count - i).power(), count - i);
}

MULTIVERSIONED
void angles(const Complex* samples, float* cycles, Index count)
{
    for (Index i = 0; i < count; i += LANES)
        store(cycles + i, Lanes::of(samples + i, count - i).cycles(), count - i);
}

MULTIVERSIONED
void unit_phasors(const double* cycles, Complex* output, Index count)
{
    constexpr Index RUN = 256;
    float rests[RUN];
    for (Index start = 0; start < count; start += RUN) {
        const Index length = std::min(RUN, count - start);
        for (Index i = 0; i < length; ++i)
            rests[i] = cycles[start + i] - std::rint(cycles[start + i]);
        for (Index i = 0; i < length; i += LANES)
            phasors(load(rests + i, length - i)).put(output + start + i, length - i);
    }
}

MULTIVERSIONED
void correct(const Complex* samples, Complex offset, Complex imbalance, Complex* output,
             Index count)
{
    for (Index i = 0; i < count; i += LANES) {
        const Lanes raw = Lanes::of(samples + i, count - i);
        const Lanes centred = { raw.real - offset.real(), raw.imag - offset.imag() };
        (centred - centred.conjugate() * imbalance).put(output + i, count - i);
    }
}

MULTIVERSIONED
void ramp(const float* values, float gain, float offset, float lowest, float highest, float* output,
          Index count)
{
    for (Index i = 0; i < count; ++i)
        output[i] = std::min(std::max(values[i] * gain + offset, lowest), highest);
}

// As dsp.resampling.filter_bank lays it out, of an even response with `steps` values a sample.
MULTIVERSIONED
void tabulate(const float* shape, Index length, double steps, float gain, Index half, Index phases,
              float* bank)
{
    constexpr Vector TWICE = { 0, 0, 1, 1, 2, 2, 3, 3 };
    for (Index phase = 0; phase <= phases; ++phase)
        for (Index tap = 1 - half; tap <= half; tap += LANES / 2, bank += LANES) {
            const Vector delay = (float(phase) / phases - tap - TWICE) * float(steps);
            const Whole at =
                truncated(smaller(larger(delay, -delay) + 0.5f, Vector{} + float(length - 1)));
            const float a = shape[at[0]], b = shape[at[2]], c = shape[at[4]], d = shape[at[6]];
            store(bank, Vector{ a, a, b, b, c, c, d, d } * gain);
        }
}

template <typename To, typename From>
auto each(void (*kernel)(const From*, To*, Index))
{
    return [kernel](Array<From> values) {
        auto output = shaped_like<To>(values);
        kernel(values.data(), output.mutable_data(), values.size());
        return output;
    };
}

} // namespace

void bind_filters(py::module_& module)
{
    module.def("power", each(powers));
    module.def("cycles", each(angles));
    module.def("phasors", each(unit_phasors));
    module.def("ramp", [](Array<float> values, float gain, float offset, float lowest,
                          float highest) {
        auto output = shaped_like<float>(values);
        ramp(values.data(), gain, offset, lowest, highest, output.mutable_data(), values.size());
        return output;
    });
    module.def(
        "even_bank", [](Array<float> shape, double steps, float gain, Index half, Index phases) {
            if (!shape.size() || !(steps > 0 && std::isfinite(steps)) || half < 1 || half % 2 ||
                phases < 1)
                throw py::value_error("a bank needs a shape, a step, taps in fours and phases");
            Array<float> bank({ phases + 1, 4 * half });
            tabulate(shape.data(), shape.size(), steps, gain, half, phases, bank.mutable_data());
            return bank;
        });
    module.def("correct", [](Array<Complex> samples, Complex offset, Complex imbalance) {
        Array<Complex> output(samples.size());
        released(correct, samples.data(), offset, imbalance, output.mutable_data(), samples.size());
        return output;
    });
    module.def("mix", [](Array<Complex> samples, double frequency, double cycles) {
        Array<Complex> output(samples.size());
        released(mix, samples.data(), output.mutable_data(), samples.size(), frequency, cycles);
        return output;
    });
    module.def("interpolate", [](Array<Complex> samples, Array<float> table, double first,
                                 double step, Index count) {
        if (!std::isfinite(first + step))
            throw py::value_error("positions must be finite");
        Array<Complex> output(count);
        released(interpolate, samples.data(), samples.size(), Bank(table), first, step,
                 output.mutable_data(), count);
        return output;
    });
}

} // namespace umid
