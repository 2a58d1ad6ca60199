// OFDM's grids: a row for each symbol, a column for each subcarrier.
//
// A row's last vector reaches into the next row, which is written after it.
#pragma once

#include "common.h"

namespace umid {

struct GridShape {
    Index rows, columns;

    explicit GridShape(const py::array& grid)
    {
        if (grid.ndim() != 2 || !grid.size())
            throw py::value_error("a grid needs rows and columns");
        rows = grid.shape(0), columns = grid.shape(1);
    }
    GridShape(Index rows, Index columns) : rows(rows), columns(columns) {}
    Index size() const { return rows * columns; }
    // Of these columns from the middle one.
    Vector offsets(Index first) const { return LANE_NUMBERS + float(first - columns / 2); }
    // From row to row, in an array that has them all or one for all.
    Index stride_of(const py::array& other) const
    {
        if (other.size() != size() && other.size() != columns)
            throw py::value_error("a grid needs a value for each cell or for each column");
        return other.size() == size() ? columns : 0;
    }
};

} // namespace umid
