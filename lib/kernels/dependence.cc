// Which bands change power together: tones take turns, by-products keep step, and keying
// splatters while the envelope moves.
#include "detection.h"
#include "fourier.h"

namespace umid {
namespace {

// Bands whose envelopes move together, this surely and this closely, have one transmitter.
constexpr float DEPENDENCE_SIGMAS = 4.3f, DEPENDENCE = 0.08f;
// Envelopes are compared at each halving of their resolution, down to so many pairs of cells.
constexpr Index FEWEST_PAIRS = 32;
// A line in an envelope is this many times above the mean of so many neighbours a side.
constexpr Index LINE_RATIO = 10, LINE_NEIGHBOURS = 32;

// Sample i fills the time from i to i + 1; beyond the samples there is nothing.
MULTIVERSIONED
void integrate_envelope(const Complex* samples, Index length, double first, double step,
                        float* sums, Index count)
{
    const auto sizes = room_for<float>(length + LANES);
    for (Index i = 0; i < length; i += LANES)
        store(&sizes[i], root(Lanes::of(samples + i, length - i).power()));
    sizes[length] = 0;
    Index at = std::min<double>(first, length);
    float taken = sizes[at] * float(first - at);
    for (Index cell = 0; cell < count; ++cell) {
        const double edge = std::min<double>(first + step * (cell + 1), length);
        float sum = -taken;
        for (; at < Index(edge); ++at)
            sum += sizes[at];
        taken = sizes[at] * float(edge - at);
        sums[cell] = sum + taken;
    }
}

inline void normalise(float* values, Index count)
{
    Vector squares = {};
    for (Index i = 0; i < count; i += LANES)
        squares += load(values + i) * load(values + i);
    const float scale = 1 / (std::sqrt(sum_lanes(squares)) + TINY);
    for (Index i = 0; i < count; i += LANES)
        store(values + i, load(values + i) * scale);
}

// The Haar details of an envelope and of its slope's size; those of n pairs lie at n to 2 n.
MULTIVERSIONED
void haar_details(const float* envelope, Index count, float* levels, float* slopes)
{
    const auto room = room_for<float>(count + 2);
    float* cells = room.get() + 1;
    std::copy_n(envelope, count, cells);
    for (Index pairs = count / 2; pairs >= FEWEST_PAIRS; pairs /= 2) {
        cells[-1] = cells[0], cells[2 * pairs] = cells[2 * pairs - 1];
        const auto every_other = [&](Index at) {
            return evens(load(cells + at), load(cells + at + LANES));
        };
        for (Index i = 0; i < pairs; i += LANES) {
            const Vector even = every_other(2 * i), odd = every_other(2 * i + 1);
            const Vector before = odd - every_other(2 * i - 1);
            const Vector after = odds(load(cells + 2 * i + 1), load(cells + 2 * i + 9)) - even;
            store(levels + pairs + i, odd - even);
            store(slopes + pairs + i, larger(after, -after) - larger(before, -before));
        }
        for (Index i = 0; i < pairs; i += LANES)
            store(cells + i, every_other(2 * i) + every_other(2 * i + 1));
        normalise(levels + pairs, pairs), normalise(slopes + pairs, pairs);
    }
}

// Two transmitters may share a clock, and with it the periodic part of their envelopes.
MULTIVERSIONED
void remove_lines(float* envelope, Index count)
{
    const auto spectrum = room_for<Complex>(2 * count);
    Complex *bins = spectrum.get(), *cleaned = bins + count;
    spectra({ envelope, true, 1, count, count }, count, bins, 1, false);
    const Index half = count / 2 + 1;
    const auto powers = room_for<float>(half + LANES);
    for (Index i = 0; i < half; i += LANES)
        store(&powers[i], Lanes::of(bins + i).power());
    double around = sum_of_values(powers.get(), LINE_NEIGHBOURS);
    for (Index i = 0, taken = LINE_NEIGHBOURS; i < half; ++i) {
        const bool comes = i + LINE_NEIGHBOURS<half, goes = i> LINE_NEIGHBOURS;
        around += double(comes ? powers[i + LINE_NEIGHBOURS] : 0) -
                  (goes ? powers[i - LINE_NEIGHBOURS - 1] : 0);
        taken += comes - goes;
        if (powers[i] * taken > LINE_RATIO * around)
            bins[i] = bins[(count - i) % count] = 0;
    }
    spectra({ bins, false, 1, count, count }, count, cleaned, 1.0f / count, true);
    for (Index i = 0; i < count; ++i)
        envelope[i] = cleaned[i].real();
}

// A band's samples, and the `count` cells of length `step` from `first` on that are compared.
struct Envelope {
    const Complex* samples;
    Index length;
    double first, step;
    Index count;
};

// Whether the levels agree with the other's levels or slopes, in their details of so many pairs.
MULTIVERSIONED
bool details_agree(const float* levels, const float* others, Index pairs)
{
    Vector sums[2] = {}, squares[2] = {};
    for (Index i = pairs; i < 2 * pairs; i += 2 * LANES)
        for (int half = 0; half < 2; ++half) {
            const Vector product =
                load(levels + i + half * LANES) * load(others + i + half * LANES);
            sums[half] += product, squares[half] += product * product;
        }
    // Dividing by the products' own spread keeps a few large edges from counting as many.
    const float spread = std::sqrt(sum_lanes(squares[0] + squares[1]));
    return std::abs(sum_lanes(sums[0] + sums[1])) >
           std::max(DEPENDENCE_SIGMAS * spread, DEPENDENCE);
}

void find_related(const std::vector<Envelope>& bands, bool* related)
{
    const Index count = bands.size();
    std::vector<std::unique_ptr<float[]>> details(count);
    Index longest = 0;
    for (Index n = 0; n < count; ++n) {
        const auto& [samples, length, first, step, cells] = bands[n];
        if (cells < 2 * FEWEST_PAIRS)
            continue;
        float* levels = (details[n] = room_for<float>(2 * cells)).get();
        integrate_envelope(samples, length, first, step, levels, cells);
        remove_lines(levels, cells);
        haar_details(levels, cells, levels, levels + cells);
        longest = std::max(longest, cells);
    }
    for (Index n = 0; n < count * count; ++n)
        related[n] = n % (count + 1) == 0;
    for (Index pairs = FEWEST_PAIRS; pairs < longest; pairs *= 2)
        for (Index n = 0; n < count; ++n)
            for (Index m = 0; m < n && bands[n].count > pairs; ++m)
                if (!related[n * count + m] && bands[m].count > pairs) {
                    const float *one = details[n].get(), *other = details[m].get();
                    related[n * count + m] = related[m * count + n] =
                        details_agree(one, other, pairs) ||
                        details_agree(one, other + bands[m].count, pairs) ||
                        details_agree(other, one + bands[n].count, pairs);
                }
}

} // namespace

void bind_dependence(py::module_& module)
{
    module.def("related_envelopes", [](py::list given) {
        std::vector<Array<Complex>> arrays;
        std::vector<Envelope> bands;
        for (py::handle band : given) {
            const auto [samples, first, step, cells] =
                band.cast<std::tuple<Array<Complex>, double, double, Index>>();
            if (!(first >= 0 && step >= 0 && std::isfinite(first + step)) || cells & (cells - 1))
                throw py::value_error(
                    "an envelope has 2^k cells, which run forward from within it");
            arrays.push_back(samples);
            bands.push_back({ samples.data(), samples.size(), first, step, cells });
        }
        Array<bool> related({ bands.size(), bands.size() });
        released(find_related, bands, related.mutable_data());
        return related;
    });
}

} // namespace umid
