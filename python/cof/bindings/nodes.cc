// SPDX-License-Identifier: GPL-3.0-or-later
// What the relay and the ends of a beacon network are made of, and the medium between them.
#include "bindings.h"
#include "channel/medium.h"
#include "core/require.h"
#include "link/clock_tracker.h"
#include "link/ranging.h"
#include "link/relay_messages.h"
#include "waveform/ofdm_waveform.h"

namespace gr::cof {
namespace {

using optional_digits = std::optional<array<digit>>;

const digit* checked(const optional_digits& digits, const frame_format& format)
{
    require(!digits || digits->size() == format.length(), "digits must be one frame");
    return digits ? digits->data() : nullptr;
}

array<sample> downlink_burst(const beacon_cycle& self, frame_number cycle, const beacon& message,
                             const loading& load, const optional_digits& digits)
{
    const digit* payload = checked(digits, *self.downlink());
    return copy_of(without_gil([&] { return self.downlink_burst(cycle, message, load, payload); }));
}

array<sample> uplink_burst(const beacon_cycle& self, int user, const frame_plan& plan,
                           const optional_digits& digits, const control_bytes& control,
                           const clock_tracker& clock, double start, const burst_shape& shape)
{
    const digit* payload = checked(digits, *self.uplink());
    return copy_of(without_gil([&] {
        return self.uplink_burst(user, plan, payload, control, clock.correction_at(start), shape);
    }));
}

void bind_messages(py::module_& m)
{
    py::class_<beacon>(m, "Beacon")
        .def(py::init<const frame_format&>())
        .def_readwrite("plan", &beacon::plan)
        .def_readwrite("multiple_access", &beacon::multiple_access)
        .def_readwrite("ranged", &beacon::ranged)
        .def_readwrite("predicts", &beacon::predicts)
        .def_readwrite("wanders", &beacon::wanders)
        .def_readwrite("time", &beacon::time)
        .def_readwrite("offset", &beacon::offset)
        .def_readwrite("second_offset", &beacon::second_offset)
        .def_readwrite("repeat", &beacon::repeat)
        .def_readwrite("horizon", &beacon::horizon)
        .def_readwrite("report_bytes", &beacon::report_bytes)
        .def_readwrite("forwarded", &beacon::forwarded)
        .def_readonly("timing_advances", &beacon::timing_advances)
        .def_readonly("back_offs", &beacon::back_offs)
        .def_readwrite("ahead", &beacon::ahead)
        .def_readwrite("destinations", &beacon::destinations)
        .def_readwrite("second", &beacon::second);
    py::class_<end_report>(m, "EndReport")
        .def(py::init<int>())
        .def_readwrite("lead", &end_report::lead)
        .def_readwrite("waiting", &end_report::waiting)
        .def_readonly("size", &end_report::size)
        .def_readwrite("uplink", &end_report::uplink)
        .def_readwrite("downlink", &end_report::downlink)
        .def("age", &end_report::age)
        .def("describe", &end_report::describe)
        .def("forecasts", &end_report::forecasts)
        .def("pack", &end_report::pack)
        .def_static("parse", &end_report::parse);
    py::class_<burst_shape>(m, "BurstShape")
        .def(py::init<int, int, bool>())
        .def("samples", [](const burst_shape& self, const frame_format& format) {
            const auto& wave = dynamic_cast<const ofdm_waveform&>(format.wave());
            return wave.samples(wave.geometry(self));
        });

    py::class_<reciprocity>(m, "Reciprocity")
        .def(py::init<>())
        .def("compare", &reciprocity::compare)
        .def("better_of", &reciprocity::better_of);
    m.def("lone_forecasts", &lone_forecasts);
    m.def("amplified_forecasts", &amplified_forecasts);
    m.def("equation_bytes", &equation_bytes);
    m.def("pack_equation", &pack_equation, unlocked());
    m.def("unpack_equation", &unpack_equation);
    m.def("scramble", &scramble);
}

} // namespace

void bind_nodes(py::module_& m)
{
    bind_messages(m);
    py::class_<beacon_cycle>(m, "BeaconCycle")
        .def(py::init<frame_format::sptr, lattice_code::sptr, double, double>())
        .def_property_readonly("uplink", &beacon_cycle::uplink)
        .def_property_readonly("downlink", &beacon_cycle::downlink)
        .def_static("is_of_another_release", &beacon_cycle::is_of_another_release)
        .def("parse", &beacon_cycle::parse)
        .def("packed_size", [](const beacon_cycle& self,
                               const beacon& message) { return self.pack(message).size(); })
        .def("downlink_burst", &downlink_burst)
        .def("uplink_burst", &uplink_burst);

    py::class_<clock_tracker>(m, "ClockTracker")
        .def(py::init<const beacon_cycle&, double>())
        .def("update", &clock_tracker::update)
        .def("continues", &clock_tracker::continues)
        .def("locked", &clock_tracker::locked)
        .def("frequency", &clock_tracker::frequency)
        .def("local_time", &clock_tracker::local_time);
    py::class_<ranging>(m, "Ranging")
        .def(py::init<int>())
        .def("measure", &ranging::measure)
        .def("advise", &ranging::advise)
        .def("timing_error", &ranging::timing_error);

    py::class_<radio_description>(m, "Radio")
        .def(py::init<std::string, int, double, double, double, double>());
    py::class_<medium>(m, "Medium")
        .def(py::init<const channel_settings&, double, const std::vector<radio_description>&>())
        .def("set_snr_db", &medium::set_snr_db)
        .def("send", [](medium& self, int radio, std::int64_t start,
                        const array<sample>& burst) { self.send(radio, start, vector_of(burst)); })
        .def("advance", [](medium& self, double seconds) {
            py::list result;
            for (const auto& heard : without_gil([&] { return self.advance(seconds); }))
                result.append(copy_of(heard));
            return result;
        });
}

} // namespace gr::cof
