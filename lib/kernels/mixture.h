// Symbols as equally likely points in Gaussian noise, with a few outliers.
#pragma once

#include "common.h"

namespace umid {

struct Mixture {
    const Complex* points;
    Index order;
    float noise, outlier_share, outlier_power;
};

struct Posterior {
    float* log_density;
    Complex* mean;
    float *mean_power, *trust;
};

// Gives the log-likelihood of all the symbols.
double weigh_points(const Complex* symbols, Index count, const Mixture& mixture,
                    const Posterior& to);

} // namespace umid
