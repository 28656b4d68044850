// SPDX-License-Identifier: GPL-3.0-or-later
#include "wires.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::cof {
namespace {

//! A block may outlive its neighbours of an earlier flowgraph, and GNU Radio then throws.
template <typename Find>
gr::block_sptr unless_gone(Find find)
{
    try {
        return std::dynamic_pointer_cast<gr::block>(find());
    } catch (const std::exception&) {
        return nullptr;
    }
}

gr::block_sptr named(const pmt::pmt_t& name)
{
    return unless_gone([&] { return global_block_registry.block_lookup(name); });
}

} // namespace

std::vector<wire> wires_around(gr::block& first)
{
    std::vector<gr::block_sptr> found = { named(pmt::intern(first.symbol_name())) };
    const auto meet = [&](const gr::block_sptr& other) {
        if (other && std::find(found.begin(), found.end(), other) == found.end())
            found.push_back(other);
        return other != nullptr;
    };
    std::vector<wire> wires;
    for (std::size_t next = 0; next < found.size(); ++next) {
        const gr::block_sptr block = found[next];
        const auto detail = block ? block->detail() : nullptr;
        for (int port = 0; detail && port < detail->ninputs(); ++port) {
            const auto reader = detail->input(port);
            const auto source =
                reader ? unless_gone([&] { return reader->buffer()->link(); }) : nullptr;
            const auto theirs = meet(source) ? source->detail() : nullptr;
            for (int output = 0; theirs && output < theirs->noutputs(); ++output)
                if (theirs->output(output) == reader->buffer())
                    wires.push_back({ source->symbol_name(), std::to_string(output),
                                      block->symbol_name(), std::to_string(port), true });
        }
        for (int port = 0; detail && port < detail->noutputs(); ++port)
            for (std::size_t k = 0; k < detail->output(port)->nreaders(); ++k)
                meet(unless_gone([&] { return detail->output(port)->reader(k)->link(); }));
        const pmt::pmt_t ports = detail ? block->message_ports_out() : pmt::PMT_NIL;
        for (std::size_t k = 0; k < pmt::length(ports); ++k) {
            const pmt::pmt_t port = pmt::vector_ref(ports, k);
            for (auto rest = block->message_subscribers(port); pmt::is_pair(rest);
                 rest = pmt::cdr(rest))
                if (const auto target = named(pmt::caar(rest)); meet(target))
                    wires.push_back({ block->symbol_name(), pmt::symbol_to_string(port),
                                      target->symbol_name(), pmt::symbol_to_string(pmt::cdar(rest)),
                                      false });
        }
    }
    return wires;
}

} // namespace gr::cof
