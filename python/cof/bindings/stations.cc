// SPDX-License-Identifier: GPL-3.0-or-later
// The relay and the ends of a link with a beacon.
#include "bindings.h"

#include "core/require.h"
#include "link/fixed_stations.h"
#include "link/loaded_end.h"

namespace gr::cof {
namespace {

py::tuple as_tuple(const timed_burst& burst)
{
    return py::make_tuple(burst.start, copy_of(burst.samples));
}

template <typename Work>
auto unlocked(Work work)
{
    const py::gil_scoped_release release;
    return work();
}

std::vector<equation_frame> receive(station& self, const std::vector<array<sample>>& antennas,
                                    std::size_t count)
{
    const int wanted = dynamic_cast<relay_station*>(&self) ? self.cycle().uplink()->antennas() : 1;
    require(int(antennas.size()) == wanted, "samples must be given for each antenna");
    const sample* in[max_antennas];
    for (int k = 0; k < wanted; ++k) {
        require(std::size_t(antennas[k].size()) >= count, "each antenna must have so many samples");
        in[k] = antennas[k].data();
    }
    return unlocked([&] { return self.receive(in, count); });
}

template <typename Value>
auto for_each_subcarrier(Value value)
{
    return [value](const beacon& self) {
        std::vector<double> values;
        for (const subcarrier_plan& subcarrier : self.plan.subcarriers)
            values.push_back(value(subcarrier));
        return values;
    };
}

void bind_ends(py::module_& m)
{
    py::class_<end_station, station>(m, "EndStation")
        .def("due", &end_station::due)
        .def_property_readonly("locked", &end_station::locked)
        .def_property_readonly("frequency",
                               [](const end_station& self) { return self.follower().frequency(); })
        .def_property_readonly(
            "latest",
            [](const end_station& self) -> const beacon& { return self.follower().latest(); })
        .def_property_readonly("beacons", &end_station::beacons);
    py::class_<fixed_end, end_station>(m, "FixedEnd")
        .def(py::init<beacon_cycle, int>())
        .def("transmit", [](const fixed_end& self, frame_number frame, const array<digit>& digits) {
            require(digits.size() == self.cycle().uplink()->length(), "digits must be one frame");
            return as_tuple(unlocked([&] { return self.transmit(frame, digits.data()); }));
        });
    py::class_<loaded_end, end_station>(m, "LoadedEnd")
        .def(py::init<beacon_cycle, int>())
        .def("capacity", &loaded_end::capacity)
        .def("transmit",
             [](loaded_end& self, frame_number frame, const py::bytes& data) {
                 const byte_string packet = from_python(data);
                 return as_tuple(unlocked([&] { return self.transmit(frame, packet); }));
             })
        .def("take_deliveries",
             [](loaded_end& self) {
                 py::list result;
                 for (const auto& [frame, packet] : self.take_deliveries())
                     result.append(py::make_tuple(frame, to_python(packet)));
                 return result;
             })
        .def_property_readonly("downlink_errors", &loaded_end::downlink_errors);
}

} // namespace

void bind_stations(py::module_& m)
{
    m.def("test_bytes", [](std::uint64_t seed, int user, frame_number frame, std::size_t count) {
        return to_python(test_bytes(seed, user, frame, count));
    });
    py::class_<beacon_cycle>(m, "BeaconCycle")
        .def(py::init<frame_format::sptr, double, double>())
        .def_property_readonly("length", [](const beacon_cycle& self) { return self.length(); });
    py::class_<beacon>(m, "Beacon")
        .def_readonly("together", &beacon::together)
        .def_readonly("ranged", &beacon::ranged)
        .def_readonly("senders", &beacon::senders)
        .def_property_readonly("stale", [](const beacon& self) { return self.plan.stale; })
        .def_property_readonly(
            "levels", for_each_subcarrier([](const subcarrier_plan& subcarrier) { return subcarrier.level.value_or(0); }))
        .def_property_readonly("rates",
                               for_each_subcarrier([](const subcarrier_plan& subcarrier) { return subcarrier.rate; }));
    py::class_<station>(m, "Station")
        .def("receive", &receive)
        .def("skip_to", &station::skip_to)
        .def_property_readonly("now", &station::now)
        .def_property_readonly("missed", &station::missed)
        .def_property_readonly("other_version", &station::other_version)
        .def_property_readonly("foreign_bursts", &station::foreign_bursts);
    py::enum_<relay_station::scheme>(m, "Scheme")
        .value("compute", relay_station::scheme::compute)
        .value("plain", relay_station::scheme::plain)
        .value("xored", relay_station::scheme::xored);
    py::class_<relay_station, station>(m, "RelayStation")
        .def(py::init(&relay_station::make))
        .def("next",
             [](relay_station& self, double lead) {
                 const auto burst = unlocked([&] { return self.next(lead); });
                 return burst ? py::object(as_tuple(*burst)) : py::none();
             })
        .def("set_precoding", &relay_station::set_precoding)
        .def("set_prediction", &relay_station::set_prediction)
        .def("set_gain_feedback", &relay_station::set_gain_feedback)
        .def("timing_error", &relay_station::timing_error)
        .def_property_readonly("senders", &relay_station::senders)
        .def("note_parity_used", &relay_station::note_parity_used)
        .def_property_readonly("feedback_age", &relay_station::feedback_age)
        .def_property_readonly("latest", &relay_station::latest);
    bind_ends(m);
}

} // namespace gr::cof
