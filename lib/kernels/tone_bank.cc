// One matched filter a tone, for keyed signals so strong that memory of phase adds nothing.
#include "bank.h"
#include "loop.h"

namespace umid {
namespace {

constexpr int MOST_TONES = 8;
constexpr Index BANK_SYMBOLS = 512;
// The loops move once a stride, by what its first few symbols show.
constexpr Index STRIDE = 16, GATED = 4;
// Symbols before and after its own place at which a tone is looked at again.
constexpr double GATE = 0.25;

class ToneBank
{
public:
    Loop clock; // position of the next symbol's middle, in samples

    // Tones are in cycles per sample, in the order of their labels.
    ToneBank(Array<float> bank, Array<double> tones, double position, double period, float weight)
        : d_table(bank), d_bank(d_table), d_tones(tones.data(), tones.data() + tones.size()),
          d_nominal_period(period), d_weight(weight)
    {
        if ((tones.size() != 2 && tones.size() != 4 && tones.size() != 8) || !(period > 0))
            throw py::value_error("a bank needs 2, 4 or 8 tones and a period");
        d_width = tones.size() == 2 ? 1 : tones.size() / 4 + 1;
        clock = { position, period * STRIDE };
    }

    void set_loops(double clock_bandwidth, double frequency_rate)
    {
        clock.set_bandwidth(clock_bandwidth * STRIDE);
        d_frequency_rate = frequency_rate * STRIDE;
    }

    double period() const { return clock.slope / STRIDE; }
    double reach() const { return period() + d_bank.taps / 2 + 1; }

    // For each symbol before `until`: its soft bits, its label, and a row of the amplitude of
    // its tone and the power at the strongest other one.
    py::tuple run(Array<Complex> samples, double until)
    {
        const Index most = std::max(until - clock.value, 0.0) / d_nominal_period * 1.25 + 2;
        Array<float> soft_bits(most * d_width), matches({ most, Index(2) });
        Array<int32_t> labels(most);
        Index count = 0;
        {
            py::gil_scoped_release unlocked;
            while (clock.value < until && count < most)
                count += run_block(
                    samples.data(), samples.size(), until, std::min(BANK_SYMBOLS, most - count),
                    soft_bits.mutable_data() + count * d_width, labels.mutable_data() + count,
                    matches.mutable_data() + 2 * count);
        }
        const py::slice filled(0, count, 1);
        return py::make_tuple(soft_bits[py::slice(0, count * d_width, 1)], labels[filled],
                              matches[filled]);
    }

private:
    Array<float> d_table;
    Bank d_bank;
    std::vector<double> d_tones;
    std::vector<Complex> d_mixed[MOST_TONES];
    double d_nominal_period, d_offset = 0, d_frequency_rate = 0;
    float d_weight;
    int d_width;

    MULTIVERSIONED
    Index run_block(const Complex* samples, Index length, double until, Index most,
                    float* soft_bits, int32_t* labels, float* matches)
    {
        const Index begin = std::clamp<Index>(clock.value - reach(), 0, length);
        const Index end =
            std::clamp<Index>(clock.value + 1.05 * most * period() + reach(), begin, length);
        const int tones = d_tones.size();
        for (int tone = 0; tone < tones; ++tone) {
            d_mixed[tone].resize(end - begin);
            mix(samples + begin, d_mixed[tone].data(), end - begin, -d_tones[tone] - d_offset, 0);
        }
        const double tuned = d_offset;
        Index count = 0;
        while (count < most && clock.value < until) {
            const Index left = std::ceil((until - clock.value) / period());
            const Index batch = std::min({ STRIDE, most - count, left });
            float sizes[MOST_TONES][STRIDE] = {};
            for (int tone = 0; tone < tones; ++tone) {
                Complex filtered[STRIDE] = {};
                d_bank.run(d_mixed[tone].data(), end - begin, clock.value - begin, period(),
                           filtered, batch);
                for (Index k = 0; k < STRIDE; ++k)
                    sizes[tone][k] = std::sqrt(power(filtered[k]));
            }
            decide(sizes, batch, soft_bits + count * d_width, labels + count, matches + 2 * count);
            follow(begin, batch, labels + count, d_offset - tuned);
            count += batch;
        }
        return count;
    }

    void decide(const float (&sizes)[MOST_TONES][STRIDE], Index batch, float* soft_bits,
                int32_t* labels, float* matches) const
    {
        for (Index k = 0; k < batch; k += LANES) {
            Vector top = {}, second = {}, label = {};
            for (size_t tone = 0; tone < d_tones.size(); ++tone) {
                const Vector size = load(sizes[tone] + k);
                label = size > top ? Vector{} + float(tone) : label;
                second = larger(second, size > top ? top : size);
                top = larger(top, size);
            }
            const Index lanes = std::min<Index>(LANES, batch - k);
            for (Index lane = 0; lane < lanes; ++lane) {
                labels[k + lane] = label[lane];
                matches[2 * (k + lane)] = top[lane];
                matches[2 * (k + lane) + 1] = second[lane] * second[lane];
            }
            for (int bit = 0; bit < d_width; ++bit) {
                Vector best[2] = {};
                for (size_t tone = 0; tone < d_tones.size(); ++tone) {
                    Vector& side = best[tone >> (d_width - 1 - bit) & 1];
                    side = larger(side, load(sizes[tone] + k));
                }
                const Vector ratio = (best[1] - best[0]) * d_weight;
                for (Index lane = 0; lane < lanes; ++lane)
                    soft_bits[(k + lane) * d_width + bit] = ratio[lane];
            }
        }
    }

    // An early-late gate on the tones decided: sizes show the timing, and phases the frequency.
    void follow(Index begin, Index batch, const int32_t* labels, double not_yet_mixed)
    {
        float lateness = 0, strength = 1e-30f;
        Complex turn = 0;
        for (Index k = 0; k < std::min(GATED, batch); ++k) {
            const std::vector<Complex>& mixed = d_mixed[labels[k]];
            const double middle = clock.value - begin + k * period();
            const Complex early = d_bank.at(mixed.data(), mixed.size(), middle - GATE * period());
            const Complex late = d_bank.at(mixed.data(), mixed.size(), middle + GATE * period());
            lateness += power(late) - power(early);
            strength += power(late) + power(early);
            turn += times(late, std::conj(early));
        }
        const double error = turn.imag() / strength / (TAU * GATE * period());
        d_offset += d_frequency_rate * (error - not_yet_mixed);
        clock.value -= (STRIDE - batch) * period();
        clock.advance(lateness / strength * d_nominal_period);
        clock.slope = std::clamp(clock.slope, (1 - MOST_CLOCK_ERROR) * d_nominal_period * STRIDE,
                                 (1 + MOST_CLOCK_ERROR) * d_nominal_period * STRIDE);
    }
};

} // namespace

void bind_tone_bank(py::module_& module)
{
    py::class_<ToneBank>(module, "ToneBank")
        .def(py::init<Array<float>, Array<double>, double, double, float>())
        .def("set_loops", &ToneBank::set_loops)
        .def("run", &ToneBank::run)
        .def_property(
            "position", [](const ToneBank& bank) { return bank.clock.value; },
            [](ToneBank& bank, double position) { bank.clock.value = position; })
        .def_property_readonly("period", &ToneBank::period)
        .def_property_readonly("reach", &ToneBank::reach);
}

} // namespace umid
