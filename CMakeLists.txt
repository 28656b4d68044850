cmake_minimum_required(VERSION 3.18...3.31)
project(gr-cof VERSION 1.3.0 LANGUAGES CXX C
        DESCRIPTION "Phase-precoded compute-and-forward for GNU Radio")

option(COF_WERROR "Treat compiler warnings as errors" OFF)
option(COF_VIRTUAL_USRP "Build the virtual USRP, if UHD allows" ON)
option(COF_FUZZ "Build with the sanitisers, for the target cof-fuzz" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_program(COF_CCACHE ccache)
if(COF_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_CXX_COMPILER_LAUNCHER ${COF_CCACHE})
endif()

include(cmake/Dependencies.cmake)
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra $<$<BOOL:${COF_WERROR}>:-Werror>)
# Without contraction, a code's power and centring come out the same on every host.
add_compile_options(-ffp-contract=off -fno-math-errno -fno-trapping-math)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    add_compile_options(-fcx-limited-range -fno-semantic-interposition)
endif()

if(COF_FUZZ)
    add_compile_options(-O1 -g1 -D_GLIBCXX_ASSERTIONS -fno-sanitize-recover=all
                        -fsanitize=address,undefined,float-cast-overflow)
    add_link_options(-fsanitize=address,undefined)
    add_subdirectory(tests/fuzz)
endif()

add_subdirectory(lib)
add_subdirectory(python/cof)
include(cmake/Install.cmake)

# For packagers: checks of the built module that need nothing but its run-time dependencies.
enable_testing()
set(command ${PROJECT_BINARY_DIR}/bin/gr_cof)
add_test(NAME loopback COMMAND ${command} loopback)
add_test(NAME loopback-ofdm COMMAND ${command} loopback --waveform ofdm --modulus auto --no-baseline)
add_test(NAME two-way COMMAND ${command} two-way --snr 30 --seconds 1 --seeds 2)
set_tests_properties(two-way PROPERTIES FAIL_REGULAR_EXPRESSION "30 +0[.]0 ")

if(NOT SKBUILD)
    include(cmake/Package.cmake)
endif()
