// SPDX-License-Identifier: GPL-3.0-or-later
// The long code's parts, on flat batches. The Python package checks shapes and adds the names.
#include "bindings.h"

#include "core/interrupt.h"
#include <gnuradio/cof/lattice.h>

#include "core/long_code.h"

namespace gr::cof {
namespace {

array<bit> encode(const ldpc_code& code, const array<bit>& information)
{
    const py::ssize_t count = information.size() / code.information();
    array<bit> codewords({ count, py::ssize_t(code.length()) });
    for (py::ssize_t k = 0; k < count; ++k) {
        check_interrupt();
        code.encode(information.data() + k * code.information(), codewords.mutable_data(k));
    }
    return codewords;
}

//! Min-sum does not depend on the LLRs' scale, but its few bits and its offset do. So a word's
//! median size is brought between that of the weakest that can be decoded, and the largest held.
float fitting_scale(const ldpc_code& code, const float* nats)
{
    constexpr int most_samples = 128;
    constexpr float least_at_full_rate = 5, largest = 8;
    std::vector<float> sizes;
    for (int k = 0; k < code.length(); k += code.length() / most_samples | 1)
        if (std::isnormal(nats[k]))
            sizes.push_back(std::abs(nats[k]));
    if (sizes.empty())
        return 1;
    const auto median = sizes.begin() + sizes.size() / 2;
    std::nth_element(sizes.begin(), median, sizes.end());
    const float least = least_at_full_rate * float(code.information()) / float(code.length());
    return std::clamp(*median, least, largest) / *median;
}

//! The information, and whether a codeword was found. The \p plain twin takes a check at a time.
py::tuple decode(const ldpc_code& code, const array<float>& nats, int iterations, bool plain)
{
    const py::ssize_t count = nats.size() / code.length();
    array<bit> information({ count, py::ssize_t(code.information()) });
    array<bool> found(count);
    const float* in = nats.data();
    bit* out = information.mutable_data();
    bool* is_found = found.mutable_data();
    without_gil([&] {
        std::vector<llr> llrs(code.length());
        for (py::ssize_t k = 0; k < count; ++k, in += code.length(), out += code.information()) {
            check_interrupt();
            const float scale = fitting_scale(code, in);
            std::transform(in, in + code.length(), llrs.begin(),
                           [scale](float x) { return to_llr(scale * x); });
            is_found[k] =
                code.decode(llrs.data(), out, iterations, plain ? plain_min_sum : nullptr);
        }
    });
    return py::make_tuple(information, found);
}

} // namespace

void bind_long_code(py::module_& m)
{
    m.attr("long_code_name") = lattice::long_code_name;
    py::class_<ldpc_code>(m, "LdpcCode")
        .def(py::init<int, int, int>())
        .def_static("standard_graph", &ldpc_code::standard_graph)
        .def("encode", &encode)
        .def("decode", &decode)
        .def("ones", &ldpc_code::ones)
        .def("variables", &ldpc_code::variables);
    m.def("llr_modulo_two", py::vectorize(llr_modulo_two));
}

} // namespace gr::cof
