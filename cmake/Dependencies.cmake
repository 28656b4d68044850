# GNU Radio, and the Python and pybind11 that it was built with, whichever are first on PATH.
if(SKBUILD)
    # pip hides the system's packages from its builds, and names its own interpreter.
    set(installing_python "${PYTHON_EXECUTABLE}")
    unset(PYTHON_EXECUTABLE CACHE)
    unset(ENV{PYTHONPATH})
endif()
# GNU Radio's GrPython.cmake uses FindPythonInterp, which CMake has removed. This is its guard.
set(__INCLUDED_GR_PYTHON_CMAKE TRUE)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)

find_package(FFTW3f REQUIRED) # with GNU Radio's own module

# GNU Radio's package file has set PYTHON_EXECUTABLE to its own interpreter.
set(COF_PYTHON "${PYTHON_EXECUTABLE}")
if(SKBUILD)
    execute_process(COMMAND ${installing_python} -c "from gnuradio import gr"
                    RESULT_VARIABLE failed ERROR_QUIET)
    if(failed)
        message(FATAL_ERROR "This environment cannot import GNU Radio. Make it with: "
                            "${COF_PYTHON} -m venv --system-site-packages")
    endif()
endif()
execute_process(COMMAND ${COF_PYTHON} -c "from gnuradio import gr"
                RESULT_VARIABLE failed ERROR_VARIABLE cause)
if(failed)
    message(FATAL_ERROR "${COF_PYTHON} cannot import GNU Radio:\n${cause}")
endif()

set(Python_EXECUTABLE "${COF_PYTHON}")
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# A pybind11 from PyPI gives "unknown base type gr::block", so look beside GNU Radio first.
get_filename_component(COF_GR_PREFIX "${Gnuradio_DIR}" ABSOLUTE)
string(REGEX REPLACE "/lib[^/]*(/[^/]+)?/cmake/gnuradio$" "" COF_GR_PREFIX "${COF_GR_PREFIX}")
find_package(pybind11 CONFIG QUIET PATHS "${COF_GR_PREFIX}" /usr NO_DEFAULT_PATH)
if(NOT pybind11_FOUND)
    find_package(pybind11 CONFIG REQUIRED)
    message(WARNING "pybind11 ${pybind11_VERSION} in ${pybind11_DIR} is not installed beside "
                    "GNU Radio. The module imports only if GNU Radio was built with the same.")
endif()

# Some builds of GNU Radio, such as conda-forge's, rename pybind11's ABI. A module that does not
# follow them cannot see GNU Radio's types.
set(COF_PYBIND_DEFINITIONS "")
if(EXISTS "${Gnuradio_DIR}/GrPybind.cmake")
    file(READ "${Gnuradio_DIR}/GrPybind.cmake" text)
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+=(\"[^\"]*\"|[0-9]+)" COF_PYBIND_DEFINITIONS "${text}")
    list(REMOVE_DUPLICATES COF_PYBIND_DEFINITIONS)
endif()

# A module sees GNU Radio's types only if both have the same tag of pybind11's ABI.
set(tag_pattern "__pybind11_internals_v[0-9a-z_]+__")
execute_process(COMMAND ${COF_PYTHON} -c "from gnuradio import gr; print(gr.gr_python.__file__)"
                OUTPUT_VARIABLE their_module OUTPUT_STRIP_TRAILING_WHITESPACE)
file(STRINGS "${their_module}" their_tag REGEX "${tag_pattern}" LIMIT_COUNT 1)
string(REGEX MATCH "${tag_pattern}" their_tag "${their_tag}")
# The tag names the compiler and its version, though those on libstdc++ share one C++ ABI.
if(NOT COF_PYBIND_DEFINITIONS AND their_tag MATCHES "_v[0-9]+_gcc_libstdcpp(_cxxabi[0-9]+)__")
    set(COF_PYBIND_DEFINITIONS PYBIND11_COMPILER_TYPE="_gcc" PYBIND11_BUILD_ABI="${CMAKE_MATCH_1}")
endif()
file(WRITE "${CMAKE_BINARY_DIR}/abi.cc" "#include <pybind11/pybind11.h>\nPYBIND11_INTERNALS_ID\n")
set(flags ${pybind11_INCLUDE_DIRS} ${Python_INCLUDE_DIRS})
list(TRANSFORM flags PREPEND -I)
list(TRANSFORM COF_PYBIND_DEFINITIONS PREPEND -D OUTPUT_VARIABLE definitions)
separate_arguments(own_flags UNIX_COMMAND "${CMAKE_CXX_FLAGS}")
execute_process(COMMAND ${CMAKE_CXX_COMPILER} ${own_flags} ${flags} ${definitions} -std=c++17 -E -P
                        "${CMAKE_BINARY_DIR}/abi.cc"
                COMMAND tail -n 1
                OUTPUT_VARIABLE our_tag)
string(REGEX REPLACE "[\" \n]" "" our_tag "${our_tag}")
if(their_tag AND our_tag MATCHES "^${tag_pattern}$" AND NOT our_tag STREQUAL their_tag)
    message(FATAL_ERROR "This compiler and pybind11 ${pybind11_VERSION} have the ABI ${our_tag}, but "
                        "GNU Radio has ${their_tag}, so the module would not import. Use the "
                        "pybind11 and the C++ library that GNU Radio was built with.")
endif()

if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT AND EXISTS "${COF_GR_PREFIX}/conda-meta")
    set(CMAKE_INSTALL_PREFIX "${COF_GR_PREFIX}" CACHE PATH "Where to install" FORCE)
endif()
