# Propagation and receiver faults, which the simulator and the virtual USRP share.
add_library(cof-air OBJECT channel/delay_line.cc channel/front_end.cc channel/multipath.cc
    channel/noise.cc channel/oscillator.cc channel/radio_path.cc dsp/resample.cc)
target_include_directories(cof-air PUBLIC ${PROJECT_SOURCE_DIR}/include .
    $<TARGET_PROPERTY:gnuradio::gnuradio-runtime,INTERFACE_INCLUDE_DIRECTORIES>)
target_compile_definitions(cof-air PRIVATE gnuradio_cof_EXPORTS)

# Everything else that knows neither the scheduler nor PMT.
add_library(cof-plain OBJECT
    channel/channel_model.cc
    channel/medium.cc
    channel/ofdm_channel.cc
    core/barnes_wall.cc
    core/baselines.cc
    core/basis.cc
    core/batch_search.cc
    core/channel_factor.cc
    core/class_search.cc
    core/codebook.cc
    core/equation.cc
    core/grouping.cc
    core/joint_optimum.cc
    core/kernels_portable.cc
    core/lattice.cc
    core/lattice_code.cc
    core/ldpc_code.cc
    core/leech.cc
    core/loading.cc
    core/lone_choice.cc
    core/long_code.cc
    core/mcs_table.cc
    core/named_lattices.cc
    core/outer_code.cc
    core/phase_search.cc
    core/planner.cc
    core/ring.cc
    core/solver.cc
    core/sphere_lattice.cc
    core/system_search.cc
    dsp/image.cc
    dsp/samples.cc
    dsp/tones.cc
    link/backhaul.cc
    link/beacon.cc
    link/beacon_codec.cc
    link/carrier_tracker.cc
    link/channel_predictor.cc
    link/clock_tracker.cc
    link/common_error.cc
    link/downlink_forecast.cc
    link/equation_decoder.cc
    link/equation_frame.cc
    link/feedback_faults.cc
    link/input_monitor.cc
    link/link_adapter.cc
    link/long_loader.cc
    link/payload.cc
    link/plan.cc
    link/polynomial_basis.cc
    link/precoder_selector.cc
    link/ranging.cc
    link/relay_messages.cc
    link/short_loader.cc
    link/tally.cc
    link/user_predictor.cc
    link/wiener_predictor.cc
    sim/simulator.cc
    waveform/antenna_array.cc
    waveform/burst_detector.cc
    waveform/channel_tracker.cc
    waveform/control_field.cc
    waveform/frame_format.cc
    waveform/ofdm_burst.cc
    waveform/ofdm_demodulator.cc
    waveform/ofdm_header.cc
    waveform/ofdm_waveform.cc
    waveform/symbol_waveform.cc
    waveform/training.cc
    waveform/version2.cc
)
target_include_directories(cof-plain PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_compile_definitions(cof-plain PRIVATE gnuradio_cof_EXPORTS)
target_link_libraries(cof-plain PUBLIC gnuradio::gnuradio-fec gnuradio::gnuradio-fft
    fftw3f::fftw3f Volk::volk)
if(COF_FUZZ)
    target_precompile_headers(cof-plain PRIVATE <algorithm> <complex> <deque> <functional> <map>
                              <memory> <numeric> <optional> <sstream> <vector>)
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(avx2_default ON)
endif()
option(COF_AVX2 "Build the AVX2 kernels, which are chosen at run time" ${avx2_default})
if(COF_AVX2)
    target_sources(cof-plain PRIVATE core/kernels_avx2.cc)
    set_source_files_properties(core/kernels_avx2.cc PROPERTIES
                                COMPILE_OPTIONS "-mavx2;-mfma;-ffp-contract=fast")
    set_source_files_properties(core/kernels_portable.cc PROPERTIES
                                COMPILE_DEFINITIONS COF_HAVE_AVX2)
endif()

add_library(gnuradio-cof SHARED
    $<TARGET_OBJECTS:cof-air>
    $<TARGET_OBJECTS:cof-plain>
    blocks/fading_channel.cc
    blocks/frame_reader.cc
    blocks/lattice_encoder.cc
    blocks/messages.cc
    blocks/phase_precoder.cc
    blocks/relay_decoder.cc
    blocks/scheduling.cc
    blocks/wires.cc
)
target_include_directories(gnuradio-cof
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
target_link_libraries(gnuradio-cof PUBLIC gnuradio::gnuradio-runtime
                                   PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft
    fftw3f::fftw3f Volk::volk)
target_precompile_headers(gnuradio-cof PRIVATE <gnuradio/sync_block.h> <gnuradio/io_signature.h>)
set_target_properties(gnuradio-cof PROPERTIES
    DEFINE_SYMBOL gnuradio_cof_EXPORTS
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# Calls within the library go straight to their functions.
target_link_options(gnuradio-cof PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)

add_subdirectory(usrp)
