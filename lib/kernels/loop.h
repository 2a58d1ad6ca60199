// The second-order loop that follows a clock or a carrier.
#pragma once

namespace umid {

// No clock is followed further than this part of its nominal period.
constexpr double MOST_CLOCK_ERROR = 0.01;

struct Loop {
    double value = 0; // position or phase
    double slope = 0; // its change per update
    double proportional = 0, integral = 0;

    // The noise bandwidth is in cycles per update; the damping is 1/sqrt(2).
    void set_bandwidth(double bandwidth)
    {
        proportional = 8.0 / 3 * bandwidth;
        integral = proportional * proportional / 2;
    }

    void advance(double error)
    {
        slope += integral * error;
        value += slope + proportional * error;
    }
};

} // namespace umid
