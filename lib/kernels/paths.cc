// The best path through a table of scores whose columns lie on a circle.
#include "common.h"

namespace umid {
namespace {

// Viterbi's search. From row to row the path stays, slips by one column, or jumps to any.
void find_path(const float* scores, Index rows, Index columns, float slip_cost, float jump_cost,
               int64_t* path)
{
    // Each row of totals has its ends repeated beside it, and its best is 0.
    const Index width = columns + 2;
    std::vector<float> totals((rows + 1) * width);
    std::vector<Index> best(rows + 1);
    for (Index row = 0; row < rows; ++row, scores += columns) {
        const float* before = &totals[row * width + 1];
        float* now = &totals[(row + 1) * width + 1];
        for (Index i = 0; i < columns; ++i) {
            const float slipped = std::max(before[i - 1], before[i + 1]) - slip_cost;
            now[i] = scores[i] + std::max(std::max(before[i], slipped), -jump_cost);
        }
        best[row + 1] = std::max_element(now, now + columns) - now;
        const float top = now[best[row + 1]];
        for (Index i = 0; i < columns; ++i)
            now[i] -= top;
        now[-1] = now[columns - 1], now[columns] = now[0];
    }
    for (Index row = rows - 1, at = best[rows]; row >= 0; --row) {
        path[row] = at;
        const float* before = &totals[row * width + 1];
        const Index side = before[at - 1] > before[at + 1] ? -1 : 1;
        const float slipped = before[at + side] - slip_cost;
        if (-jump_cost > std::max(before[at], slipped))
            at = best[row];
        else if (slipped > before[at])
            at = (at + side + columns) % columns;
    }
}

} // namespace

void bind_paths(py::module_& module)
{
    module.def("best_path", [](Array<float> scores, float slip_cost, float jump_cost) {
        if (scores.ndim() != 2 || scores.shape(1) == 0)
            throw py::value_error("a path needs a table with at least one column");
        Array<int64_t> path(scores.shape(0));
        released(find_path, scores.data(), scores.shape(0), scores.shape(1), slip_cost, jump_cost,
                 path.mutable_data());
        return path;
    });
}

} // namespace umid
