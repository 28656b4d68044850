// SPDX-License-Identifier: GPL-3.0-or-later
// The mathematics, on flat batches. The Python package checks shapes and adds the names.
#include "bindings.h"

#include <gnuradio/cof/frame_format.h>

#include "core/batch_search.h"
#include "core/interrupt.h"
#include "core/loading.h"
#include "core/require.h"
#include "dsp/samples.h"

#include <algorithm>
#include <chrono>

namespace gr::cof {

namespace {

gaussian to_gaussian(complex z, const char* name)
{
    require(std::norm(z) < 1e18 && gaussian::nearest(z).value() == z, name,
            " must be a Gaussian integer, not ", z.real(), z.imag() < 0 ? "" : "+", z.imag(), "i");
    return gaussian::nearest(z);
}

coefficients to_coefficients(const complex* values, py::ssize_t users)
{
    require_range("the number of users", users, 1, max_users);
    coefficients a;
    for (int user = 0; user < users; ++user)
        a[user] = to_gaussian(values[user], "each coefficient");
    return a;
}

bool within(const sample* x, std::size_t count) { return peak(x, count) <= 0x1p20; }
bool within(const complex* x, std::size_t count)
{
    return std::all_of(x, x + count, [](complex z) {
        return std::abs(z.real()) <= 0x1p40 && std::abs(z.imag()) <= 0x1p40;
    });
}

template <typename T>
array<T> nearest(const lattice& fine, const array<T>& points)
{
    array<T> result(std::vector<py::ssize_t>(points.shape(), points.shape() + points.ndim()));
    const std::size_t n = fine.dimension(), count = points.size() / n;
    const T* in = points.data();
    T* out = result.mutable_data();
    const py::gil_scoped_release release;
    constexpr std::size_t chunk = 256; // checked while it is in the cache
    for (std::size_t first = 0; first < count; first += chunk) {
        const std::size_t run = std::min(chunk, count - first);
        require(within(in + first * n, run * n),
                "points must be finite, and within 2^20 as complex64 or 2^40 as complex128");
        check_interrupt_at(first);
        fine.nearest(in + first * n, out + first * n, run);
    }
    return result;
}

//! The \p gains have the shape (..., rows, users).
channel_batch batch_of(const array<complex>& gains, const array<double>& snr_db)
{
    const int rows = gains.shape(gains.ndim() - 2), users = gains.shape(gains.ndim() - 1);
    const py::ssize_t count = gains.size() / rows / users;
    require(snr_db.size() == 1 || snr_db.size() == count,
            "snr_db must have one value for each channel");
    return { std::size_t(count), rows, users, gains.data(), snr_db.data(), snr_db.size() == 1 };
}

//! The coefficients, scales and rates that \p fill writes, for so many equations on \p each
//! channel.
template <typename Fill>
py::tuple equations_of(const channel_batch& batch, int each, int antennas, Fill fill)
{
    array<double> rates({ py::ssize_t(batch.count), py::ssize_t(each) });
    array<complex> equations({ rates.size(), py::ssize_t(batch.users) }),
        alphas({ rates.size(), py::ssize_t(antennas) });
    equation_batch out{ equations.mutable_data(), alphas.mutable_data(), rates.mutable_data() };
    without_gil([&] { fill(out); });
    return py::make_tuple(equations, alphas, rates);
}

py::tuple plan(const array<complex>& gains, const array<double>& snr_db, const codebook::sptr& book,
               complex modulus, bool two_way, int search, py::object function, int antennas)
{
    const channel_batch batch = batch_of(gains, snr_db);
    const network shape{
        batch.users,        batch.rows / antennas, two_way, equation_search(search), antennas,
        access_scheme::cof, as_search(function)
    };
    array<double> phases(batch.count * batch.users);
    array<std::int64_t> indices(phases.size());
    array<complex> weights(phases.size());
    const precoder_batch precoders{ indices.mutable_data(), phases.mutable_data(),
                                    weights.mutable_data() };
    const auto equations = equations_of(batch, shape.equations(), antennas, [&](auto& out) {
        plan_batch(batch, book, ring(to_gaussian(modulus, "modulus")), shape, precoders, out);
    });
    return py::make_tuple(indices, phases, weights, equations);
}

py::tuple search(const array<complex>& gains, const array<double>& snr_db)
{
    const channel_batch batch = batch_of(gains, snr_db);
    return equations_of(batch, 1, batch.rows, [&](auto& out) { search_batch(batch, out); });
}

py::tuple transform(const array<complex>& gains, const array<double>& snr_db, bool successive)
{
    const channel_batch batch = batch_of(gains, snr_db);
    return equations_of(batch, batch.users, batch.rows,
                        [&](auto& out) { transform_batch(batch, successive, out); });
}

py::tuple evaluate_batch(const array<complex>& gains, const array<double>& snr_db,
                         const array<complex>& equations)
{
    const channel_batch batch = batch_of(gains, snr_db);
    require(equations.size() * batch.rows == gains.size() && batch.rows <= max_antennas,
            "coefficients must have the shape of h");
    return equations_of(batch, 1, batch.rows, [&](auto& out) {
        batch.each_relay([&](std::size_t index, const relay_channel& channel, double root) {
            check_interrupt_at(index);
            const auto a = to_coefficients(equations.data() + index * batch.users, batch.users);
            const double noise = channel.noise(a);
            require(noise > 0, "coefficients must not all be zero");
            out.append(channel, { a, noise }, root);
        });
    });
}

array<sample> encode(const lattice_code& code, const array<digit>& digits, int user,
                     std::uint64_t position)
{
    array<sample> symbols(digits.size());
    sample* out = symbols.mutable_data();
    const py::gil_scoped_release release;
    code.encode(digits.data(), out, digits.size() / code.dimension(), user, position);
    return symbols;
}

//! The symbols have one equal share for each scale, and each row of \p equations.
template <typename Out, auto step>
array<Out> each_equation(const lattice_code& code, const array<sample>& symbols,
                         const array<complex>& alphas, const array<complex>& equations,
                         std::uint64_t position)
{
    array<Out> result(symbols.size());
    Out* out = result.mutable_data();
    const py::ssize_t users = equations.shape(1);
    const py::gil_scoped_release release;
    require(std::isfinite(peak(symbols.data(), symbols.size())), "symbols must be finite");
    for (py::ssize_t k = 0; k < alphas.size(); ++k) {
        const py::ssize_t length = symbols.size() / alphas.size(),
                          words = length / code.dimension();
        require(std::isfinite(std::norm(alphas.data()[k])), "alpha must be finite");
        (code.*step)(symbols.data() + k * length, out + k * length, words, alphas.data()[k],
                     to_coefficients(equations.data() + k * users, users), position + k * words);
    }
    return result;
}

unsigned long main_thread; //!< the only one in which Python handles signals

void check_signals()
{
    static std::chrono::steady_clock::time_point next;
    if (PyThread_get_thread_ident() != main_thread || std::chrono::steady_clock::now() < next)
        return;
    next = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals())
        throw py::error_already_set();
}

} // namespace

void bind_core(py::module_& m)
{
    main_thread =
        py::module_::import("threading").attr("main_thread")().attr("ident").cast<unsigned long>();
    check_interrupt = check_signals;
    m.attr("version") = COF_VERSION;
    m.attr("max_length") = frame_format::max_length;
    m.attr("max_users") = max_users;
    m.attr("max_level") = max_level;
    m.attr("max_dimension") = lattice::max_dimension;
    m.attr("max_relays") = max_relays;
    m.attr("max_antennas") = max_antennas;
    m.attr("top_level") = loading::top_level;
    m.def("simd_path", &simd_path,
          "``avx2`` or ``portable``. Setting GR_COF_SIMD=portable forces the latter.");
    m.def("lattice_names", &lattice::names);
    m.def("plan", &plan);
    m.def("search", &search);
    m.def("transform", &transform);
    m.def("evaluate", &evaluate_batch);

    py::enum_<policy>(m, "Policy").value("wait", policy::wait).value("latest", policy::latest);

    shared_class<lattice>(m, "Lattice")
        .def(py::init(&lattice::make))
        .def_static("from_generator", &lattice::from_generator, unlocked())
        .def_property_readonly("name", &lattice::name)
        .def_property_readonly("dimension", &lattice::dimension)
        .def_property_readonly("generator", &lattice::generator)
        .def_property_readonly("volume", &lattice::volume)
        .def("nearest_single", &nearest<sample>)
        .def("nearest_double", &nearest<complex>);

    shared_class<lattice_code>(m, "LatticeCode")
        .def(py::init([](lattice::sptr fine, complex modulus, int offset, std::uint64_t seed) {
            return std::make_shared<lattice_code>(std::move(fine), to_gaussian(modulus, "modulus"),
                                                  code_offset(offset), seed);
        }))
        .def_property_readonly(
            "modulus",
            [](const lattice_code& code) { return to_string(code.alphabet().modulus()); })
        .def_property_readonly("width",
                               [](const lattice_code& code) { return code.alphabet().width(); })
        .def_property_readonly("energy", &lattice_code::energy)
        .def_property_readonly("scale", &lattice_code::scale)
        .def("encode", &encode)
        .def("decode", &each_equation<digit, &lattice_code::decode>)
        .def("points", &each_equation<sample, &lattice_code::scaled_points>)
        .def("to_digits", [](const lattice_code& code, const array<complex>& values) {
            array<digit> digits(values.size());
            std::transform(values.data(), values.data() + values.size(), digits.mutable_data(),
                           [&](complex z) {
                               return code.alphabet().to_digit(to_gaussian(z, "each residue"));
                           });
            return digits;
        });

    shared_class<codebook>(m, "Codebook")
        .def(py::init<std::vector<std::vector<double>>, codebook::sptr>())
        .def(py::init<int, bool>())
        .def_property_readonly("bits", &codebook::bits);
}

} // namespace gr::cof

PYBIND11_MODULE(_native, m)
{
    py::module_::import("gnuradio.gr");
    gr::cof::bind_core(m);
    gr::cof::bind_link(m);
    gr::cof::bind_long_code(m);
    gr::cof::bind_radio(m);
    gr::cof::bind_planning(m);
    gr::cof::bind_nodes(m);
    gr::cof::bind_blocks(m);
}
