# One build for both `cmake --install` and `pip install` (which sets SKBUILD).
cmake_minimum_required(VERSION 3.18)
project(gr-umid LANGUAGES CXX)

if(MSVC)
    message(FATAL_ERROR "gr-umid needs GCC or Clang on a POSIX system; on Windows, build it in WSL")
endif()

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# GNU Radio belongs to one interpreter, which need not be the first on PATH.
foreach(candidate python3 /usr/bin/python3)
    if(NOT Python_EXECUTABLE)
        execute_process(
            COMMAND ${candidate} -c "from gnuradio import gr; import sys; print(sys.executable)"
            OUTPUT_VARIABLE interpreter OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        if(interpreter)
            set(Python_EXECUTABLE "${interpreter}" CACHE FILEPATH "The Python of GNU Radio" FORCE)
        endif()
    endif()
endforeach()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(
    COMMAND "${Python_EXECUTABLE}" -m pybind11 --cmakedir
    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS "${pybind11_hint}")

if(SKBUILD)
    set(package_dir gnuradio/umid)
else()
    if(NOT GR_PYTHON_DIR)
        # The folder under the prefix that this Python searches, if there is one.
        execute_process(
            COMMAND "${Python_EXECUTABLE}" -c [[
import os, site, sys
found = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in found if folder.startswith("lib")), usual))
]] "${CMAKE_INSTALL_PREFIX}"
            OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
    set(package_dir "${GR_PYTHON_DIR}/gnuradio/umid")
    message(STATUS "The Python package goes to ${package_dir} under ${CMAKE_INSTALL_PREFIX}")
    add_subdirectory(apps)
    install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/umid
        USE_SOURCE_PERMISSIONS PATTERN "__pycache__" EXCLUDE)
endif()

add_subdirectory(lib)
add_subdirectory(grc)

install(DIRECTORY python/umid/ DESTINATION "${package_dir}"
    FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed"
    PATTERN "__pycache__" EXCLUDE
    PATTERN "grc" EXCLUDE) # a link that ./run leaves in the source tree
