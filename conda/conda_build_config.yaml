c_compiler:
  - gcc
cxx_compiler:
  - gxx
c_stdlib:
  - sysroot
c_stdlib_version:
  - "2.28"
python:
  - "3.10"
gnuradio_core:
  - "3.10.12"
# The one that this GNU Radio was built with.
pybind11:
  - "3.0"
