# The virtual USRP: a UHD plug-in, which needs nothing of GNU Radio at run time.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
    pkg_check_modules(COF_UHD QUIET IMPORTED_TARGET uhd)
endif()
if(NOT COF_UHD_FOUND OR NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
    message(STATUS "The virtual USRP is left out: it needs Linux and UHD's headers")
    return()
endif()

add_library(cof-virtual-usrp MODULE device.cc receiver.cc shared_air.cc transmitter.cc
    virtual_radio.cc)
target_link_libraries(cof-virtual-usrp PRIVATE cof-air PkgConfig::COF_UHD)
target_compile_definitions(cof-virtual-usrp PRIVATE gnuradio_cof_EXPORTS)
set_target_properties(cof-virtual-usrp PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/cof)
