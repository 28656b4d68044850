// SPDX-License-Identifier: GPL-3.0-or-later
#include "core/mcs_table.h"
#include "core/require.h"
#include "ofdm_waveform.h"
#include "symbol_waveform.h"
#include "version2.h"

namespace gr::cof {
namespace {

//! A shorter frame holds no packet at its first loading.
constexpr int shortest_long_frame = 384;

bool is_long(const lattice_code::sptr& code)
{
    return code && code->fine_lattice()->name() == lattice::long_code_name;
}

} // namespace

frame_format::sptr frame_format::make(lattice_code::sptr code, codebook::sptr book, network shape,
                                      int length, int sounding, int pilots, bool adaptive)
{
    shape.validate();
    auto wave = std::make_shared<symbol_waveform>(shape.users, length, sounding, pilots, adaptive,
                                                  is_long(code));
    return std::make_shared<frame_format>(std::move(code), std::move(book), shape, std::move(wave),
                                          adaptive);
}

frame_format::sptr frame_format::make(lattice_code::sptr code, codebook::sptr book, network shape,
                                      const ofdm_layout& layout)
{
    shape.validate();
    const int stored = version2::control_size(layout.carriers, shape.two_way, is_long(code));
    auto wave = std::make_shared<ofdm_waveform>(
        shape.users, layout, loading::longest_compact(layout.carriers, shape, is_long(code)),
        layout.loaded ? stored : 0);
    return std::make_shared<frame_format>(std::move(code), std::move(book), shape, std::move(wave),
                                          layout.loaded);
}

frame_format::frame_format(lattice_code::sptr code, codebook::sptr book, network shape,
                           std::shared_ptr<const waveform> wave, bool adaptive)
    : d_code(std::move(code)),
      d_codebook(std::move(book)),
      d_network(shape),
      d_waveform(std::move(wave))
{
    require(d_code != nullptr, "code is missing");
    require(d_codebook != nullptr, "codebook is missing");
    require(rb_length() % d_code->dimension() == 0, subcarriers() == 1 ? "length" : "segment",
            " must be a multiple of the codeword's ", d_code->dimension(), " symbols, not ",
            rb_length());
    require(!adaptive || d_code->alphabet().size() == 2,
            "code must have the modulus 1+i in an adaptive frame");
    d_has_long_code = is_long(d_code);
    if (d_has_long_code) {
        require(adaptive, "the lattice ldpc needs the modulus auto");
        require(subcarriers() == 1 || d_network.is_exact(),
                "search must be exact for the lattice ldpc on OFDM, whose groups set the classes");
        require(length() >= shortest_long_frame, "the lattice ldpc needs frames of at least ",
                shortest_long_frame, " symbols, not ", length());
    }
    if (adaptive)
        d_mcs = mcs_table::of(d_code, subcarriers() > 1);
}

const lattice_code::sptr& frame_format::code(int level) const
{
    return level && d_mcs ? d_mcs->at(level) : d_code;
}

int frame_format::subcarriers() const { return d_waveform->size().subcarriers; }
int frame_format::symbols() const { return d_waveform->size().symbols; }
int frame_format::segments() const { return d_waveform->size().segments; }
int frame_format::samples() const { return d_waveform->size().header + d_waveform->size().payload; }

} // namespace gr::cof
