# Where things go. All folders are relative, so that an installed tree can be moved.
if(SKBUILD)
    # A wheel keeps the library inside the package.
    set(COF_PACKAGE_DIR gnuradio/cof)
    set(COF_LIBRARY_DIR ${COF_PACKAGE_DIR})
    set(COF_SCRIPT_DIR ${SKBUILD_SCRIPTS_DIR})
    set(COF_DATA_DIR ${SKBUILD_DATA_DIR}/share)
else()
    if(NOT COF_PYTHON_DIR)
        execute_process(COMMAND ${COF_PYTHON} ${CMAKE_CURRENT_LIST_DIR}/python_dir.py
                                ${CMAKE_INSTALL_PREFIX}
                        OUTPUT_VARIABLE COF_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
    set(COF_PACKAGE_DIR ${COF_PYTHON_DIR}/gnuradio/cof)
    set(COF_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(COF_SCRIPT_DIR ${CMAKE_INSTALL_BINDIR})
    set(COF_DATA_DIR ${CMAKE_INSTALL_DATADIR})
endif()

function(cof_path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

# What an older version installed and this one has not would still be imported. No block
# definition is ever withdrawn, and programs may still need an older library.
if(NOT SKBUILD)
    set(COF_OWN_FILES
        ${COF_PACKAGE_DIR}
        ${CMAKE_INSTALL_INCLUDEDIR}/gnuradio/cof
        ${COF_DATA_DIR}/doc/gr-cof
        ${COF_LIBRARY_DIR}/cmake/gnuradio-cof)
    configure_file(cmake/remove_installed.cmake.in remove_installed.cmake @ONLY)
    install(SCRIPT ${PROJECT_BINARY_DIR}/remove_installed.cmake)
    add_custom_target(uninstall
        ${CMAKE_COMMAND} -DCMAKE_INSTALL_PREFIX=${CMAKE_INSTALL_PREFIX}
                         -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
                         -P ${PROJECT_BINARY_DIR}/remove_installed.cmake VERBATIM)
endif()

cof_path_between(to_library ${COF_PACKAGE_DIR} ${COF_LIBRARY_DIR})
set_target_properties(_native gnuradio-cof PROPERTIES
    INSTALL_RPATH "$ORIGIN/${to_library}" INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS _native DESTINATION ${COF_PACKAGE_DIR})
if(TARGET cof-virtual-usrp)
    set_target_properties(cof-virtual-usrp PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS cof-virtual-usrp DESTINATION ${COF_PACKAGE_DIR})
endif()
install(DIRECTORY python/cof/ DESTINATION ${COF_PACKAGE_DIR}
        FILES_MATCHING PATTERN *.py PATTERN py.typed
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY examples/ DESTINATION ${COF_DATA_DIR}/gnuradio/examples/cof
        FILES_MATCHING PATTERN *.grc PATTERN *.ipynb)
install(FILES README.md CHANGELOG.md CITATION.cff DESTINATION ${COF_DATA_DIR}/doc/gr-cof)
install(DIRECTORY docs DESTINATION ${COF_DATA_DIR}/doc/gr-cof
        PATTERN __pycache__ EXCLUDE)
install(FILES LICENSE DESTINATION ${COF_DATA_DIR}/doc/gr-cof RENAME copyright)
file(GLOB definitions CONFIGURE_DEPENDS grc/*.yml)

if(SKBUILD)
    set_property(TARGET gnuradio-cof PROPERTY VERSION)
    set_property(TARGET gnuradio-cof PROPERTY SOVERSION)
    install(TARGETS gnuradio-cof DESTINATION ${COF_LIBRARY_DIR})
    set(COF_INTERPRETER python)
    set(COF_SITE_FROM_SCRIPT "")

    # GRC runs on the system's Python, which knows nothing of a virtual environment. These
    # definitions lead it from GRC_BLOCKS_PATH to the package.
    set(lead "|-
    import glob, os, gnuradio
    gnuradio.__path__ += [site for folder in os.getenv('GRC_BLOCKS_PATH', '').split(':') if folder for site in glob.glob(glob.escape(folder) + '/../../../../lib/python3*/site-packages/gnuradio')]
    from gnuradio import cof")
    foreach(definition ${definitions})
        file(READ ${definition} text)
        string(REPLACE "from gnuradio import cof" "${lead}" text "${text}")
        get_filename_component(name ${definition} NAME)
        file(WRITE ${PROJECT_BINARY_DIR}/grc/${name} "${text}")
    endforeach()
    install(DIRECTORY ${PROJECT_BINARY_DIR}/grc/ DESTINATION ${COF_DATA_DIR}/gnuradio/grc/blocks)
else()
    install(TARGETS gnuradio-cof EXPORT gnuradio-cof DESTINATION ${COF_LIBRARY_DIR})
    install(EXPORT gnuradio-cof NAMESPACE gnuradio:: FILE gnuradio-cofConfig.cmake
            DESTINATION ${COF_LIBRARY_DIR}/cmake/gnuradio-cof)
    install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(FILES ${definitions} DESTINATION ${COF_DATA_DIR}/gnuradio/grc/blocks)
    set(COF_INTERPRETER ${COF_PYTHON})
    cof_path_between(COF_SITE_FROM_SCRIPT ${COF_SCRIPT_DIR} ${COF_PYTHON_DIR})
endif()
configure_file(python/cof/gr_cof.in install/gr_cof @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/install/gr_cof DESTINATION ${COF_SCRIPT_DIR})
