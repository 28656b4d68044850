add_executable(cof-fuzz fuzz.cc ${PROJECT_SOURCE_DIR}/lib/blocks/messages.cc
               $<TARGET_OBJECTS:cof-air>)
target_link_libraries(cof-fuzz PRIVATE cof-plain gnuradio::gnuradio-pmt)
