// The hot loops of gr-umid. python/umid/_kernels.pyi documents each function.
#include "common.h"

namespace umid {

void bind_bands(py::module_& module);
void bind_bursts(py::module_& module);
void bind_carrier(py::module_& module);
void bind_cells(py::module_& module);
void bind_codes(py::module_& module);
void bind_comb(py::module_& module);
void bind_decisions(py::module_& module);
void bind_dependence(py::module_& module);
void bind_equalizer(py::module_& module);
void bind_feedback(py::module_& module);
void bind_filters(py::module_& module);
void bind_fourier(py::module_& module);
void bind_frames(py::module_& module);
void bind_keying(py::module_& module);
void bind_levels(py::module_& module);
void bind_linear_tracker(py::module_& module);
void bind_lines(py::module_& module);
void bind_prefixes(py::module_& module);
void bind_pulse_lengths(py::module_& module);
void bind_ramps(py::module_& module);
void bind_refinement(py::module_& module);
void bind_relock(py::module_& module);
void bind_repetitions(py::module_& module);
void bind_ridges(py::module_& module);
void bind_rotations(py::module_& module);
void bind_run_grid(py::module_& module);
void bind_single_chips(py::module_& module);
void bind_slicing(py::module_& module);
void bind_sums(py::module_& module);
void bind_switches(py::module_& module);
void bind_timing(py::module_& module);
void bind_tone_bank(py::module_& module);
void bind_tone_pair(py::module_& module);
void bind_tone_trellis(py::module_& module);
void bind_tuning(py::module_& module);
void bind_usage(py::module_& module);

} // namespace umid

PYBIND11_MODULE(_kernels, module)
{
#ifdef AVX2_ONLY
    if (!__builtin_cpu_supports("avx2"))
        throw pybind11::import_error("built for a processor with AVX2; build it again here");
#endif
    using namespace umid;
    for (auto bind : { bind_bands,      bind_bursts,       bind_carrier,       bind_cells,
                       bind_codes,      bind_comb,         bind_decisions,     bind_dependence,
                       bind_equalizer,  bind_feedback,     bind_filters,       bind_fourier,
                       bind_frames,     bind_keying,       bind_levels,        bind_linear_tracker,
                       bind_lines,      bind_prefixes,     bind_pulse_lengths, bind_ramps,
                       bind_refinement, bind_relock,       bind_repetitions,   bind_ridges,
                       bind_rotations,  bind_run_grid,     bind_single_chips,  bind_slicing,
                       bind_sums,       bind_switches,     bind_timing,        bind_tone_bank,
                       bind_tone_pair,  bind_tone_trellis, bind_tuning,        bind_usage })
        bind(module);
}
