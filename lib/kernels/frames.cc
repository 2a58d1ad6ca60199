// What the spectra of short frames show of a tone, without the spectra being kept.
#include "fourier.h"

namespace umid {
namespace {

// Eight frames' spectra at a time. Each lane takes its own stretch of the samples, so that
// frames which overlap are laid side by side only once.
class FrameSpectra
{
public:
    const Index size, steps;

    FrameSpectra(const Rows& rows, Index size)
        : size(size), steps((rows.count + LANES - 1) / LANES), d_rows(rows),
          d_plan(Butterflies::of(size)),
          d_stretches(rows.count ? (steps - 1) * rows.hop + rows.length : 0), d_bins(size)
    {
        const Complex* samples = static_cast<const Complex*>(rows.samples);
        const Index total = (rows.count - 1) * rows.hop + rows.length;
        for (Index i = 0; i < Index(d_stretches.size()); ++i)
            for (int lane = 0; lane < LANES; ++lane)
                if (const Index at = frame(0, lane) * rows.hop + i; at < total) {
                    d_stretches[i].real[lane] = samples[at].real();
                    d_stretches[i].imag[lane] = samples[at].imag();
                }
    }

    Index frame(Index step, int lane) const { return lane * steps + step; }
    bool has(Index step, int lane) const { return frame(step, lane) < d_rows.count; }
    const Lanes& operator[](Index bin) const { return d_bins[d_plan->places[bin]]; }

    void take(Index step)
    {
        const Lanes* samples = &d_stretches[step * d_rows.hop];
        for (Index i = 0; i < d_rows.length; ++i)
            d_bins[i] = samples[i] * (d_rows.window ? d_rows.window[i] : 1.0f);
        std::fill(d_bins.begin() + d_rows.length, d_bins.end(), Lanes{});
        d_plan->run(d_bins.data());
    }

private:
    Rows d_rows;
    std::shared_ptr<const Butterflies> d_plan;
    std::vector<Lanes> d_stretches, d_bins;
};

MULTIVERSIONED
void sharpness(const Rows& rows, float* sums)
{
    FrameSpectra spectra(rows, fast_size(2 * rows.length));
    for (Index step = 0; step < spectra.steps; ++step) {
        spectra.take(step);
        Vector sum = {};
        for (Index bin = 0; bin < spectra.size; ++bin)
            sum += spectra[bin].power() * spectra[bin].power();
        for (int lane = 0; lane < LANES && spectra.has(step, lane); ++lane)
            sums[spectra.frame(step, lane)] = sum[lane];
    }
}

MULTIVERSIONED
void strongest_tones(const Rows& rows, float* frequencies, Complex* phasors)
{
    FrameSpectra spectra(rows, fast_size(4 * rows.length));
    const Index size = spectra.size;
    for (Index step = 0; step < spectra.steps; ++step) {
        spectra.take(step);
        Vector top = {}, where = {};
        for (Index bin = 0; bin < size; ++bin) {
            const Vector power = spectra[bin].power();
            where = power > top ? Vector{} + float(bin) : where;
            top = larger(power, top);
        }
        for (int lane = 0; lane < LANES && spectra.has(step, lane); ++lane) {
            const Index peak = where[lane];
            const auto at = [&](Index bin) {
                return Complex(spectra[bin].real[lane], spectra[bin].imag[lane]);
            };
            const double bin =
                peak + vertex(std::sqrt(power(at((peak ? peak : size) - 1))), std::sqrt(top[lane]),
                              std::sqrt(power(at(peak + 1 < size ? peak + 1 : 0))));
            const Index frame = spectra.frame(step, lane);
            frequencies[frame] = (2 * bin < size ? bin : bin - size) * rows.length / size;
            phasors[frame] = at(peak) / float(rows.length);
        }
    }
}

// Of each bin's share of its frame's power: the sums of its mean square and of its squared mean.
MULTIVERSIONED
std::pair<double, double> share_moments(const Rows& rows)
{
    FrameSpectra spectra(rows, rows.length);
    std::vector<float> totals(spectra.size * LANES);
    Sum squares;
    for (Index step = 0; step < spectra.steps; ++step) {
        spectra.take(step);
        Vector power = {}, sum = {};
        for (Index bin = 0; bin < spectra.size; ++bin)
            power += spectra[bin].power();
        const Vector scale = 1 / (power + TINY);
        for (Index bin = 0; bin < spectra.size; ++bin) {
            const Vector share = spectra[bin].power() * scale;
            store(&totals[bin * LANES], load(&totals[bin * LANES]) + share), sum += share * share;
        }
        squares += sum;
    }
    double usual = 0;
    for (Index bin = 0; bin < spectra.size; ++bin)
        usual += std::pow(sum_lanes(load(&totals[bin * LANES])) / rows.count, 2);
    return { squares.value() / rows.count, usual };
}

Rows frames_of(const Array<Complex>& samples, Index length, Index hop)
{
    if (length < 1 || hop < 1 || samples.size() < length)
        throw py::value_error("frames need a length, a hop and samples for one");
    return { samples.data(), false, (samples.size() - length) / hop + 1, length, hop };
}

} // namespace

void bind_frames(py::module_& module)
{
    module.def("sharpness", [](Array<Complex> samples, Index length, Index hop) {
        const Rows rows = frames_of(samples, length, hop);
        Array<float> sums(rows.count);
        released(sharpness, rows, sums.mutable_data());
        return sums;
    });
    module.def("strongest_tones", [](Array<Complex> symbols) {
        if (symbols.ndim() != 2 || symbols.shape(1) < 1)
            throw py::value_error("symbols are rows of samples");
        const Rows rows = { symbols.data(), false, symbols.shape(0), symbols.shape(1),
                            symbols.shape(1) };
        Array<float> frequencies(rows.count);
        Array<Complex> phasors(rows.count);
        released(strongest_tones, rows, frequencies.mutable_data(), phasors.mutable_data());
        return py::make_tuple(frequencies, phasors);
    });
    module.def("share_moments", [](Array<Complex> samples, Array<float> window) {
        Rows rows = frames_of(samples, window.size(), window.size());
        if (rows.length != fast_size(rows.length))
            throw py::value_error("a window needs a fast size");
        rows.window = window.data();
        return released(share_moments, rows);
    });
}

} // namespace umid
