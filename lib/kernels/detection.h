// What the kernels of detection share.
#pragma once

#include "common.h"

namespace umid {

using Span = std::pair<Index, Index>; // start and stop

// The runs with the highest sum of odds, less `cost` a switch; gives that total.
double find_runs(const float* log_odds, Index count, float cost, std::vector<Span>& runs);

// Marks those means of `averages` powers, each over the noise, that lie in a wide run that is a
// little above it.
void mark_faintly_raised(const float* ratios, Index count, float averages, uint8_t* is_raised);

// Over `reach` (at most `count`) neighbours to each side, and fewer at the ends.
void moving_sums(const float* values, Index count, Index reach, float* sums);

// Whittle's, of a free spectrum. Floors are one for each bin, or with a step of 0, one for all.
double spectrum_likelihood(const float* powers, Index count, const float* floors, Index floor_step);

// Linear between neighbouring ranks. NaN ranks last.
double quantile(const float* values, Index count, double share);

inline float sum_of_values(const float* values, Index count)
{
    Vector sum = {};
    for (Index i = 0; i < count; i += LANES)
        sum += load(values + i, count - i);
    return sum_lanes(sum);
}

} // namespace umid
