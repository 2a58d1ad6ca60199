// Running totals, and what is read from them.
#include "detection.h"

#include <numeric>

namespace umid {
namespace {

// The difference of two running totals, so that no error is carried along.
void moving_sums(const double* values, Index count, Index reach, double scale, double* sums)
{
    double ahead = std::accumulate(values, values + reach, 0.0), behind = 0;
    for (Index i = 0; i < count; ++i) {
        ahead += i + reach < count ? values[i + reach] : 0;
        behind += i > reach ? values[i - reach - 1] : 0;
        sums[i] = (ahead - behind) * scale;
    }
}

// Likewise, of values that have PARTS floats each. A lane's totals grow by a vector's worth of
// values at a time, and what is left of the window is summed outright.
template <Index PARTS>
MULTIVERSIONED void moving_sums(const float* values, Index count, Index reach, float scale,
                                float* sums)
{
    typedef float Half __attribute__((vector_size(2 * LANES), aligned(4), may_alias));
    typedef double Total __attribute__((vector_size(4 * LANES)));
    const Index length = count * PARTS, side = reach * PARTS, window = 2 * side + PARTS;
    const Index rest = window % LANES, whole = window - rest, margin = side + 2 * LANES;
    // The sums of a vector's worth of values from each place on, which begin before the first.
    const auto room = room_for<float>(length + 2 * margin);
    float* groups = room.get() + margin;
    const auto group_at = [&](Index at, Index size) {
        Vector sum = {};
        if (at >= 0 && at + 2 * LANES <= length)
            for (Index i = 0; i < size; i += PARTS)
                sum += load(values + at + i);
        else if (at + 2 * LANES > 0 && at < length) {
            float near[2 * LANES];
            for (Index i = 0; i < 2 * LANES; ++i)
                near[i] = at + i >= 0 && at + i < length ? values[at + i] : 0;
            for (Index i = 0; i < size; i += PARTS)
                sum += load(near + i);
        }
        return sum;
    };
    if (!whole) {
        for (Index i = 0; i < length; i += LANES)
            store(sums + i, group_at(i - side, rest) * scale, length - i);
        return;
    }
    Total ahead[2] = {}, behind[2] = {};
    const auto add = [&](Total(&totals)[2], Index at) {
        for (int half = 0; half < 2; ++half)
            totals[half] += __builtin_convertvector(((const Half*)(groups + at))[half], Total);
    };
    for (Index at = -side - LANES; at < length + side; at += LANES)
        store(groups + at, group_at(at, LANES));
    for (Index at = -side - LANES; at < whole - side - LANES; at += LANES)
        add(ahead, at);
    for (Index i = 0; i < length; i += LANES) {
        add(ahead, i + whole - side - LANES), add(behind, i - side - LANES);
        const Half low = __builtin_convertvector(ahead[0] - behind[0], Half);
        const Half high = __builtin_convertvector(ahead[1] - behind[1], Half);
        const Vector sum = { low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3] };
        store(sums + i, (sum + group_at(i + whole - side, rest)) * scale, length - i);
    }
}

template <typename T>
py::array moved(const py::array& any, Index reach, bool are_means)
{
    const Array<T> values(any);
    const Index count = values.size();
    Array<T> result(count);
    T* sums = result.mutable_data();
    reach = std::min(reach, count);
    const double width = 2 * reach + 1, scale = are_means ? 1 / width : 1;
    if constexpr (std::is_same_v<T, double>)
        moving_sums(values.data(), count, reach, scale, sums);
    else
        moving_sums<sizeof(T) / sizeof(float)>((const float*)values.data(), count, reach, scale,
                                               (float*)sums);
    for (Index i = 0; are_means && i < std::min(reach, (count + 1) / 2); ++i) {
        const double gain = width / std::min(i + reach + 1, count);
        sums[i] *= gain;
        if (count - 1 - i > i)
            sums[count - 1 - i] *= gain;
    }
    return result;
}

// The gains that level the values' powers, unless those vary slowly by no more than chance.
MULTIVERSIONED
void levelling_gains(const Complex* values, Index count, Index reach, float significance,
                     float deepest, float* gains)
{
    const auto powers = room_for<float>(count);
    Sum total, squares, slow_total, slow_squares, levelled;
    for (Index i = 0; i < count; i += LANES) {
        const Vector each = Lanes::of(values + i, count - i).power();
        store(&powers[i], each, count - i), total += each;
    }
    const float level = total.value() / count + TINY, side = std::min(reach, count);
    moving_sums<1>(powers.get(), count, side, 1 / level, gains);
    for (Index i = 0; i < count; i += LANES) {
        const Index left = count - i;
        const Vector zero = {}, before = smaller(LANE_NUMBERS + float(i), zero + side);
        const Vector after = larger(smaller(float(left - 1) - LANE_NUMBERS, zero + side), zero);
        const Vector slow = load(gains + i, left) / (before + 1 + after);
        const Vector own = load(&powers[i], left) * (1 / level),
                     gain = 1 / larger(slow, zero + deepest);
        squares += first_lanes((own - 1) * (own - 1), left), levelled += own * gain;
        slow_total += first_lanes(slow - 1, left),
            slow_squares += first_lanes((slow - 1) * (slow - 1), left);
        store(gains + i, gain, left);
    }
    const double scatter = slow_squares.value() - slow_total.value() * slow_total.value() / count;
    if (2 * reach * scatter <= significance * squares.value() || !(levelled.value() > 0))
        return std::fill(gains, gains + count, 1 / std::sqrt(level));
    const float scale = 1 / std::sqrt(level * levelled.value() / count + TINY);
    for (Index i = 0; i < count; ++i)
        gains[i] = std::sqrt(gains[i]) * scale;
}

// The means of each `count` neighbouring rows, which are `width` wide.
MULTIVERSIONED
void pool(const float* values, Index groups, Index count, Index width, float* means)
{
    const Index length = count * width, total = groups * length;
    const float scale = 1.0f / count;
    if (width > 2) {
        for (Index group = 0; group < groups; ++group, values += length)
            for (Index row = 0; row < count; ++row)
                for (Index i = 0; i < width; ++i)
                    means[group * width + i] =
                        (row ? means[group * width + i] : 0) + values[row * width + i] * scale;
        return;
    }
    // Rows of one real or complex value: the lanes of several groups are summed together.
    const auto sum_of = [&](Index group) {
        const Index start = group * length,
                    whole = group < groups ? (length - 1) / LANES * LANES : 0;
        Vector sum =
            first_lanes(load(values + start + whole, total - start - whole), length - whole);
        for (Index i = 0; i < whole; i += LANES)
            sum += load(values + start + i);
        return sum;
    };
    const auto folded = [&](Vector a, Vector b) {
        return width == 1 ? evens(a, b) + odds(a, b)
                          : picked<0, 1, 4, 5, 8, 9, 12, 13>(a, b) +
                                picked<2, 3, 6, 7, 10, 11, 14, 15>(a, b);
    };
    const auto four = [&](Index group) {
        return folded(folded(sum_of(group), sum_of(group + 1)),
                      folded(sum_of(group + 2), sum_of(group + 3)));
    };
    for (Index group = 0; group < groups; group += LANES / width) {
        const Vector sums = width == 1 ? folded(four(group), four(group + 4)) : four(group);
        store(means + group * width, sums * scale, (groups - group) * width);
    }
}

MULTIVERSIONED
double total_of(const float* values, Index count)
{
    Sum total;
    for (Index i = 0; i < count; i += 4 * LANES) {
        const auto part = [&](Index n) {
            return load(values + i + n * LANES, count - i - n * LANES);
        };
        total += (part(0) + part(1)) + (part(2) + part(3));
    }
    return total.value();
}

// NaN shows in the energy alone.
MULTIVERSIONED
std::pair<float, double> peak_and_energy(const float* values, Index count)
{
    Sum energy;
    Vector peak = {};
    for (Index i = 0; i < count; i += 8 * LANES) {
        Vector squares = {}, highest = {};
        for (Index at = i; at < i + 8 * LANES; at += LANES) {
            const Vector v = load(values + at, count - at);
            squares += v * v, highest = larger(larger(v, -v), highest);
        }
        energy += squares, peak = larger(highest, peak);
    }
    return { top_lane(peak), energy.value() };
}

// Lomuto's partition without branches: moves the values below the pivot to the front.
float* partition_below(float* first, float* stop, float pivot)
{
    for (float* each = first; each < stop; ++each) {
        const float value = *each;
        *each = *first, *first = value;
        first += value < pivot;
    }
    return first;
}

// The histogram of all the values before each of `blocks` + 1 evenly spread edges.
void running_counts(const int32_t* values, Index count, Index kinds, Index blocks, int64_t* counts)
{
    // Neighbours count apart, so that equal ones do not wait for each other.
    constexpr Index WAYS = 4;
    std::vector<int64_t> ways(WAYS * kinds);
    const auto add = [&](Index i, Index way) {
        ++ways[std::min<uint32_t>(values[i], kinds - 1) * WAYS + way];
    };
    for (Index edge = 0, i = 0; edge <= blocks; ++edge) {
        const Index stop = count * edge / blocks;
        for (; i + WAYS <= stop; i += WAYS)
            for (Index way = 0; way < WAYS; ++way)
                add(i + way, way);
        for (; i < stop; ++i)
            add(i, 0);
        for (Index kind = 0; kind < kinds; ++kind)
            *counts++ = std::accumulate(&ways[kind * WAYS], &ways[kind * WAYS] + WAYS, int64_t(0));
    }
}

// The places, ascending, at which the last `length` digits are a number not seen before.
std::vector<int64_t> first_occurrences(const int32_t* digits, Index count, uint64_t base,
                                       Index length)
{
    constexpr uint64_t FIBONACCI_HASH = 0x9e3779b97f4a7c15;
    const int bits = 2 + std::ilogb(count + 1.0);
    std::vector<uint64_t> seen(Index(1) << bits); // one more than each number, by linear probing
    std::vector<int64_t> places;
    uint64_t number = 0, oldest = 1;
    for (Index i = 0; i < length; ++i)
        oldest *= base;
    for (Index i = 0; i < count; ++i) {
        number = number * base + uint32_t(digits[i]);
        number -= i < length ? 0 : oldest * uint32_t(digits[i - length]);
        size_t slot = number * FIBONACCI_HASH >> (64 - bits);
        while (seen[slot] && seen[slot] != number + 1)
            slot = (slot + 1) & (seen.size() - 1);
        if (!seen[slot])
            seen[slot] = number + 1, places.push_back(i);
    }
    return places;
}

} // namespace

double quantile(const float* values, Index count, double share)
{
    constexpr Index SAMPLED = 5, FEW = 16, MOST_ROUNDS = 40;
    const auto ordered = room_for<float>(count);
    for (Index i = 0; i < count; ++i)
        ordered[i] = std::isnan(values[i]) ? INFINITY : values[i];
    const double rank = share * (count - 1), part = rank - Index(rank);
    float *first = ordered.get(), *stop = first + count, *below = first + Index(rank);
    float above = INFINITY; // the least value from `stop` on
    for (Index round = 0; round < MOST_ROUNDS && stop - first > FEW; ++round) {
        float sample[SAMPLED];
        for (Index i = 0; i < SAMPLED; ++i)
            sample[i] = first[(stop - first) * (2 * i + 1) / (2 * SAMPLED)];
        std::sort(sample, sample + SAMPLED);
        const float pivot = sample[(below - first) * SAMPLED / (stop - first)];
        float* split = partition_below(first, stop, pivot);
        if (below < split)
            stop = split, above = pivot;
        else if (split > first)
            first = split;
        else if (split = partition_below(first, stop, std::nextafter(pivot, INFINITY));
                 below + 1 < split)
            return pivot;
        else if (below >= split && split > first)
            first = split;
        else
            break;
    }
    std::nth_element(first, below, stop);
    const double low = *below;
    for (float* each = below + 1; each < stop; ++each)
        above = std::min(above, *each);
    return part ? low + part * (above - low) : low;
}

MULTIVERSIONED
double spectrum_likelihood(const float* powers, Index count, const float* floors, Index floor_step)
{
    // Each total waits for the one before, so they grow by pairs of powers.
    const auto totals = room_for<double>(count + 2);
    double total = totals[0] = 0, best = -INFINITY;
    for (Index i = 0; i < count; i += 2) {
        totals[i + 1] = total + powers[i];
        totals[i + 2] = total += double(powers[i]) + powers[std::min(i + 1, count - 1)];
    }
    for (Index width = count; width == count || width >= 4; width = (width + 3) / 4) {
        Sum nats;
        for (Index first = 0; first < count; first += LANES * width) {
            const auto each = [&](auto of) {
                return Vector{ of(0), of(1), of(2), of(3), of(4), of(5), of(6), of(7) };
            };
            const auto edge = [&](int lane) { return std::min(first + lane * width, count); };
            const Vector left = float(count - first) - LANE_NUMBERS * float(width);
            const Vector sizes = larger(smaller(left, Vector{} + float(width)), Vector{});
            const Vector energies =
                each([&](int lane) { return float(totals[edge(lane + 1)] - totals[edge(lane)]); });
            const Vector least = !floor_step ? Vector{} + floors[0] : each([&](int lane) {
                return floors[std::min((edge(lane) + edge(lane + 1)) / 2, count - 1)];
            });
            const Vector levels = larger(energies / larger(sizes, Vector{} + 1), least + TINY);
            nats += sizes * logarithm(float(TAU / 2) * levels) + energies / levels;
        }
        best = std::max(best, -nats.value() - (count + width - 1) / width);
        if (width == 1)
            break;
    }
    return best;
}

void moving_sums(const float* values, Index count, Index reach, float* sums)
{
    moving_sums<1>(values, count, reach, 1, sums);
}

void bind_sums(py::module_& module)
{
    module.def("levelling",
               [](Array<Complex> values, Index reach, float significance, float deepest) {
                   if (reach < 0)
                       throw py::value_error("a reach cannot be negative");
                   Array<float> gains(values.size());
                   levelling_gains(values.data(), values.size(), reach, significance, deepest,
                                   gains.mutable_data());
                   return gains;
               });
    module.def("moving_sum", [](const py::array& values, Index reach, bool are_means) {
        if (reach < 0)
            throw py::value_error("a reach cannot be negative");
        if (values.dtype().kind() == 'c')
            return moved<Complex>(values, reach, are_means);
        const bool is_single = values.dtype().kind() == 'f' && values.itemsize() == sizeof(float);
        return is_single ? moved<float>(values, reach, are_means)
                         : moved<double>(values, reach, are_means);
    });
    module.def("pool", [](Array<float> rows, Index count) {
        if (rows.ndim() != 2 || rows.shape(1) < 1 || count < 1)
            throw py::value_error("pooling needs rows and a count");
        Array<float> means({ rows.shape(0) / count, rows.shape(1) });
        released(pool, rows.data(), means.shape(0), count, rows.shape(1), means.mutable_data());
        return means;
    });
    module.def("total", [](Array<float> values) { return total_of(values.data(), values.size()); });
    module.def("peak_and_energy", [](Array<float> values) {
        return released(peak_and_energy, values.data(), values.size());
    });
    module.def("quantile", [](Array<float> values, double share) {
        if (!values.size() || !(share >= 0 && share <= 1))
            throw py::value_error("a quantile needs values, and a share from 0 to 1");
        return quantile(values.data(), values.size(), share);
    });
    module.def("running_counts", [](Array<int32_t> values, Index kinds, Index blocks) {
        if (kinds < 1 || blocks < 1)
            throw py::value_error("counts need a kind and a block");
        Array<int64_t> counts({ blocks + 1, kinds });
        released(running_counts, values.data(), values.size(), kinds, blocks,
                 counts.mutable_data());
        return counts;
    });
    module.def("first_occurrences", [](Array<int32_t> digits, uint64_t base, Index length) {
        if (length < 1 || length > 64)
            throw py::value_error("a sequence has 1 to 64 digits");
        const auto places = first_occurrences(digits.data(), digits.size(), base, length);
        return Array<int64_t>(places.size(), places.data());
    });
    module.def("spectrum_likelihood", [](Array<float> powers, Array<float> floors) {
        if (powers.size() == 0 || (floors.size() != 1 && floors.size() != powers.size()))
            throw py::value_error("a spectrum needs bins, and one floor or one for each");
        return released(spectrum_likelihood, powers.data(), powers.size(), floors.data(),
                        floors.size() > 1);
    });
}

} // namespace umid
