// SPDX-License-Identifier: GPL-3.0-or-later
#include "board.h"

#include "core/require.h"

namespace gr::cof {
namespace {

using family = board::family;
const board::names all_references = { "internal", "external", "gpsdo" };

board b2xx(const char* model, const char* name, board::names front_ends, board::names references)
{
    return { model,
             name,
             family::b2xx,
             front_ends,
             { "TX/RX" },
             { "TX/RX", "RX2" },
             references,
             { 89.75, 0.25 },
             { 76, 1 },
             50e6,
             60000,
             16,
             8,
             -130,
             -50,
             12 };
}

board with_ubx(const char* model, const char* name, family kind, board::names front_ends,
               board::names references, int buffer)
{
    return { model,
             name,
             kind,
             front_ends,
             { "TX/RX", "CAL" },
             { "TX/RX", "RX2", "CAL" },
             references,
             { 31.5, 0.5 },
             { 37.5, 0.5 },
             10e6,
             buffer,
             23,
             5,
             -140,
             -45,
             14 };
}

//! Its first daughterboard.
board n310()
{
    board made = b2xx("n310", "n310", { "A:0", "A:1" }, all_references);
    made.kind = family::n310;
    made.tx_gain = { 65, 0.5 };
    made.rx_gain = { 75, 0.5 };
    made.lowest_frequency = 10e6;
    made.buffer = 1 << 17;
    made.adc_bits = 16;
    return made;
}

//! Doubles \p value until it reaches \p least, and returns the factor.
double doubling(double value, double least)
{
    double factor = 1;
    while (value * factor < least)
        factor *= 2;
    return factor;
}

} // namespace

const board& board::named(const std::string& model)
{
    static const board boards[] = {
        { "",
          "virtual",
          family::ideal,
          { "A:0", "A:1" },
          { "TX/RX", "RX2" },
          { "TX/RX", "RX2" },
          all_references,
          { 76, 0.25 },
          { 76, 0.25 },
          70e6 },
        b2xx("b210", "B210", { "A:A", "A:B" }, all_references),
        b2xx("b200mini", "B200mini", { "A:A" }, { "internal", "external" }),
        b2xx("b206mini", "B206mini", { "A:A" }, { "internal", "external" }),
        n310(),
        with_ubx("x310", "X310", family::x310, { "A:0", "B:0" }, all_references, 1 << 17),
        with_ubx("n210", "N210r4", family::n210, { "A:0" }, { "internal", "external", "mimo" },
                 1 << 18),
    };
    for (const board& one : boards)
        if (one.model == model)
            return one;
    refuse("virtual USRP: model must be b210, b200mini, b206mini, x310, n210 or n310, not '", model,
           "'");
}

double board::rate_near(double wanted, double master_clock) const
{
    if (is_ideal())
        return wanted;
    if (is_b2xx()) { // whose master clock comes from a fractional PLL
        const double factor = 12 * doubling(12 * master_clock, 672e6), step = 40e6 / 2088960;
        master_clock = std::round(master_clock * factor / step) * step / factor;
    }
    // Halfband filters, and then a CIC filter of limited length.
    const bool is_rfnoc = is_x310() || kind == family::n310;
    const int longest = is_rfnoc ? 255 : 128, halvings = is_rfnoc ? 3 : 2;
    double best = master_clock;
    for (int halves = 0; halves <= halvings; ++halves)
        for (int length = 1; length <= longest; ++length)
            if (const double rate = master_clock / (length << halves);
                std::abs(rate - wanted) < std::abs(best - wanted))
                best = rate;
    return best;
}

double board::automatic_master_clock(double rate, int channels)
{
    const double highest = 61.44e6 / std::max(channels, 1);
    const double factor = std::exp2(std::floor(std::log2(highest / rate)));
    return factor <= 2 ? rate : rate * factor;
}

double board::lo_near(double wanted) const
{
    if (is_ideal())
        return wanted;
    if (shares_lo()) {
        const double step = 80e6 / 8388593 / doubling(wanted, 6e9);
        return std::floor(wanted / step) * step;
    }
    const double step = (is_x310() ? 50e6 : 25e6) / 4095 / doubling(wanted, 3e9);
    return std::round(wanted / step) * step;
}

double board::mixer_near(double wanted, double master_clock) const
{
    const double step = std::ldexp(master_clock, -32);
    return std::round(wanted / step) * step;
}

} // namespace gr::cof
