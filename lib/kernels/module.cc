// The hot loops of gr-umid. python/umid/_kernels.pyi documents each function.
#include "common.h"

PYBIND11_MODULE(_kernels, module)
{
    umid::bind_filters(module);
    umid::bind_decisions(module);
    umid::bind_tone_bank(module);
    umid::bind_paths(module);
    umid::bind_feedback(module);
    umid::bind_linear_tracker(module);
    umid::bind_tone_trellis(module);
}
