// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ blocks, and the scheduler helpers that the Python blocks share with them.
#include "bindings.h"

#include <gnuradio/cof/fading_channel.h>
#include <gnuradio/cof/lattice_encoder.h>
#include <gnuradio/cof/phase_precoder.h>
#include <gnuradio/cof/relay_decoder.h>

#include <gnuradio/block_detail.h>

#include "blocks/frame_reader.h"
#include "blocks/scheduling.h"
#include "blocks/wires.h"

namespace gr::cof {

template <typename T>
using block_class = shared_class<T, gr::block, gr::basic_block>;

template <typename T>
using sync_block_class = shared_class<T, gr::sync_block, gr::block, gr::basic_block>;

// Each call from a scheduler thread into Python would make and free a thread state, which
// costs more than a frame's work. A block keeps one from start() to stop().
static void keep_thread_state(bool keep)
{
    thread_local bool kept = false;
    if (std::exchange(kept, keep) == keep)
        return;
    if (keep)
        PyGILState_Ensure();
    else
        PyGILState_Release(PyGILState_LOCKED);
}

void bind_blocks(py::module_& m)
{
    sync_block_class<lattice_encoder>(m, "lattice_encoder").def(py::init(&lattice_encoder::make));
    sync_block_class<lattice_decoder>(m, "lattice_decoder").def(py::init(&lattice_decoder::make));

    block_class<phase_precoder>(m, "phase_precoder")
        .def(py::init(&phase_precoder::make))
        .def("counters", &phase_precoder::counters, "Totals since construction, by name.");

    block_class<fading_channel>(m, "fading_channel")
        .def(py::init(&fading_channel::make))
        .def("set_snr_db", &fading_channel::set_snr_db, py::arg("snr_db"),
             "Change the SNR from the next frame on.")
        .def("_set_gains", &fading_channel::set_gains)
        .def("snr_db", &fading_channel::snr_db, "The SNR in dB.");

    block_class<relay_decoder>(m, "relay_decoder")
        .def(py::init(&relay_decoder::make))
        .def("set_precoding", &relay_decoder::set_precoding, py::arg("on"),
             "Switch a lone relay's codebook search on or off.")
        .def("counters", &relay_decoder::counters, "Totals since construction, by name.");

    m.def("wait_for_activity", &wait_for_activity, unlocked());
    m.def("input_ended", &input_ended);
    m.def("forget_buffer_sizes", &forget_buffer_sizes);
    m.def("history_held", &history_held);
    m.def("drop_messages", &drop_messages);
    m.def("has_ended", [](gr::block& block) { return block.detail()->done(); });
    m.def("system_handler", &gr::block::system_handler);
    // A new run gets a new detail, and unlock() keeps the old.
    m.def("run_identity", [](gr::block& block) { return std::uintptr_t(block.detail().get()); });
    m.def("buffer_view", [](const py::capsule& items, const py::dtype& type, py::ssize_t count) {
        return py::array(type, { count }, {}, items.get_pointer(), items);
    });
    m.def("keep_thread_state", &keep_thread_state);
    m.def("publish", &publish);
    m.def("has_room", &has_room);
    m.def("has_unread_output", &has_unread_output);
    m.def("references", [](const gr::basic_block_sptr& block) { return block.use_count(); });
    m.def("release_buffers", [](gr::block& block) { block.set_detail(nullptr); });
    m.def("wires_around", &wires_around);
    py::class_<wire>(m, "Wire")
        .def_readonly("source", &wire::source)
        .def_readonly("target", &wire::target)
        .def_readonly("output", &wire::output)
        .def_readonly("input", &wire::input)
        .def_readonly("is_stream", &wire::is_stream);

    py::class_<frame_reader>(m, "FrameReader")
        .def(py::init<frame_format::sptr, int, int>())
        .def("read", [](frame_reader& self, gr::block& block, const array<digit>& in,
                        std::size_t most) { return self.read(block, in.data(), in.size(), most); })
        .def_property_readonly("bad_tags", &frame_reader::bad_tags)
        .def_property_readonly("untagged", &frame_reader::untagged);
}

} // namespace gr::cof
