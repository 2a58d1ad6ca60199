// Sequence detection of frequency-keyed signals whose carrier phase is unknown and wanders.
//
// A state is the last few tones. Each carries its probability, a von Mises belief about the
// phase (a complex number: its angle is the mean, its length the concentration) and the
// probabilities of its recent bits. With no diffusion of the phase this is coherent detection;
// with much, it is the non-coherent bank of matched filters.
#include "bank.h"
#include "loop.h"

#include <cstring>

namespace umid {
namespace {

constexpr int MOST_STATES = 16;
constexpr int HISTORY = 2 * LANES; // bits that a state remembers before they are given out
constexpr float JUMP_NATS = 16;
// Intervals that are filtered and correlated together, while no loop moves the clock.
constexpr Index BATCH_INTERVALS = 32;
// The standard deviation, in symbols, of the Gaussian filter with BT 1.
constexpr float GAUSSIAN_WIDTH = 0.1325f;
// Updates over which the early-late gate learns its own gain.
constexpr float GATE_MEMORY = 256;

// I0(x) exp(-x), to three parts in ten thousand: a fitted ratio with the right limits.
inline Vector scaled_bessel(Vector x)
{
    x = smaller(x, Vector{} + 1e8f);
    return root((1 + x * (0.405068f + x * (0.2297f + x * 0.198515f))) /
                (1 + x * (2.386283f + x * (2.721464f + x * (1.093696f + x * 1.247309f)))));
}

// A state's newest tone is its highest digit, so each state follows one of TONES neighbours.
template <int TONES, int STATES>
constexpr int predecessor(int state, int which)
{
    return state % (STATES / TONES) * TONES + which;
}

// A value of each state's predecessor; every vector of states has the same ones.
template <int TONES, int STATES>
Vector before(const float* values, int which)
{
    if constexpr (TONES == 2)
        return which ? odds(load(values), load(values)) : evens(load(values), load(values));
    if constexpr (TONES == 4) {
        const Vector low = load(values), high = load(values + LANES);
        const Vector half = which % 2 ? odds(low, high) : evens(low, high);
        return which / 2 ? odds(half, half) : evens(half, half);
    }
    return Vector{} + values[which];
}

// For how long a tone that starts at time 0 has sounded, after Gaussian shaping of this width.
float sounded(float time, float width)
{
    const float deviations = time / (width + 1e-6f);
    if (std::abs(deviations) > 5)
        return std::max(time, 0.0f);
    return time * std::erfc(-0.70710678f * deviations) / 2 +
           width * NORMAL_PEAK * std::exp(-deviations * deviations / 2);
}

class ToneTrellis
{
public:
    Loop clock; // position of the next interval, in samples

    // An interval has `length` samples. Without `inverse_bt` it is one symbol, with a phase of its
    // own; else it runs from one symbol's middle to the next.
    ToneTrellis(Array<float> bank, std::vector<int32_t> labels, float spacing, Index length,
                std::optional<float> inverse_bt, double position, double period, float weight,
                float diffusion)
        : d_table(bank), d_bank(d_table), d_tones(labels.size()), d_is_coherent(inverse_bt),
          d_length(length), d_nominal_period(period), d_weight(weight), d_diffusion(diffusion),
          d_labels(std::move(labels))
    {
        if ((d_tones != 2 && d_tones != 4 && d_tones != 8) || !(period > 0) || length < 1)
            throw py::value_error("a trellis needs 2, 4 or 8 tones, a period and a length");
        d_width = d_tones == 2 ? 1 : d_tones / 4 + 1;
        d_states = d_tones == 4 ? 16 : 8;
        d_lag = HISTORY / d_width - 1;
        clock = { position, period };
        for (int tone = 0; tone < d_tones; ++tone)
            d_tone_of_label[d_labels[tone] & 7] = tone;
        draw_templates(spacing, GAUSSIAN_WIDTH * inverse_bt.value_or(0));
        std::fill_n(d_prior, d_states, 1.0f / d_states);
        // Whole vectors are read from it.
        d_recent.resize(BATCH_INTERVALS * d_length + LANES);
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
    // for the symbol `lag` earlier, the probability that each bit is 1, its amplitude, and
    // the power in its interval that its template leaves unexplained.
    py::tuple run(Array<Complex> samples, double until)
    {
        const Index most = std::max(until - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
        Array<float> ratios(most), ones(most * d_width);
        Array<float> matches({ most, Index(2) });
        Index count = 0;
        {
            py::gil_scoped_release unlocked;
            count = run_all(samples.data(), samples.size(), until, most, ratios.mutable_data(),
                            ones.mutable_data(), matches.mutable_data());
        }
        const py::slice filled(0, count, 1);
        return py::make_tuple(ratios[filled], ones[py::slice(0, count * d_width, 1)],
                              matches[filled]);
    }

    // The label of each interval's later symbol, for all but the last `lag`.
    Array<int32_t> decide(Array<Complex> samples)
    {
        std::vector<float> ratios(intervals_in(samples)), ones(ratios.size() * d_width);
        const Index count = run_whole(samples, ratios, ones.data());
        Array<int32_t> labels(std::max<Index>(count - d_lag, 0));
        int32_t* label = labels.mutable_data();
        for (Index i = d_lag; i < count; ++i)
            *label++ = label_of(&ones[i * d_width]);
        return labels;
    }

    // The log-likelihood ratio of all the samples, given the signal's energy in each over the
    // noise. An interval costs at most `missing` nats, since a burst may have gaps.
    double evidence(Array<Complex> samples, double energy, double missing)
    {
        const double first = clock.value, length = samples.size();
        std::vector<float> ratios(intervals_in(samples));
        const Index count = run_whole(samples, ratios, nullptr);
        double total = 0;
        for (Index i = 0; i < count; ++i) {
            const double beyond =
                (i == 0 ? first : 0) + (i == count - 1 ? length - clock.value : 0);
            const double cost = energy * (d_nominal_period + beyond);
            // A burst may fill only a part of the intervals at its ends.
            const bool is_at_end = count > 1 && (i < 2 || i >= count - 2);
            total += std::max(
                ratios[i] - (is_at_end ? std::min(cost, ratios[i] / 2 + missing) : cost), -missing);
        }
        return total;
    }

private:
    Array<float> d_table;
    Bank d_bank;
    int d_tones, d_width, d_states, d_lag, d_previous_tone = 0, d_tone_of_label[8] = {};
    bool d_is_coherent;
    Index d_length, d_seen = 0;
    double d_nominal_period, d_frequency = 0, d_phase = 0, d_frequency_rate = 0;
    float d_weight, d_diffusion, d_curvature = 0, d_strength = 0;
    Complex d_expected = 0;
    std::vector<Complex> d_templates, d_recent; // a template is followed by its gain in phase
    std::vector<int32_t> d_labels;
    std::vector<Lanes> d_by_state; // for each vector of branches: the template, then its advance
    // Each state's probability over the Bessel function of its belief, and that belief.
    float d_prior[MOST_STATES], d_real[MOST_STATES] = {}, d_imag[MOST_STATES] = {};
    float d_concentration[MOST_STATES] = {};
    float d_history[MOST_STATES][HISTORY + LANES] = {};

    // For each pair of tones, one interval's waveform and its gain in phase.
    MULTIVERSIONED
    void draw_templates(float spacing, float width)
    {
        // Only with eight tones does a state not say which tone came before its newest.
        const int shapes = shape_count(), per_tone = d_states / d_tones;
        const float middle = (d_tones - 1) / 2.0f, at_start = sounded(-0.5f, width);
        d_by_state.resize((d_length + 1) * shapes);
        d_templates.resize((d_length + 1) * d_tones * d_tones + LANES);
        std::vector<float> shares(d_length + 1);
        const auto time = [this](Index i) { return std::min((i + 0.5f) / d_length, 1.0f); };
        for (Index i = 0; i <= d_length; ++i)
            shares[i] = d_is_coherent ? sounded(time(i) - 0.5f, width) - at_start : time(i);
        for (int shape = 0; shape < shapes; ++shape) {
            Whole earlier = {}, later = {};
            for (int lane = 0; lane < LANES; ++lane) {
                const int branch = shape * LANES + lane, state = branch % d_states;
                earlier[lane] = (state % per_tone * d_tones + branch / d_states) / per_tone;
                later[lane] = state / per_tone;
            }
            for (Index i = 0; i <= d_length; ++i) {
                const Vector cycles = spacing * ((as_vector(earlier) - middle) * time(i) +
                                                 as_vector(later - earlier) * shares[i]);
                const Lanes values = phasors(cycles - as_vector(truncated(cycles)));
                d_by_state[shape * (d_length + 1) + i] = values;
                for (int lane = 0; lane < LANES; ++lane)
                    d_templates[(earlier[lane] * d_tones + later[lane]) * (d_length + 1) + i] = {
                        values.real[lane], values.imag[lane]
                    };
            }
        }
    }

    Index intervals_in(const Array<Complex>& samples) const
    {
        return std::max(samples.size() - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
    }

    int label_of(const float* ones) const
    {
        int label = 0;
        for (int bit = 0; bit < d_width; ++bit)
            label = 2 * label + (ones[bit] > 0.5f);
        return label;
    }

    Index run_whole(const Array<Complex>& samples, std::vector<float>& ratios, float* ones)
    {
        py::gil_scoped_release unlocked;
        const Index length = samples.size();
        if (clock.proportional > 0 || d_frequency_rate > 0)
            return run_all(samples.data(), length, length, ratios.size(), ratios.data(), ones,
                           nullptr);
        const Index count = std::max(std::ceil((length - clock.value) / clock.slope), 0.0);
        for (Index i = 0; i < count; i += BATCH_INTERVALS)
            run_batch(samples.data(), length, std::min(BATCH_INTERVALS, count - i), &ratios[i],
                      ones ? ones + i * d_width : nullptr);
        return count;
    }

    // With the loops open, only the recursion need wait for the interval before.
    MULTIVERSIONED
    void run_batch(const Complex* samples, Index length, Index count, float* ratios, float* ones)
    {
        const double step = clock.slope / d_length;
        d_bank.run(samples, length, clock.value + step / 2, step, d_recent.data(),
                   count * d_length);
        clock.value += count * clock.slope;
        const bool is_memoryless = !d_is_coherent && !ones;
        const int shapes = is_memoryless ? d_states / LANES : shape_count();
        Lanes heard[BATCH_INTERVALS][LANES];
        for (Index i = 0; i < count; ++i)
            correlate(&d_recent[i * d_length], shapes, heard[i]);
        for (Index i = 0; i < count; ++i, ++d_seen)
            ratios[i] = is_memoryless ? mean_ratio(heard[i][0], heard[i][shapes - 1])
                                      : extend(heard[i], ones ? ones + i * d_width : nullptr);
    }

    MULTIVERSIONED
    Index run_all(const Complex* samples, Index length, double until, Index most, float* ratios,
                  float* ones, float* matches)
    {
        float unwanted_bits[3], unwanted_match[2];
        Index count = 0;
        for (; count < most && clock.value < until; ++count, ++d_seen) {
            float* bits = ones ? ones + count * d_width : unwanted_bits;
            Lanes heard[LANES];
            correlate(take_interval(samples, length), shape_count(), heard);
            ratios[count] = extend(heard, bits);
            follow(bits, matches ? matches + 2 * count : unwanted_match);
        }
        return count;
    }

    const Complex* take_interval(const Complex* samples, Index length)
    {
        Complex* newest = &d_recent[(d_lag + 1) * d_length];
        std::memmove(d_recent.data(), d_recent.data() + d_length,
                     (d_lag + 1) * d_length * sizeof(Complex));
        const double step = clock.slope / d_length;
        d_bank.run(samples, length, clock.value + step / 2, step, newest, (d_length + 3) / 4 * 4);
        for (Index i = 0; i < d_length && (d_frequency != 0 || d_phase != 0); i += LANES) {
            const Vector cycles =
                float(d_phase) + (LANE_NUMBERS + float(i)) * float(d_frequency / d_length);
            (Lanes::of(newest + i) * phasors(-cycles)).put(newest + i);
        }
        d_phase += d_frequency;
        d_phase -= std::rint(d_phase);
        return newest;
    }

    int shape_count() const { return d_tones == 8 ? LANES : d_states / LANES; }

    // An interval times the conjugate of the branches' templates, eight to a shape.
    void correlate(const Complex* interval, int shapes, Lanes* heard) const
    {
        for (int shape = 0; shape < shapes; ++shape) {
            const Lanes* templates = &d_by_state[shape * (d_length + 1)];
            Lanes along = {}, across = {};
            for (Index i = 0; i < d_length; ++i) {
                along = along + templates[i] * interval[i].real();
                across = across + templates[i] * interval[i].imag();
            }
            heard[shape] = (along.conjugate() + across.conjugate().times_j()) * d_weight;
        }
    }

    // The log-likelihood ratio of one symbol with a phase of its own, by any of these branches.
    static float mean_ratio(const Lanes& some, const Lanes& others)
    {
        const Vector a = root(some.power()), b = root(others.power());
        const float top = top_lane(larger(a, b));
        const Vector odds = scaled_bessel(a) * decay(a - top) + scaled_bessel(b) * decay(b - top);
        return top + std::log(sum_lanes(odds) / (2 * LANES));
    }

    float extend(const Lanes* heard, float* ones)
    {
        return d_tones == 2   ? extend<2, 8>(heard, ones)
               : d_tones == 4 ? extend<4, 16>(heard, ones)
                              : extend<8, 8>(heard, ones);
    }

    // Branch which * STATES + state leads into `state` from its predecessor `which`.
    template <int TONES, int STATES>
    float extend(const Lanes* heard, float* ones)
    {
        constexpr int GROUPS = STATES / LANES, SHAPES = TONES == 8 ? TONES : GROUPS;
        Lanes beliefs[TONES * GROUPS];
        Vector alone[SHAPES], lengths[TONES * GROUPS], weights[TONES * GROUPS],
            top = Vector{} - 1e30f;
        for (int shape = 0; shape < SHAPES; ++shape)
            alone[shape] = root(heard[shape].power());
#pragma GCC unroll 8
        for (int at = 0; at < TONES * GROUPS; ++at) {
            const auto earlier = [at](const float* values) {
                return before<TONES, STATES>(values, at / GROUPS);
            };
            const Lanes own = heard[at % SHAPES],
                        joint = own + Lanes{ earlier(d_real), earlier(d_imag) };
            const Vector length = root(joint.power()), agreed = length - earlier(d_concentration);
            // The phase may also jump, and then the belief starts afresh.
            const Vector afresh = alone[at % SHAPES] - JUMP_NATS;
            beliefs[at] = { afresh > agreed ? own.real : joint.real,
                            afresh > agreed ? own.imag : joint.imag };
            lengths[at] = afresh > agreed ? alone[at % SHAPES] : length;
            top = larger(top, weights[at] = larger(afresh, agreed));
        }
        const float highest = top_lane(top);
        Vector sums[GROUPS] = {}, all = {};
#pragma GCC unroll 8
        for (int at = 0; at < TONES * GROUPS; ++at) {
            const Vector prior = before<TONES, STATES>(d_prior, at / GROUPS) + 1e-12f;
            sums[at % GROUPS] += weights[at] =
                prior * scaled_bessel(lengths[at]) * decay(weights[at] - highest);
            all += weights[at];
        }
        const float total = sum_lanes(all);

        for (int group = 0; group < GROUPS; ++group) {
            Lanes belief = {};
            Vector most = {}, length = {};
            for (int at = group; at < TONES * GROUPS; at += GROUPS) {
                const Lanes advanced =
                    beliefs[at] * d_by_state[at % SHAPES * (d_length + 1) + d_length];
                const auto is_best = weights[at] > most;
                belief = { is_best ? advanced.real : belief.real,
                           is_best ? advanced.imag : belief.imag };
                length = is_best ? lengths[at] : length;
                most = larger(weights[at], most);
            }
            const Vector spread = 1 / (1 + d_diffusion * length);
            store(d_real + group * LANES, belief.real * spread);
            store(d_imag + group * LANES, belief.imag * spread);
            store(d_concentration + group * LANES, length * spread);
            store(d_prior + group * LANES, sums[group] / (total * scaled_bessel(length * spread)));
        }
        if (ones)
            remember<TONES, STATES>(weights, sums, total, ones);
        return highest + std::log(total / TONES);
    }

    // Merges the histories of the branches into each state, and gives out the oldest bits.
    template <int TONES, int STATES>
    void remember(const Vector* weights, const Vector* sums, float total, float* ones)
    {
        constexpr int WIDTH = TONES == 2 ? 1 : TONES / 4 + 1,
                      OLDEST = (HISTORY / WIDTH - 2) * WIDTH;
        const float* weight = reinterpret_cast<const float*>(weights);
        float scales[STATES];
        for (int group = 0; group < STATES / LANES; ++group)
            store(scales + group * LANES, 1 / sums[group]);
        Vector merged[STATES][2], overall = {};
        for (int state = 0; state < STATES; ++state) {
            Vector low = {}, high = {};
            for (int which = 0; which < TONES; ++which) {
                const float* history = d_history[predecessor<TONES, STATES>(state, which)];
                low += weight[which * STATES + state] * load(history);
                high += weight[which * STATES + state] * load(history + LANES);
            }
            overall += high;
            // The offset keeps vanishing probabilities out of the slow denormal range.
            merged[state][0] = low * scales[state] + 1e-12f,
            merged[state][1] = high * scales[state] + 1e-12f;
        }
        for (int state = 0; state < STATES; ++state) {
            store(d_history[state] + WIDTH, merged[state][0]);
            store(d_history[state] + WIDTH + LANES, merged[state][1]);
        }
        for (int bit = 0; bit < WIDTH; ++bit)
            ones[bit] = overall[OLDEST + bit - LANES] / total;
        // A state's newest bits are its own, so they are written only once.
        if (d_seen == 0)
            for (int state = 0; state < STATES; ++state)
                for (int bit = 0; bit < WIDTH; ++bit)
                    d_history[state][bit] =
                        d_labels[state / (STATES / TONES)] >> (WIDTH - 1 - bit) & 1;
    }

    // Moves the loops by how the symbol just decided sits on its template.
    void follow(const float* ones, float* matched)
    {
        const int tone = d_tone_of_label[label_of(ones)], pair = d_previous_tone * d_tones + tone;
        d_previous_tone = tone;
        const Complex* shape = &d_templates[pair * (d_length + 1)];
        const Complex* decided = &d_recent[d_length];
        const Index shift = std::max<Index>(d_length / 8, 1);
        Lanes earlies = {}, matches = {}, lates = {}, fronts = {};
        Vector energies = {};
        for (Index i = 0; i < d_length; i += LANES) {
            const Vector is_used = first_lanes(Vector{} + 1, d_length - i);
            const Lanes wanted = Lanes::of(shape + i).conjugate() * is_used,
                        here = Lanes::of(decided + i);
            earlies = earlies + Lanes::of(decided + i - shift) * wanted;
            lates = lates + Lanes::of(decided + i + shift) * wanted;
            matches = matches + here * wanted;
            fronts = fronts + here * wanted * first_lanes(is_used, d_length / 2 - i);
            energies += here.power() * is_used;
        }
        const Complex early = earlies.sum(), match = matches.sum(), late = lates.sum(),
                      front = fronts.sum();
        const float energy = sum_lanes(energies);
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
            d_frequency +=
                d_frequency_rate * std::clamp(turn / (d_strength + 1e-20f), -3.0f, 3.0f) / TAU;
        }
        d_expected = times(match, shape[d_length]);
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
        .def(py::init<Array<float>, std::vector<int32_t>, float, Index, std::optional<float>,
                      double, double, float, float>())
        .def("set_loops", &ToneTrellis::set_loops)
        .def("run", &ToneTrellis::run)
        .def("decide", &ToneTrellis::decide)
        .def("evidence", &ToneTrellis::evidence)
        .def_property(
            "position", [](const ToneTrellis& trellis) { return trellis.clock.value; },
            [](ToneTrellis& trellis, double position) { trellis.clock.value = position; })
        .def_property_readonly("lag", &ToneTrellis::lag)
        .def_property_readonly("period", &ToneTrellis::period)
        .def_property_readonly("frequency", &ToneTrellis::frequency)
        .def_property_readonly("reach", &ToneTrellis::reach);
}

} // namespace umid
