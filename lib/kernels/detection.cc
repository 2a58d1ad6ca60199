// The passes that detection makes over a whole spectrogram, and over each band's envelope.
#include "fourier.h"

#include <numeric>

namespace umid {
namespace {

// For each `bins` neighbouring columns, the highest mean that any row has there.
MULTIVERSIONED
void column_peaks(const float* cells, Index rows, Index columns, const float* gains,
                  const float* offsets, Index bins, float* peaks)
{
    const Index groups = columns / bins;
    const auto row = room_for<float>(columns + 2 * LANES);
    std::fill_n(row.get() + columns, 2 * LANES, 0.0f);
    std::fill_n(peaks, groups, -INFINITY);
    for (; rows > 0; --rows, cells += columns) {
        for (Index i = 0; i < columns; ++i)
            row[i] = cells[i] * gains[i] + offsets[i];
        for (Index left = groups * bins / 2; left >= groups; left /= 2)
            for (Index i = 0; i < left; i += LANES) {
                const Vector low = load(&row[2 * i]), high = load(&row[2 * i + LANES]);
                store(&row[i], (evens(low, high) + odds(low, high)) * 0.5f);
            }
        for (Index i = 0; i < groups; ++i)
            peaks[i] = std::max(peaks[i], row[i]);
    }
}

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
void haar_details(const float* envelope, Index count, Index fewest, float* levels, float* slopes)
{
    const auto room = room_for<float>(count + 2);
    float* cells = room.get() + 1;
    std::copy_n(envelope, count, cells);
    for (Index pairs = count / 2; pairs >= fewest; pairs /= 2) {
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
    std::fill_n(levels, fewest, 0.0f), std::fill_n(slopes, fewest, 0.0f);
}

// The fewest bins that hold this share of a pulse's energy: how many, and the span that they take.
std::pair<Index, Index> strongest_bins(const Rows& pulse, Index size, float share)
{
    std::vector<float> powers(size), heights;
    periodograms(pulse, size, powers.data());
    double total = 0;
    Index peak = 0;
    for (Index bin = 0; bin < size; ++bin)
        total += powers[bin], peak = powers[bin] > powers[peak] ? bin : peak;
    // Only a few bins of a narrow pulse need ranking; all the others together hold too little.
    const float faintest = (1 - share) * total / size;
    std::copy_if(powers.begin(), powers.end(), std::back_inserter(heights),
                 [&](float height) { return height >= faintest; });
    // Quickselect: the lowest height that is needed lies between `first` and `last`.
    auto first = heights.begin(), last = heights.end();
    for (double needed = share * total; last - first > 1;) {
        const auto middle = first + (last - first) / 2;
        std::nth_element(first, middle, last, std::greater<>());
        const double held = std::accumulate(first, middle, 0.0);
        if (held >= needed)
            last = middle;
        else
            first = middle, needed -= held;
    }
    const float least = heights.empty() ? 0 : *first;
    Index count = 0, lowest = 0, highest = 0;
    for (Index bin = 0; bin < size; ++bin)
        if (!(powers[bin] < least)) {
            const Index offset = (bin - peak + size + size / 2) % size - size / 2;
            ++count, lowest = std::min(lowest, offset), highest = std::max(highest, offset);
        }
    return { count, highest - lowest + 1 };
}

bool is_power_of_two(Index count) { return count > 0 && !(count & (count - 1)); }

} // namespace

void bind_detection(py::module_& module)
{
    module.def("column_peaks", [](Array<float> cells, Array<float> gains, Array<float> offsets,
                                  Index bins) {
        const Index columns = gains.size();
        if (cells.ndim() != 2 || cells.shape(1) != columns || offsets.size() != columns ||
            !is_power_of_two(bins) || bins > columns)
            throw py::value_error("peaks need a gain and an offset a column, and 2^k columns");
        Array<float> peaks(columns / bins);
        released(column_peaks, cells.data(), cells.shape(0), columns, gains.data(), offsets.data(),
                 bins, peaks.mutable_data());
        return peaks;
    });
    module.def("integrate_envelope", [](Array<Complex> samples, double first, double step,
                                        Index count) {
        if (!(first >= 0 && step >= 0 && std::isfinite(first + step)))
            throw py::value_error("the cells of an envelope run forward from within it");
        Array<float> sums(count);
        integrate_envelope(samples.data(), samples.size(), first, step, sums.mutable_data(), count);
        return sums;
    });
    module.def("strongest_bins", [](py::array pulse, Index size, float share) {
        if (pulse.ndim() != 1 || size != fast_size(size))
            throw py::value_error("a pulse is one row, and its spectrum has a fast size");
        return strongest_bins(rows_of(pulse), size, share);
    });
    module.def("haar_details", [](Array<float> envelope, Index fewest) {
        const Index count = envelope.size();
        if (!is_power_of_two(count) || !is_power_of_two(fewest) || fewest < LANES || fewest > count)
            throw py::value_error("details need 2^k cells, and at least eight at the top");
        Array<float> details({ Index(2), count });
        haar_details(envelope.data(), count, fewest, details.mutable_data(0),
                     details.mutable_data(1));
        return details;
    });
}

} // namespace umid
