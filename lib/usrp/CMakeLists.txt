# The virtual USRP: a UHD plug-in, which needs nothing of GNU Radio at run time.
macro(leave_out why)
    message(STATUS "The virtual USRP is left out: ${why}")
    file(REMOVE ${PROJECT_BINARY_DIR}/stage/gnuradio/cof/libcof-virtual-usrp.so)
    return()
endmacro()

if(NOT COF_VIRTUAL_USRP)
    leave_out("COF_VIRTUAL_USRP is off")
endif()
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(COF_UHD QUIET IMPORTED_TARGET uhd)
endif()
if(NOT COF_UHD_FOUND OR NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
    leave_out("it needs Linux, pkg-config and UHD's headers")
endif()

# UHD adds methods to its streamers from time to time, which must not stop the rest of the build.
if(NOT COF_UHD_TRIED STREQUAL "${COF_UHD_VERSION};${COF_UHD_INCLUDE_DIRS}")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(COF_UHD_FITS ${CMAKE_CURRENT_BINARY_DIR}/probe ${CMAKE_CURRENT_SOURCE_DIR}/probe.cc
                LINK_LIBRARIES PkgConfig::COF_UHD OUTPUT_VARIABLE said)
    file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/probe.log "${said}")
    set(COF_UHD_TRIED "${COF_UHD_VERSION};${COF_UHD_INCLUDE_DIRS}" CACHE INTERNAL "")
endif()
if(NOT COF_UHD_FITS)
    leave_out("it builds against UHD 4.3 to 4.11, and not this ${COF_UHD_VERSION}. \
See ${CMAKE_CURRENT_BINARY_DIR}/probe.log")
endif()

add_library(cof-virtual-usrp MODULE board.cc device.cc receiver.cc shared_air.cc
    transmitter.cc virtual_radio.cc)
target_link_libraries(cof-virtual-usrp PRIVATE cof-air PkgConfig::COF_UHD)
target_compile_definitions(cof-virtual-usrp PRIVATE gnuradio_cof_EXPORTS)
set_target_properties(cof-virtual-usrp PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/cof)
