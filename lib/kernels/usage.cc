// What the sequence of decided points says: how evenly they are used, and where that changes.
#include "common.h"

namespace umid {
namespace {

// The log-likelihood of these counts under their own shares.
double counts_fit(const std::vector<int64_t>& counts)
{
    double total = 0, sum = 0;
    for (int64_t count : counts)
        total += count, sum += count > 1 ? count * std::log(double(count)) : 0;
    return total ? sum - total * std::log(total) : 0;
}

} // namespace

void bind_usage(py::module_& module)
{
    module.def("entropy", [](Array<int32_t> symbols) {
        std::vector<int64_t> counts;
        const int32_t* values = symbols.data();
        for (Index i = 0, count = symbols.size(); i < count; ++i) {
            if (values[i] < 0)
                throw py::value_error("symbols count from zero");
            if (size_t(values[i]) >= counts.size())
                counts.resize(size_t(values[i]) + 1);
            ++counts[values[i]];
        }
        return -counts_fit(counts) / std::max<Index>(symbols.size(), 1);
    });
    module.def("pattern_breaks", [](Array<int32_t> symbols, Index longest) {
        const int32_t* values = symbols.data();
        std::vector<Index> breaks(std::max<Index>(longest, 0));
        for (Index period = 1, count = symbols.size(); period <= longest; ++period) {
            int32_t differing = 0;
            for (Index i = period; i < count; ++i)
                differing += values[i] != values[i - period];
            breaks[period - 1] = differing;
        }
        return breaks;
    });
    module.def("lowest_total", [](Array<float> values) {
        double total = 0, lowest = 0;
        Index place = 0;
        for (Index i = 0; i < values.size(); ++i)
            if ((total += values.data()[i]) < lowest)
                lowest = total, place = i + 1;
        return place;
    });
    module.def("likeliest_split", [](Array<int64_t> running, double nats_per_symbol) {
        if (running.ndim() != 2 || !running.size())
            throw py::value_error("a split is sought among rows of running counts");
        const Index rows = running.shape(0), kinds = running.shape(1);
        const std::vector<int64_t> all(running.data(rows - 1), running.data(rows - 1) + kinds);
        std::vector<int64_t> before(kinds), after(kinds);
        std::pair<Index, double> best = { 0, -INFINITY };
        for (Index row = 0; row < rows; ++row) {
            int64_t earlier = 0, later = 0;
            for (Index kind = 0; kind < kinds; ++kind) {
                earlier += before[kind] = running.data()[row * kinds + kind];
                later += after[kind] = all[kind] - before[kind];
            }
            const double fit =
                counts_fit(before) + counts_fit(after) - nats_per_symbol * std::min(earlier, later);
            best = fit > best.second ? std::pair(row, fit) : best;
        }
        return std::pair(best.first, best.second - counts_fit(all));
    });
}

} // namespace umid
