# The .deb, for ./run package. The libraries' dependencies are read from the binaries.
execute_process(COMMAND ${COF_PYTHON} -c "import sys; print(sys.version_info.minor, end='')"
                OUTPUT_VARIABLE minor)
math(EXPR next_minor "${minor} + 1")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-cof project")
set(CPACK_PACKAGE_DESCRIPTION "Blocks, simulations and USRP flowgraphs in which relays decode integer
combinations of lattice codewords, and feed back the transmitters' phases.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10), python3 (>= 3.${minor}), \
python3 (<< 3.${next_minor}), python3-matplotlib, python3-numpy, python3-scipy, python3-tqdm, \
python3-h5py, python3-zmq, python3-charset-normalizer, python3-cloudpickle, python3-msgpack, \
python3-soundfile")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/deb/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
