// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/network.h>

#include "link/forecast.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

// Python only hands it on, so it is never converted to a list.
PYBIND11_MAKE_OPAQUE(gr::cof::forecast_row)

//! A string of bytes is Python's bytes, and not a list.
template <>
struct pybind11::detail::type_caster<std::vector<std::uint8_t>> {
    PYBIND11_TYPE_CASTER(std::vector<std::uint8_t>, _("bytes"));

    bool load(handle source, bool)
    {
        const auto view = source.cast<std::string_view>();
        value.assign(view.begin(), view.end());
        return true;
    }

    static handle cast(const std::vector<std::uint8_t>& data, return_value_policy, handle)
    {
        return bytes(std::string(data.begin(), data.end())).release();
    }
};

namespace gr::cof {

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T, typename... Bases>
using shared_class = py::class_<T, Bases..., std::shared_ptr<T>>;

template <typename T>
array<T> copy_of(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

template <typename T>
std::vector<T> vector_of(const array<T>& values)
{
    return { values.data(), values.data() + values.size() };
}

using unlocked = py::call_guard<py::gil_scoped_release>;

//! Does work that needs no Python while other threads run theirs.
template <typename Work>
auto without_gil(Work work)
{
    const py::gil_scoped_release release;
    return work();
}

//! Empty for None. It keeps the function alive, and any thread may call or drop it.
search_function as_search(py::object function);

void bind_core(py::module_& m);
void bind_long_code(py::module_& m);
void bind_link(py::module_& m);
void bind_radio(py::module_& m);
void bind_planning(py::module_& m);
void bind_nodes(py::module_& m);
void bind_blocks(py::module_& m);

} // namespace gr::cof
