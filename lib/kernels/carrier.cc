// A signal around its carrier: the sidebands in phase and in quadrature, or amplitude and angle.
#include "fourier.h"

namespace umid {
namespace {

// Turns each sample back by a phase that is known at first + i / rate, and is a line beyond.
MULTIVERSIONED
void unwind(const Complex* samples, Index count, const double* cycles, Index known, double first,
            double rate, Complex* output)
{
    constexpr Index RUN = 256;
    float rests[RUN];
    for (Index start = 0; start < count; start += RUN) {
        const int length = std::min(RUN, count - start), last = std::max<Index>(known - 2, 0);
        const auto fill = [&](auto phase_of) {
            for (int i = 0; i < length; ++i)
                rests[i] = std::rint(phase_of(i)) - phase_of(i);
        };
        if (first == 0 && rate == 1 && known >= count)
            fill([&](int i) { return cycles[start + i]; });
        else
            fill([&](int i) {
                const double place = (start - first + i) * rate;
                const int at = std::clamp<int>(place, 0, last);
                return cycles[at] + (place - at) * (cycles[at + (known > 1)] - cycles[at]);
            });
        for (Index i = 0; i < length; i += LANES)
            (Lanes::of(samples + start + i, length - i) * phasors(load(rests + i, length - i)))
                .put(output + start + i, length - i);
    }
}

// The periodograms of the real and the imaginary part, from the first bin above zero, once the
// samples have lost their mean and been turned. The taper is Hann's, with unit power.
MULTIVERSIONED
void rail_spectra(const Complex* samples, Index count, Complex mean, Complex turn, bool is_tapered,
                  Index size, Index pairs, float* rails)
{
    const auto room = room_for<float>(2 * (count + size));
    Complex *varying = reinterpret_cast<Complex*>(room.get()), *bins = varying + count;
    for (Index i = 0; i < count; i += LANES) {
        const Lanes batch = Lanes::of(samples + i, count - i);
        Lanes turned = Lanes{ batch.real - mean.real(), batch.imag - mean.imag() } * turn;
        if (is_tapered)
            turned = turned * ((1 - phasors((LANE_NUMBERS + (i + 0.5f)) / float(count)).real) *
                               std::sqrt(2 / 3.0f));
        turned.put(varying + i, count - i);
    }
    spectra({ varying, false, 1, count, count }, size, bins, 1 / std::sqrt(2.0 * count), false);
    for (Index k = 0; k < pairs; ++k) {
        const Complex above = bins[k + 1], below = std::conj(bins[size - 1 - k]);
        rails[k] = power(above + below), rails[pairs + k] = power(above - below);
    }
}

// The sum of what stands clearly above the noise, at the resolution that shows the most.
MULTIVERSIONED
float clear_power(std::vector<float> powers, float noise, float least_nats)
{
    float best = 0;
    for (Index width = 1, count = powers.size(); width == 1 || count >= 4; width *= 4) {
        Vector sum = {};
        for (Index i = 0; i < count; i += LANES) {
            const Vector excess =
                larger(load(&powers[i], count - i) / (width * noise) - 1, Vector{});
            if (top_lane(excess) > least_nats / width)
                sum += excess - logarithm(1 + excess) > least_nats / width ? excess : Vector{};
        }
        best = std::max(best, sum_lanes(sum) * width * noise);
        count /= 4;
        for (Index i = 0; i < count; ++i)
            powers[i] =
                (powers[4 * i] + powers[4 * i + 1]) + (powers[4 * i + 2] + powers[4 * i + 3]);
    }
    return best;
}

// The mean, variance and summed logarithm of the magnitudes; and the steps of phase in radians,
// each around their mean.
MULTIVERSIONED
std::array<double, 3> to_polar(const Complex* samples, Index count, float* steps)
{
    Sum sizes, energy, logs, total;
    Lanes turning = {};
    const auto turn_at = [&](Index i) {
        return Lanes::of(samples + i + 1, count - i - 1) *
               Lanes::of(samples + i, count - i).conjugate();
    };
    for (Index i = 0; i < count; i += LANES) {
        const Vector powers = Lanes::of(samples + i, count - i).power();
        sizes += root(powers), energy += powers, turning = turning + turn_at(i);
        logs += first_lanes(logarithm(root(powers) + TINY), count - i);
    }
    const Complex back = std::conj(turning.sum());
    for (Index i = 0; i < count - 1; i += LANES) {
        const Vector step = first_lanes((turn_at(i) * back).cycles() * float(TAU), count - 1 - i);
        store(steps + i, step, count - 1 - i), total += step;
    }
    const float drift = total.value() / (count - 1);
    for (Index i = 0; i < count - 1; ++i)
        steps[i] -= drift;
    const double mean = sizes.value() / count;
    return { mean, std::max(energy.value() / count - mean * mean, 0.0), logs.value() };
}

} // namespace

void bind_carrier(py::module_& module)
{
    module.def("unwind",
               [](Array<Complex> samples, Array<double> cycles, double first, double rate) {
                   if (!cycles.size() || !std::isfinite(first + rate))
                       throw py::value_error("unwinding needs a phase at finite positions");
                   Array<Complex> output(samples.size());
                   unwind(samples.data(), samples.size(), cycles.data(), cycles.size(), first, rate,
                          output.mutable_data());
                   return output;
               });
    module.def("rail_spectra", [](Array<Complex> samples, Complex mean, Complex turn,
                                  bool is_tapered, Index size, Index pairs) {
        if (size < samples.size() || 4 * size != fast_size(4 * size) || pairs < 1 || pairs >= size)
            throw py::value_error("rails need a fast size that holds the samples and the pairs");
        Array<float> rails({ Index(2), pairs });
        released(rail_spectra, samples.data(), samples.size(), mean, turn, is_tapered, size, pairs,
                 rails.mutable_data());
        return rails;
    });
    module.def("clear_power", [](Array<float> powers, float noise, float least_nats) {
        return clear_power({ powers.data(), powers.data() + powers.size() }, noise, least_nats);
    });
    module.def("to_polar", [](Array<Complex> samples) {
        Array<float> steps(std::max<Index>(samples.size() - 1, 0));
        return std::pair(to_polar(samples.data(), samples.size(), steps.mutable_data()), steps);
    });
}

} // namespace umid
