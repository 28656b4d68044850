// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

// Python's headers have a global `digit` too, so the bindings live in our namespace.
namespace gr::cof {

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T, typename... Bases>
using shared_class = py::class_<T, Bases..., std::shared_ptr<T>>;

void bind_core(py::module_& m);
void bind_link(py::module_& m);
void bind_radio(py::module_& m);
void bind_blocks(py::module_& m);

} // namespace gr::cof
