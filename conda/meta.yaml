{% set version = "1.3.0" %}

package:
  name: gnuradio-cof
  version: {{ version }}

source:
  path: ..

build:
  number: 0
  skip: true  # [not linux]
  script:
    - cmake -S . -B build-recipe -G Ninja ${CMAKE_ARGS} -DCMAKE_INSTALL_PREFIX="$PREFIX" -DCMAKE_PREFIX_PATH="$PREFIX" -DCMAKE_INSTALL_LIBDIR=lib
    - cmake --build build-recipe -j "$CPU_COUNT"
    - cmake --install build-recipe

requirements:
  build:
    - {{ compiler("c") }}
    - {{ compiler("cxx") }}
    - {{ stdlib("c") }}
    - cmake
    - ninja
    - pkg-config
  host:
    - python
    - gnuradio-core
    - gnuradio-uhd
    - fftw
    - fmt
    - libboost-devel
    - pybind11
    - pybind11-abi
    - spdlog
    - uhd
    - volk
  run:
    - python
    - gnuradio-uhd
    - charset-normalizer
    - cloudpickle
    - h5py
    - matplotlib-base
    - msgpack-python
    - numpy
    - pysoundfile
    - pyzmq
    - scipy
    - tqdm

test:
  requires:
    - gnuradio-grc
  imports:
    - gnuradio.cof
  commands:
    - gr_cof doctor
    - 'gr_cof doctor | grep "Virtual USRP: loads"'
    - gr_cof loopback
    - grcc -o . "$PREFIX/share/gnuradio/examples/cof/07_self_check.grc"
    - python cof_self_check.py

about:
  license: GPL-3.0-or-later
  license_file: LICENSE
  summary: Phase-precoded compute-and-forward for GNU Radio
