#include "fourier.h"

#include <map>

namespace umid {
namespace {

// So many vectors stay in the nearest cache while all their remaining passes are made.
constexpr Index CACHED = 256;
// Each thread keeps plans of this size in all, which take 12 MB; and room for so many vectors.
constexpr Index KEPT_SIZE = 1 << 20, KEPT_ROOM = 1 << 14;
// Longer rows do not fit the cache eight at a time.
constexpr Index LONGEST_ABREAST = 256;

template <int RADIX>
void butterfly(Lanes (&v)[RADIX])
{
    if constexpr (RADIX == 2) {
        const Lanes sum = v[0] + v[1];
        v[1] = v[0] - v[1], v[0] = sum;
    } else if constexpr (RADIX == 3) {
        const Lanes sum = v[1] + v[2], middle = v[0] - sum * 0.5f;
        const Lanes side = (v[2] - v[1]).times_j() * 0.86602540f;
        v[0] = v[0] + sum, v[1] = middle + side, v[2] = middle - side;
    } else if constexpr (RADIX == 4) {
        const Lanes even = v[0] + v[2], odd = v[1] + v[3];
        const Lanes middle = v[0] - v[2], side = (v[3] - v[1]).times_j();
        v[0] = even + odd, v[1] = middle + side, v[2] = even - odd, v[3] = middle - side;
    } else if constexpr (RADIX == 5) {
        constexpr float COS1 = 0.30901699f, COS2 = -0.80901699f, SIN1 = 0.95105652f,
                        SIN2 = 0.58778525f;
        const Lanes outer = v[1] + v[4], inner = v[2] + v[3];
        const Lanes far = (v[4] - v[1]).times_j(), near = (v[3] - v[2]).times_j();
        const Lanes first = v[0] + outer * COS1 + inner * COS2,
                    beside_first = far * SIN1 + near * SIN2;
        const Lanes second = v[0] + outer * COS2 + inner * COS1,
                    beside_second = far * SIN2 - near * SIN1;
        v[0] = v[0] + outer + inner;
        v[1] = first + beside_first, v[4] = first - beside_first;
        v[2] = second + beside_second, v[3] = second - beside_second;
    } else {
        constexpr float HALF = 0.70710678f;
        Lanes even[4] = { v[0], v[2], v[4], v[6] }, odd[4] = { v[1], v[3], v[5], v[7] };
        butterfly(even), butterfly(odd);
        odd[1] = (odd[1] - odd[1].times_j()) * HALF;
        odd[2] = odd[2].times_j() * -1.0f;
        odd[3] = (odd[3] + odd[3].times_j()) * -HALF;
        for (int k = 0; k < 4; ++k)
            v[k] = even[k] + odd[k], v[k + 4] = even[k] - odd[k];
    }
}

// Splits each transform of `length` among `count` values into RADIX shorter ones.
template <int RADIX>
void split(Lanes* values, Index count, Index length, const Complex* roots)
{
    const Index part = length / RADIX;
    for (Lanes* block = values; block < values + count; block += length)
        for (Index i = 0; i < part; ++i) {
            Lanes v[RADIX];
            for (int r = 0; r < RADIX; ++r)
                v[r] = block[i + r * part];
            butterfly(v);
            block[i] = v[0];
            for (int r = 1; r < RADIX; ++r)
                block[i + r * part] = RADIX < 8 ? v[r] * roots[(r - 1) * part + i] : v[r];
        }
}

// Depth first, until what is left stays in the cache. Only the last radix may be 8.
MULTIVERSIONED
void split_all(Lanes* values, Index size, const std::vector<int>& radices, const Complex* roots)
{
    Index run = size;
    for (auto radix = radices.begin(); run > CACHED; ++radix)
        run /= *radix;
    for (Index start = 0; start < size; start += run) {
        Index length = size;
        for (int radix : radices) {
            const Index count = length <= run ? run : start % length == 0 ? length : 0;
            const Complex* own = roots + size - length;
            radix == 4   ? split<4>(values + start, count, length, own)
            : radix == 8 ? split<8>(values + start, count, 8, own)
            : radix == 2 ? split<2>(values + start, count, length, own)
            : radix == 3 ? split<3>(values + start, count, length, own)
                         : split<5>(values + start, count, length, own);
            length /= radix;
        }
    }
}

MULTIVERSIONED
void fill_roots(Complex* roots, Index count, float cycles)
{
    for (Index k = 0; k < count; k += LANES)
        phasors((LANE_NUMBERS + float(k)) * cycles).put(roots + k, count - k);
}

void transpose(Vector (&v)[LANES])
{
    Vector w[LANES];
    for (int i = 0; i < LANES; i += 2) {
        const Vector a = v[i], b = v[i + 1];
        w[i] = picked<0, 8, 1, 9, 4, 12, 5, 13>(a, b);
        w[i + 1] = picked<2, 10, 3, 11, 6, 14, 7, 15>(a, b);
    }
    for (int i : { 0, 1, 4, 5 }) {
        const Vector a = w[i], b = w[i + 2];
        v[i + i % 2] = picked<0, 1, 8, 9, 4, 5, 12, 13>(a, b);
        v[i + i % 2 + 1] = picked<2, 3, 10, 11, 6, 7, 14, 15>(a, b);
    }
    for (int i = 0; i < LANES / 2; ++i) {
        const Vector a = v[i], b = v[i + 4];
        v[i] = picked<0, 1, 2, 3, 8, 9, 10, 11>(a, b);
        v[i + 4] = picked<4, 5, 6, 7, 12, 13, 14, 15>(a, b);
    }
}

void transpose(Lanes (&v)[LANES])
{
    Vector real[LANES], imag[LANES];
    for (int i = 0; i < LANES; ++i)
        real[i] = v[i].real, imag[i] = v[i].imag;
    transpose(real), transpose(imag);
    for (int i = 0; i < LANES; ++i)
        v[i] = { real[i], imag[i] };
}

// What is kept of a spectrum. An inverse transform is the conjugate of the conjugate's.
struct Bins {
    Complex* to;
    float scale, sign;
    void put(Index at, const Lanes& v, Index left) const
    {
        Lanes{ v.real * scale, v.imag * (scale * sign) }.put(to + at, left);
    }
};

struct Powers {
    float* to;
    static constexpr float sign = 1;
    void put(Index at, const Lanes& v, Index left) const { store(to + at, v.power(), left); }
};

Lanes read_whole(const Rows& rows, Index start, Index at, Index left, float sign)
{
    const Index first = start + at;
    const Lanes v =
        rows.are_real
            ? Lanes{ load(static_cast<const float*>(rows.samples) + first, left), Vector{} }
            : Lanes::of(static_cast<const Complex*>(rows.samples) + first, left);
    const Vector weight = rows.window ? load(rows.window + at, left) : Vector{} + 1;
    return { v.real * weight, v.imag * (weight * sign) };
}

Lanes read(const Rows& rows, Index row, Index at, float sign)
{
    if (at >= rows.length || row >= rows.count)
        return Lanes{};
    return read_whole(rows, row * rows.hop, at, rows.length - at, sign);
}

// The eight bins from `first` on, each in the lanes that it came in.
void gather(const Lanes* values, const Butterflies& plan, Index first, Lanes (&v)[LANES])
{
    const Index last = plan.places.size() - 1;
    for (int i = 0; i < LANES; ++i)
        v[i] = values[plan.places[std::min(first + i, last)]];
    transpose(v);
}

// One row a lane.
template <typename Output>
void transform_abreast(const Rows rows, Index size, const Butterflies& plan, Lanes* values,
                       Output output)
{
    for (Index row = 0; row < rows.count; row += LANES) {
        for (Index at = 0; at < size; at += LANES) {
            Lanes v[LANES];
            for (int i = 0; i < LANES; ++i)
                v[i] = read(rows, row + i, at, output.sign);
            if (at < rows.length)
                transpose(v);
            for (int i = 0; i < LANES; ++i)
                values[at + i] = v[i];
        }
        plan.run(values);
        for (Index at = 0; at < size; at += LANES) {
            Lanes v[LANES];
            gather(values, plan, at, v);
            for (int i = 0; i < LANES && row + i < rows.count; ++i)
                output.put((row + i) * size + at, v[i], size - at);
        }
    }
}

// The last butterfly, across the lanes, gives eight bins in each eighth of the spectrum.
void join_lanes(Lanes (&v)[LANES], const Lanes& once)
{
    const Lanes twice = once * once, thrice = twice * once, four = twice * twice;
    v[1] = v[1] * once, v[2] = v[2] * twice, v[3] = v[3] * thrice, v[4] = v[4] * four;
    v[5] = v[5] * (four * once), v[6] = v[6] * (four * twice), v[7] = v[7] * (four * thrice);
    butterfly(v);
}

// Every eighth sample to a lane, and a last butterfly across the lanes.
template <typename Output>
void transform_singly(const Rows rows, Index size, const Butterflies& plan, Lanes* values,
                      Output output)
{
    const Index part = size / LANES;
    for (Index row = 0; row < rows.count; ++row) {
        const Index whole = rows.length / LANES;
        for (Index i = 0; i < whole; ++i)
            values[i] = read_whole(rows, row * rows.hop, i * LANES, LANES, output.sign);
        for (Index i = whole; i < part; ++i)
            values[i] = read(rows, row, i * LANES, output.sign);
        plan.run(values);
        for (Index at = 0; at < part; at += LANES) {
            for (Index i = at + 2 * LANES; i < at + 3 * LANES && at + 3 * LANES <= part; ++i)
                __builtin_prefetch(values + plan.places[i]);
            Lanes v[LANES];
            gather(values, plan, at, v);
            join_lanes(v, phasors((LANE_NUMBERS + float(at)) * (-1.0f / size)));
            if (at + LANES <= part)
                for (int i = 0; i < LANES; ++i)
                    output.put(row * size + i * part + at, v[i], LANES);
            else
                for (int i = 0; i < LANES; ++i)
                    output.put(row * size + i * part + at, v[i], part - at);
        }
    }
}

// Likewise, in half the work: a lane's real samples go by turns into its real and imaginary parts,
// and half of the bins are the mirror image of the others.
template <typename Output>
void transform_real(const Rows rows, Index size, const Butterflies& plan, Lanes* values,
                    Output output)
{
    const Index part = size / LANES, half = part / 2;
    for (Index row = 0; row < rows.count; ++row) {
        for (Index i = 0; i < half; ++i)
            values[i] = { read(rows, row, 2 * i * LANES, 1).real,
                          read(rows, row, (2 * i + 1) * LANES, 1).real };
        plan.run(values);
        for (Index at = 0; at <= half; at += at ? LANES : 1) {
            const Lanes once = phasors((LANE_NUMBERS + float(at)) * (-1.0f / size));
            const Lanes twice = once * once, four = twice * twice,
                        later = (four * four).times_j() * -0.5f;
            Lanes v[LANES];
            for (int i = 0; i < LANES; ++i) {
                const Index bin = at + i < half ? at + i : at + i - half;
                const Lanes own = values[plan.places[bin]];
                const Lanes mirror = values[plan.places[bin ? half - bin : 0]].conjugate();
                v[i] =
                    (own + mirror) * 0.5f + (own - mirror) * Complex(later.real[i], later.imag[i]);
            }
            transpose(v);
            join_lanes(v, once);
            for (int i = 0; i < LANES; ++i) {
                output.put(row * size + i * part + at, v[i], LANES);
                if (at)
                    output.put((row + 1) * size - i * part - at - (LANES - 1),
                               { picked<7, 6, 5, 4, 3, 2, 1, 0>(v[i].real),
                                 -picked<7, 6, 5, 4, 3, 2, 1, 0>(v[i].imag) },
                               LANES);
            }
        }
    }
}

template <typename Output>
MULTIVERSIONED void transform_with(const Rows& rows, Index size, const Butterflies& plan,
                                   Lanes* values, Output output)
{
    if (Index(plan.places.size()) == size)
        transform_abreast(rows, size, plan, values, output);
    else if (Index(plan.places.size()) < size / LANES)
        transform_real(rows, size, plan, values, output);
    else
        transform_singly(rows, size, plan, values, output);
}

template <typename Output>
void transform(Rows rows, Index size, Output output)
{
    const bool is_abreast = size % LANES || (rows.count >= LANES && size <= LONGEST_ABREAST);
    const bool is_halved = rows.are_real && size % (2 * LANES) == 0 && size > LONGEST_ABREAST;
    const auto plan = Butterflies::of(is_abreast ? size : size / (is_halved ? 2 * LANES : LANES));
    rows.length = std::min(rows.length, size);
    // The allocator is slow to align, so room that fits the cache is kept.
    thread_local const auto kept = room_for<Lanes>(KEPT_ROOM);
    const Index needed = plan->places.size() + LANES;
    const auto own = needed > KEPT_ROOM ? room_for<Lanes>(needed) : nullptr;
    transform_with(rows, size, *plan, (own ? own : kept).get(), output);
}

Index beyond_five(Index size)
{
    for (int prime : { 2, 3, 5 })
        while (size > 1 && size % prime == 0)
            size /= prime;
    return size;
}

template <typename T>
Array<T> room_for_spectra(const py::array& array, Index size)
{
    if (beyond_five(size) != 1)
        throw py::value_error("the size of a transform has no prime factor above 5");
    return array.ndim() == 2 ? Array<T>({ array.shape(0), size }) : Array<T>(size);
}

} // namespace

Rows rows_of(py::array& array)
{
    if (array.ndim() < 1 || array.ndim() > 2)
        throw py::value_error("a transform takes one row of samples, or several");
    const bool is_real = array.dtype().kind() != 'c';
    array = is_real ? py::array(Array<float>(array)) : py::array(Array<Complex>(array));
    const Index length = array.shape(array.ndim() - 1);
    return { array.data(), is_real, array.ndim() == 2 ? array.shape(0) : 1, length, length };
}

Index fast_size(Index count)
{
    Index best = LANES;
    while (best < count)
        best *= 2;
    for (Index fives = LANES; fives < best; fives *= 5)
        for (Index odd = fives; odd < best; odd *= 3) {
            Index size = odd;
            while (size < count)
                size *= 2;
            best = std::min(best, size);
        }
    return best;
}

std::shared_ptr<const Butterflies> Butterflies::of(Index size)
{
    thread_local std::map<Index, std::shared_ptr<const Butterflies>> plans;
    thread_local Index kept = 0;
    if (const auto known = plans.find(size); known != plans.end())
        return known->second;
    if (size > KEPT_SIZE)
        return std::make_shared<Butterflies>(size);
    if ((kept += size) > KEPT_SIZE)
        plans.clear(), kept = size;
    return plans[size] = std::make_shared<Butterflies>(size);
}

Butterflies::Butterflies(Index size) : places(size), d_roots(size)
{
    Index known = 1, part = size;
    for (int radix : { 5, 3, 4, 8, 2 })
        for (; part % radix == 0 && (radix != 4 || part != 8); known *= radix) {
            d_radices.push_back(radix);
            // Each pass has its roots together, in rows for the outputs of its butterflies.
            for (int r = 1; r < radix; ++r)
                fill_roots(&d_roots[size - part + (r - 1) * part / radix], part / radix,
                           -r / float(part));
            part /= radix;
            for (Index bin = known; bin < known * radix; ++bin)
                places[bin] = places[bin - known] + part;
        }
}

void Butterflies::run(Lanes* values) const
{
    split_all(values, places.size(), d_radices, d_roots.data());
}

void spectra(const Rows& rows, Index size, Complex* bins, float scale, bool is_inverse)
{
    transform(rows, size, Bins{ bins, scale, is_inverse ? -1.0f : 1.0f });
}

void periodograms(const Rows& rows, Index size, float* powers)
{
    transform(rows, size, Powers{ powers });
}

void bind_fourier(py::module_& module)
{
    module.def("fast_size", fast_size);
    module.def("transform", [](py::array samples, Index size, float scale, bool is_inverse) {
        const Rows rows = rows_of(samples);
        auto bins = room_for_spectra<Complex>(samples, size);
        released(spectra, rows, size, bins.mutable_data(), scale, is_inverse);
        return bins;
    });
    module.def("periodogram", [](py::array samples, Index size) {
        const Rows rows = rows_of(samples);
        auto powers = room_for_spectra<float>(samples, size);
        released(periodograms, rows, size, powers.mutable_data());
        return powers;
    });
    module.def("spectrogram", [](py::array samples, Array<float> window, Index hop, Index size) {
        Rows rows = rows_of(samples);
        if (hop < 1 || rows.length < window.size() || beyond_five(size) != 1)
            throw py::value_error("a spectrogram needs a hop, a whole frame and a fast size");
        rows.count = (rows.length - window.size()) / hop + 1;
        rows.length = window.size(), rows.hop = hop, rows.window = window.data();
        Array<float> powers({ rows.count, size });
        released(periodograms, rows, size, powers.mutable_data());
        return powers;
    });
}

} // namespace umid
