// Two tones that take turns: their filters' lead over each other, their frequencies and their clock.
#include "common.h"

namespace umid {
namespace {

using Pair = std::array<double, 2>; // cycles per sample, the lower first

// The means of each `hop` samples, tuned to a frequency, with `reach` zeros to each side.
class Tuned
{
public:
    Tuned(const Complex* samples, Index points, double frequency, Index hop, Index reach)
        : d_reach(reach), d_real(points + 2 * (reach + LANES)), d_imag(d_real.size())
    {
        const auto room = room_for<float>(2 * points * hop + LANES);
        Complex* mixed = reinterpret_cast<Complex*>(room.get());
        mix(samples, mixed, points * hop, -frequency, 0);
        for (Index point = 0; hop > 1 && point < points; ++point) {
            Vector sum = {};
            for (Index i = 0; i < hop; i += LANES / 2)
                sum += first_lanes(load(mixed + point * hop + i), 2 * (hop - i));
            mixed[point] = sum_pairs(sum);
        }
        for (Index i = 0; i < points; i += LANES) {
            const Lanes values = Lanes::of(mixed + i, points - i) * (1.0f / hop / (2 * reach + 1));
            store(&d_real[reach + i], values.real), store(&d_imag[reach + i], values.imag);
        }
    }

    // The moving mean at eight points.
    Lanes smooth(Index first) const
    {
        Lanes sum = {};
        for (Index i = first; i <= first + 2 * d_reach; ++i)
            sum = sum + Lanes{ load(&d_real[i]), load(&d_imag[i]) };
        return sum;
    }

private:
    Index d_reach;
    std::vector<float> d_real, d_imag;
};

// Each i after which the sign changes.
std::vector<Index> sign_changes(const float* values, Index count)
{
    std::vector<Index> places(count);
    Index found = 0;
    for (Index i = 0; i + 1 < count; ++i)
        places[found] = i, found += (values[i] > 0) != (values[i + 1] > 0);
    places.resize(found);
    return places;
}

// Corrects each tone by the turn of its moving mean, within the runs where it leads.
MULTIVERSIONED
Pair measure_tones(const Complex* samples, Index length, const float* lead, Index leads,
                   Index lead_hop, Pair tones, Index hop, Index reach)
{
    const Index points = length / hop, lag = 2 * reach;
    std::vector<Index> lasts = sign_changes(lead, leads);
    lasts.push_back(leads - 1);
    for (int tone = 0; tone < 2; ++tone) {
        const Tuned tuned(samples, points, tones[tone], hop, reach);
        Lanes turn = {};
        for (size_t run = (lead[0] > 0) != tone; run < lasts.size(); run += 2) {
            const Index first = ((run ? lasts[run - 1] + 1 : 0) * lead_hop + hop / 2) / hop;
            const Index stop = std::min(((lasts[run] + 1) * lead_hop + hop / 2) / hop, points);
            for (Index i = first + reach, end = stop - reach - lag; i < end; i += LANES)
                turn = turn + tuned.smooth(i + lag) * tuned.smooth(i).conjugate() *
                                  first_lanes(Vector{} + 1, end - i);
        }
        tones[tone] += std::arg(turn.sum()) / (TAU * lag * hop);
    }
    return tones;
}

// Adds `sign` times a tone's presence: noncoherent.retiming.presence, with a level for each vector.
void add_presence(const float* sizes, Index blocks, Index reach, float sign, float* lead)
{
    std::vector<double> powers(blocks + 1), squares(blocks + 1);
    for (Index block = 0; block < blocks; ++block) {
        const Vector size = load(sizes + block * LANES), power = size * size;
        powers[block + 1] = powers[block] + sum_lanes(power);
        squares[block + 1] = squares[block] + sum_lanes(power * power);
    }
    for (Index block = 0; block < blocks; ++block, sizes += LANES, lead += LANES) {
        const Index first = std::max<Index>(block - reach, 0),
                    stop = std::min(block + reach + 1, blocks);
        const float level = std::sqrt(float(squares[stop] - squares[first]) /
                                      (float(powers[stop] - powers[first]) + TINY));
        store(lead, load(lead) + (load(sizes) - level / 2) * (sign * level));
    }
}

// Gives the mean power of the stronger tone. A point is clear where its margin is positive.
MULTIVERSIONED
double compare_tones(const Complex* samples, Index points, Pair tones, Index hop, Index reach,
                     Index level_reach, float clearance, float* lead, float* margins)
{
    const Index blocks = (points + LANES - 1) / LANES;
    const auto sizes = room_for<float>(2 * blocks * LANES);
    float *low = sizes.get(), *high = low + blocks * LANES;
    for (int tone = 0; tone < 2; ++tone) {
        const Tuned tuned(samples, points, tones[tone], hop, reach);
        float* size = tone ? high : low;
        for (Index i = 0; i < points; i += LANES)
            store(size + i, first_lanes(root(tuned.smooth(i).power()), points - i));
        add_presence(size, blocks, level_reach / LANES, 2 * tone - 1, lead);
    }
    Sum energy;
    for (Index i = 0; i < points; i += LANES) {
        const Vector stronger = larger(load(low + i), load(high + i)), ahead = load(lead + i);
        store(margins + i, larger(ahead, -ahead) - clearance * stronger);
        energy += stronger * stronger;
    }
    return energy.value() / points;
}

// An edge is true if the runs on both sides hold a clear point. Gives the runs between true edges,
// whether each is high, and the share of all runs that hold a clear point.
py::tuple clear_runs(const float* lead, const float* margins, Index points, Index hop)
{
    const std::vector<Index> changes = sign_changes(lead, points);
    std::vector<char> has_clear(changes.size() + 1);
    for (Index i = 0, run = 0; i < points; ++i) {
        run += i > 0 && (lead[i] > 0) != (lead[i - 1] > 0);
        has_clear[run] |= margins[i] > 0;
    }
    const auto edge = [lead](Index i) { return i + double(lead[i]) / (lead[i] - lead[i + 1]); };
    std::vector<double> lengths;
    std::vector<int32_t> levels;
    for (size_t run = 1; run < changes.size(); ++run)
        if (has_clear[run - 1] && has_clear[run] && has_clear[run + 1]) {
            lengths.push_back((edge(changes[run]) - edge(changes[run - 1])) * hop);
            levels.push_back(lead[changes[run]] > 0);
        }
    const double clear = std::count(has_clear.begin(), has_clear.end(), 1);
    return py::make_tuple(Array<double>(lengths.size(), lengths.data()),
                          Array<int32_t>(levels.size(), levels.data()), clear / has_clear.size());
}

// A first-order digital phase-locked loop. Times are in symbols.
struct EdgeLoop {
    int rest; // the tone on which a start-stop code pauses, or -1
    double gain, margin, pause, middle = 0.5;
    double edges = 0, last_edge = 0, last_start = -INFINITY;

    void run_to(double time, std::vector<double>& middles)
    {
        for (; middle < time; middle += 1)
            middles.push_back(middle);
    }

    void take(double edge, int tone, std::vector<double>& middles)
    {
        // A start comes no sooner than two symbols after the last.
        const bool is_start = tone == rest && edge > last_start + 1.5;
        last_start = is_start ? edge : last_start;
        run_to(edge - margin * is_start, middles);
        edges = edge - last_edge > pause ? 1 : edges + 1, last_edge = edge;
        middle += (is_start ? 1 : std::max(gain, 1 / edges)) * (edge + 0.5 - middle);
    }
};

} // namespace

void bind_tone_pair(py::module_& module)
{
    module.def("measure_tones", [](Array<Complex> samples, Array<float> lead, Index lead_hop,
                                   Pair tones, Index hop, Index reach) {
        if (!lead.size() || lead_hop < 1 || hop < 1 || reach < 1)
            throw py::value_error("measuring tones needs a lead, hops and a reach");
        return released(measure_tones, samples.data(), samples.size(), lead.data(), lead.size(),
                        lead_hop, tones, hop, reach);
    });
    module.def("compare_tones", [](Array<Complex> samples, Pair tones, Index hop, Index reach,
                                   Index level_reach, float clearance) {
        if (hop < 1 || hop > samples.size() || reach < 0 || level_reach < 0)
            throw py::value_error("comparing tones needs a whole hop, and reaches");
        const Index points = samples.size() / hop;
        std::vector<float> lead(points + LANES), margins(points + LANES);
        const double power = released(compare_tones, samples.data(), points, tones, hop, reach,
                                      level_reach, clearance, lead.data(), margins.data());
        return py::make_tuple(power, Array<float>(points, lead.data()),
                              clear_runs(lead.data(), margins.data(), points, hop));
    });
    py::class_<EdgeLoop>(module, "EdgeLoop")
        .def(py::init<int, double, double, double>())
        .def_readonly("middle", &EdgeLoop::middle)
        .def("run", [](EdgeLoop& loop, Array<double> edges, Array<int32_t> tones, double stop) {
            if (tones.size() != edges.size() || !std::isfinite(stop))
                throw py::value_error("each edge needs its tone, and the loop a stop");
            std::vector<double> middles;
            for (Index i = 0; i < edges.size(); ++i)
                loop.take(std::min(edges.data()[i], stop + loop.margin), tones.data()[i], middles);
            loop.run_to(stop, middles);
            return Array<double>(middles.size(), middles.data());
        });
}

} // namespace umid
