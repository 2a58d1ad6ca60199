function(add_extension name)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
    target_compile_options(${name} PRIVATE -Wall -Wextra)
    install(TARGETS ${name} LIBRARY DESTINATION "${package_dir}")
endfunction()

# No -march: a wheel must run on other processors, so kernels pick their instructions at run time.
file(GLOB kernel_sources CONFIGURE_DEPENDS kernels/*.cc)
add_extension(_kernels ${kernel_sources})
target_compile_options(_kernels PRIVATE -O3 -fno-math-errno -fno-trapping-math -Wno-psabi)
option(UMID_NATIVE "Leave out the kernels for older processors than this one, to build sooner")
if(UMID_NATIVE AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    include(CheckCXXSourceRuns)
    check_cxx_source_runs([[int main() {
        return !(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                 __builtin_cpu_supports("bmi2")); }]] HAS_AVX2)
    if(HAS_AVX2)
        target_compile_definitions(_kernels PRIVATE AVX2_ONLY)
    endif()
endif()
# Compiling pybind11 takes longer than most kernels do, so the files are joined into two halves.
# While working on one kernel, -DCMAKE_UNITY_BUILD=OFF rebuilds only its file.
if(NOT DEFINED CMAKE_UNITY_BUILD)
    list(LENGTH kernel_sources kernel_count)
    math(EXPR half_of_them "(${kernel_count} + 1) / 2")
    set_target_properties(_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE ${half_of_them})
endif()

# GNU Radio's own CMake package would choose the interpreter and pybind11 for us, and needs the
# headers of all its dependencies, so the two libraries are found directly.
find_path(GNURADIO_INCLUDE_DIR gnuradio/block_registry.h)
find_library(GNURADIO_RUNTIME_LIBRARY gnuradio-runtime)
find_library(GNURADIO_PMT_LIBRARY gnuradio-pmt)
if(GNURADIO_INCLUDE_DIR AND GNURADIO_RUNTIME_LIBRARY AND GNURADIO_PMT_LIBRARY)
    find_package(spdlog CONFIG REQUIRED)
    add_extension(_scheduler scheduler/scheduler.cc)
    target_include_directories(_scheduler SYSTEM PRIVATE "${GNURADIO_INCLUDE_DIR}")
    target_link_libraries(_scheduler PRIVATE
        "${GNURADIO_RUNTIME_LIBRARY}" "${GNURADIO_PMT_LIBRARY}" spdlog::spdlog)
else()
    message(WARNING "GNU Radio's headers were not found: file analysis will work, the blocks will not.")
endif()
