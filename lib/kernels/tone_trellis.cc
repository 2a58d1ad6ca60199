// Sequence detection of frequency-keyed signals whose carrier phase is unknown and wanders.
//
// A state is the last few tones. Each carries its probability, a von Mises belief about the
// phase (a complex number: its angle is the mean, its length the concentration) and the
// probabilities of its recent bits. With no diffusion of the phase this is coherent detection;
// with much, it is the non-coherent bank of matched filters.
#include "common.h"
#include "loop.h"

#include <cstring>

namespace umid {
namespace {

constexpr int MOST_STATES = 16, MOST_BRANCHES = 64;
constexpr int HISTORY = 2 * LANES; // bits that a state remembers before they are given out
constexpr double MOST_CLOCK_ERROR = 0.01;
constexpr float JUMP_NATS = 16;
// Updates over which the early-late gate learns its own gain.
constexpr float GATE_MEMORY = 256;

// I0(x) exp(-x), to five parts in ten thousand.
inline Vector scaled_bessel(Vector x)
{
    const Vector square = x * x;
    return (1 + decay(-2 * x)) * (0.5f + 0.121365f * square) /
           (root(root(1 + square / 4)) * (1 + 0.43023f * square));
}

class ToneTrellis
{
public:
    Loop clock; // position of the next interval, in samples

    // templates[previous tone, tone] is one interval's waveform; advances, its gain in phase.
    ToneTrellis(Array<float> bank, Array<Complex> templates, Array<Complex> advances,
                Array<int32_t> labels, double position, double period, double frequency,
                float weight, float diffusion)
        : d_table(bank), d_bank(d_table), d_tones(labels.size()), d_nominal_period(period),
          d_frequency(frequency), d_weight(weight), d_diffusion(diffusion),
          d_templates(templates.data(), templates.data() + templates.size()),
          d_advances(advances.data(), advances.data() + advances.size()),
          d_labels(labels.data(), labels.data() + labels.size())
    {
        if ((d_tones != 2 && d_tones != 4 && d_tones != 8) || !(period > 0) ||
            advances.size() != d_tones * d_tones || templates.size() < advances.size())
            throw py::value_error("a trellis needs 2, 4 or 8 tones and a template for each pair");
        d_width = d_tones == 2 ? 1 : d_tones / 4 + 1;
        d_states = d_tones == 4 ? 16 : 8;
        d_length = templates.size() / advances.size();
        d_lag = HISTORY / d_width - 1;
        clock = { position, period };
        for (int tone = 0; tone < d_tones; ++tone)
            d_tone_of_label[d_labels[tone] & 7] = tone;
        const int branches = d_states * d_tones;
        d_by_branch.resize(2 * d_length * branches);
        for (int branch = 0; branch < branches; ++branch)
            for (Index i = 0; i < d_length; ++i) {
                const Complex value = d_templates[pair_of(branch) * d_length + i];
                d_by_branch[2 * i * branches + branch] = value.real();
                d_by_branch[(2 * i + 1) * branches + branch] = value.imag();
            }
        std::fill_n(d_probability, d_states, 1.0f / d_states);
        std::fill_n(d_divisor, d_states, 1.0f);
        d_recent.resize((d_lag + 2) * d_length);
    }

    void set_loops(double clock_bandwidth, double frequency_rate)
    {
        clock.set_bandwidth(clock_bandwidth);
        d_frequency_rate = frequency_rate;
    }

    int lag() const { return d_lag; }
    double period() const { return clock.slope; }
    double frequency() const { return d_frequency; }
    double reach() const { return clock.slope + d_bank.taps / 2 + 1; }

    // For each interval that starts before `until`: the log-likelihood ratio that it adds; and,
    // for the symbol `lag` earlier, the probability that each bit is 1 its amplitude, and
    // the power in its interval that its template leaves unexplained.
    py::tuple run(Array<Complex> samples, double until)
    {
        const Index most = std::max(until - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
        Array<float> ratios(most), ones(most * d_width);
        Array<float> matches({ most, Index(2) });
        Index count = 0;
        {
            py::gil_scoped_release released;
            count = run_all(samples.data(), samples.size(), until, most, ratios.mutable_data(),
                            ones.mutable_data(), matches.mutable_data());
        }
        const py::slice filled(0, count, 1);
        return py::make_tuple(ratios[filled], ones[py::slice(0, count * d_width, 1)],
                              matches[filled]);
    }

private:
    Array<float> d_table;
    Bank d_bank;
    int d_tones, d_width, d_states, d_lag, d_previous_tone = 0, d_tone_of_label[8] = {};
    Index d_length, d_seen = 0;
    double d_nominal_period, d_frequency, d_phase = 0, d_frequency_rate = 0;
    float d_weight, d_diffusion, d_curvature = 0, d_strength = 0;
    Complex d_expected = 0;
    std::vector<Complex> d_templates, d_advances, d_recent;
    std::vector<int32_t> d_labels;
    std::vector<float> d_by_branch;
    float d_probability[MOST_STATES], d_real[MOST_STATES] = {}, d_imag[MOST_STATES] = {};
    float d_concentration[MOST_STATES] = {}, d_divisor[MOST_STATES];
    float d_history[MOST_STATES][HISTORY + LANES] = {};

    // Branch = tone * states + state, and a state's newest tone is its highest digit, so the
    // branches into one state are neighbours.
    int pair_of(int branch) const
    {
        return branch % d_states / (d_states / d_tones) * d_tones + branch / d_states;
    }

    MULTIVERSIONED
    Index run_all(const Complex* samples, Index length, double until, Index most, float* ratios,
                  float* ones, float* matches)
    {
        Index count = 0;
        for (; count < most && clock.value < until; ++count, ++d_seen) {
            take_interval(samples, length);
            ratios[count] = d_tones == 2   ? extend<2, 8>(ones + count * d_width)
                            : d_tones == 4 ? extend<4, 16>(ones + count * d_width)
                                           : extend<8, 8>(ones + count * d_width);
            follow(ones + count * d_width, matches + 2 * count);
        }
        return count;
    }

    void take_interval(const Complex* samples, Index length)
    {
        Complex* newest = &d_recent[d_recent.size() - d_length];
        std::memmove(d_recent.data(), d_recent.data() + d_length,
                     (d_recent.size() - d_length) * sizeof(Complex));
        const double step = clock.slope / d_length;
        const Complex turn = phasor(-d_frequency / d_length);
        Complex turned = phasor(-d_phase);
        d_bank.run(samples, length, clock.value + step / 2, step, newest, d_length);
        for (Index i = 0; i < d_length; ++i, turned = times(turned, turn))
            newest[i] = times(newest[i], turned);
        d_phase += d_frequency;
    }

    template <int TONES, int STATES>
    float extend(float* ones)
    {
        constexpr int BRANCHES = TONES * STATES;
        const Complex* newest = &d_recent[d_recent.size() - d_length];
        float real[BRANCHES], imag[BRANCHES], length[BRANCHES], gain[BRANCHES], weight[BRANCHES];
        Vector top = Vector{} - 1e30f;
        for (int branch = 0; branch < BRANCHES; branch += LANES) {
            Vector across = {}, up = {};
            for (Index i = 0; i < d_length; ++i) {
                const Vector c = load(&d_by_branch[2 * i * BRANCHES + branch]);
                const Vector s = load(&d_by_branch[(2 * i + 1) * BRANCHES + branch]);
                across += newest[i].real() * c + newest[i].imag() * s;
                up += newest[i].imag() * c - newest[i].real() * s;
            }
            across *= d_weight, up *= d_weight;
            const Vector alone = root(across * across + up * up);
            const Vector joint_across = across + load(d_real + branch % STATES);
            const Vector joint_up = up + load(d_imag + branch % STATES);
            const Vector joint = root(joint_across * joint_across + joint_up * joint_up);
            const Vector agreed = joint - load(d_concentration + branch % STATES);
            // The phase may also jump, and then the belief starts afresh.
            const auto has_jumped = alone - JUMP_NATS > agreed;
            across = has_jumped ? across : joint_across, up = has_jumped ? up : joint_up;
            const Vector size = has_jumped ? alone : joint, grown = larger(alone - JUMP_NATS, agreed);
            store(real + branch, across), store(imag + branch, up);
            store(length + branch, size), store(gain + branch, grown);
            top = larger(top, grown);
        }
        float highest = top[0];
        for (int lane = 1; lane < LANES; ++lane)
            highest = std::max(highest, top[lane]);
        Vector sums = {};
        for (int branch = 0; branch < BRANCHES; branch += LANES) {
            const Vector prior = load(d_probability + branch % STATES) / load(d_divisor + branch % STATES);
            const Vector value = (prior + 1e-12f) * decay(load(gain + branch) - highest) *
                                 scaled_bessel(load(length + branch));
            store(weight + branch, value);
            sums += value;
        }
        const float total = sum_lanes(sums);

        Vector merged[STATES][2], overall[2] = {};
        for (int state = 0; state < STATES; ++state) {
            int best = state * TONES;
            float sum = 0;
            Vector low = {}, high = {};
            for (int branch = state * TONES; branch < (state + 1) * TONES; ++branch) {
                best = weight[branch] > weight[best] ? branch : best;
                sum += weight[branch];
                low += weight[branch] * load(d_history[branch % STATES]);
                high += weight[branch] * load(d_history[branch % STATES] + LANES);
            }
            overall[0] += low, overall[1] += high;
            // The offset keeps vanishing probabilities out of the slow denormal range.
            merged[state][0] = low * (1 / sum) + 1e-12f, merged[state][1] = high * (1 / sum) + 1e-12f;
            d_probability[state] = sum / total;
            const float spread = 1 / (1 + d_diffusion * length[best]);
            const int pair = best % STATES / (STATES / TONES) * TONES + best / STATES;
            const Complex belief = times({ real[best], imag[best] }, d_advances[pair]) * spread;
            d_real[state] = belief.real(), d_imag[state] = belief.imag();
            d_concentration[state] = length[best] * spread;
        }
        for (int state = 0; state < STATES; state += LANES)
            store(d_divisor + state, scaled_bessel(load(d_concentration + state)));
        for (int state = 0; state < STATES; ++state) {
            store(d_history[state] + d_width, merged[state][0]);
            store(d_history[state] + d_width + LANES, merged[state][1]);
            for (int bit = 0; bit < d_width; ++bit)
                d_history[state][bit] = d_labels[state / (STATES / TONES)] >> (d_width - 1 - bit) & 1;
        }
        for (int bit = 0; bit < d_width; ++bit) {
            const int at = (d_lag - 1) * d_width + bit;
            ones[bit] = overall[at / LANES][at % LANES] / total;
        }
        return highest + std::log(total / TONES);
    }

    // Moves the loops by how the symbol just decided sits on its template.
    void follow(const float* ones, float* matched)
    {
        int label = 0;
        for (int bit = 0; bit < d_width; ++bit)
            label = 2 * label + (ones[bit] > 0.5f);
        const int pair = d_previous_tone * d_tones + d_tone_of_label[label];
        d_previous_tone = d_tone_of_label[label];
        const Complex* shape = &d_templates[pair * d_length];
        const Complex* decided = &d_recent[d_length];
        const Index shift = std::max<Index>(d_length / 8, 1);
        Complex early = 0, match = 0, late = 0, front = 0;
        float energy = 0;
        for (Index i = 0; i < d_length; ++i) {
            front = i == d_length / 2 ? match : front;
            early += times(decided[i - shift], std::conj(shape[i]));
            match += times(decided[i], std::conj(shape[i]));
            energy += power(decided[i]);
            late += times(decided[i + shift], std::conj(shape[i]));
        }
        double error = 0;
        if (d_seen > d_lag) {
            const float memory = 1 / std::min<float>(d_seen - d_lag, GATE_MEMORY);
            d_curvature += (2 * power(match) - power(early) - power(late) - d_curvature) * memory;
            d_strength += (power(match) - d_strength) * memory;
            // The peak of the parabola through early, match and late.
            const float peak = (power(late) - power(early)) /
                               (2 * std::max(d_curvature, 0.01f * d_strength) + 1e-20f);
            error = std::clamp(double(peak) * shift / d_length, -0.5, 0.5) * d_nominal_period;
            // From symbol to symbol where the phase carries over, else within the symbol.
            const float turn = d_diffusion < 1 ? times(match, std::conj(d_expected)).imag()
                                               : 8 * times(match - front, std::conj(front)).imag();
            d_frequency += d_frequency_rate * std::clamp(turn / (d_strength + 1e-20f), -3.0f, 3.0f) / TAU;
        }
        d_expected = times(match, d_advances[pair]);
        clock.advance(error);
        clock.slope = std::clamp(clock.slope, (1 - MOST_CLOCK_ERROR) * d_nominal_period,
                                 (1 + MOST_CLOCK_ERROR) * d_nominal_period);
        // Only the later half of a coherent interval belongs to the symbol just decided.
        matched[0] = d_diffusion < 1 ? std::sqrt(power(match - front)) / (d_length - d_length / 2)
                                     : std::sqrt(power(match)) / d_length;
        matched[1] = (energy - power(match) / d_length) / d_length;
    }
};

} // namespace

void bind_tone_trellis(py::module_& module)
{
    py::class_<ToneTrellis>(module, "ToneTrellis")
        .def(py::init<Array<float>, Array<Complex>, Array<Complex>, Array<int32_t>, double, double,
                      double, float, float>())
        .def("set_loops", &ToneTrellis::set_loops)
        .def("run", &ToneTrellis::run)
        .def_property(
            "position", [](const ToneTrellis& trellis) { return trellis.clock.value; },
            [](ToneTrellis& trellis, double position) { trellis.clock.value = position; })
        .def_property_readonly("lag", &ToneTrellis::lag)
        .def_property_readonly("period", &ToneTrellis::period)
        .def_property_readonly("frequency", &ToneTrellis::frequency)
        .def_property_readonly("reach", &ToneTrellis::reach);
}

} // namespace umid
