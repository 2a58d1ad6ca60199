// Best paths through a table of scores: a line's ridge in a spectrogram, a signal's on and off.
#include "common.h"

namespace umid {
namespace {

// Viterbi search; a path moves at most `reach` columns a row and pays `cost` for each column.
double best_path(const float* scores, Index rows, Index columns, Index reach, double cost,
                 int32_t* path)
{
    std::vector<double> totals(columns, 0.0), next(columns);
    std::vector<int8_t> moves(rows * columns);
    for (Index row = 0; row < rows; ++row) {
        for (Index column = 0; column < columns; ++column) {
            double best = totals[column];
            int8_t move = 0;
            const Index last = std::min(column + reach, columns - 1);
            for (Index from = std::max<Index>(column - reach, 0); from <= last; ++from) {
                const double total = totals[from] - cost * std::abs(from - column);
                move = total > best ? from - column : move;
                best = std::max(total, best);
            }
            next[column] = best + scores[row * columns + column];
            moves[row * columns + column] = move;
        }
        totals.swap(next);
    }
    Index column = std::max_element(totals.begin(), totals.end()) - totals.begin();
    const double total = totals[column];
    for (Index row = rows - 1; row >= 0; --row) {
        path[row] = column;
        column += moves[row * columns + column];
    }
    return total;
}

} // namespace

void bind_paths(py::module_& module)
{
    module.def("best_path", [](Array<float> scores, Index reach, double cost) {
        if (scores.ndim() != 2 || scores.shape(1) == 0 || reach > INT8_MAX)
            throw py::value_error("a path needs a table with columns, and a reach below 128");
        Array<int32_t> path(scores.shape(0));
        double total;
        {
            py::gil_scoped_release released;
            total = best_path(scores.data(), scores.shape(0), scores.shape(1), reach, cost,
                              path.mutable_data());
        }
        return py::make_tuple(path, total);
    });
}

} // namespace umid
