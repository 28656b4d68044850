// SPDX-License-Identifier: GPL-3.0-or-later
// A relay's and a transmitter's steps, for Python code that works without a scheduler.
#include "bindings.h"

#include "blocks/messages.h"
#include "core/require.h"
#include "link/stations.h"

namespace gr::cof {
namespace {

py::tuple push(demodulator& self, const array<sample>& samples)
{
    const sample *in = samples.data(), *end = in + samples.size();
    demodulator::event event;
    {
        const py::gil_scoped_release release;
        event = self.push(in, end);
    }
    return py::make_tuple(event, in - samples.data());
}

//! The channel of each lane: as sounded, or as the pilots in the middle of the frame show it.
report make_report(const reception& received, const frame_format& format, int relay)
{
    const std::size_t users = format.users(),
                      segments = received.channel.gains.size() / users / format.lanes();
    report result{ received.frame, relay, { {}, received.channel.noise, received.channel.active } };
    for (int lane = 0; lane < format.lanes(); ++lane)
        std::copy_n(&received.channel.gains[(lane * segments + segments / 2) * users], users,
                    std::back_inserter(result.channel.gains));
    return result;
}

equation_frame decode(equation_decoder& self, const frame_format& format, const reception& received,
                      const pmt::pmt_t& message)
{
    const py::gil_scoped_release release;
    const frame_plan assigned = message ? parse_assignment(format, message) : frame_plan(format);
    return self.decode(received, message ? &assigned : nullptr);
}

array<complex> coefficients_of(const equation_frame& self, int users)
{
    array<complex> values({ py::ssize_t(self.a.size()), py::ssize_t(users) });
    for (std::size_t k = 0; k < self.a.size() * users; ++k)
        values.mutable_data()[k] = self.a[k / users][k % users].value();
    return values;
}

template <typename T>
array<T> copy_of(const std::vector<T>& values)
{
    return array<T>(values.size(), values.data());
}

//! A user's own frame, as an equation.
equation_frame own_frame(const frame_format& format, frame_number frame, int user,
                         const array<digit>& digits)
{
    require(digits.size() == format.length() && user >= 0 && user < format.users(),
            "digits must be one frame of a user");
    equation_frame own;
    own.erase(format, frame);
    for (auto& a : own.a)
        a[user] = { 1, 0 };
    std::copy_n(digits.data(), digits.size(), own.digits.begin());
    return own;
}

void bind_stations(py::module_& m)
{
    py::class_<beacon_cycle>(m, "BeaconCycle")
        .def(py::init<frame_format::sptr, double, double>())
        .def_property_readonly("length", &beacon_cycle::length);
    py::class_<beacon>(m, "Beacon")
        .def_readonly("together", &beacon::together)
        .def_property_readonly("stale", [](const beacon& self) { return self.plan.stale; })
        .def_readonly("senders", &beacon::senders);
    py::class_<station>(m, "Station")
        .def("receive",
             [](station& self, const array<sample>& samples) {
                 return self.receive(samples.data(), samples.size());
             })
        .def("skip_to", &station::skip_to)
        .def_property_readonly("now", &station::now)
        .def_property_readonly("foreign_bursts", &station::foreign_bursts);
    py::class_<relay_station, station>(m, "RelayStation")
        .def(py::init<beacon_cycle, frame_number, int, bool>())
        .def("transmit",
             [](relay_station& self, std::int64_t cycle) { return copy_of(self.transmit(cycle)); })
        .def("set_precoding", &relay_station::set_precoding)
        .def("lateness", &relay_station::lateness)
        .def_property_readonly("all_heard", &relay_station::all_heard)
        .def_property_readonly("latest", &relay_station::latest);
    py::class_<end_station, station>(m, "EndStation")
        .def(py::init<beacon_cycle, int>())
        .def("transmit",
             [](const end_station& self, frame_number frame, const array<digit>& digits) {
                 require(digits.size() == self.cycle().uplink()->length(),
                         "digits must be one frame");
                 const auto [start, burst] = self.transmit(frame, digits.data());
                 return py::make_tuple(start, copy_of(burst));
             })
        .def("frame_after",
             [](const end_station& self, double time) { return self.follower().frame_after(time); })
        .def("may_send", [](const end_station& self,
                            frame_number frame) { return self.follower().plan(frame).has_value(); })
        .def_property_readonly(
            "locked",
            [](const end_station& self) { return self.follower().locked(double(self.now())); })
        .def_property_readonly("frequency",
                               [](const end_station& self) { return self.follower().frequency(); })
        .def_property_readonly("latest",
                               [](const end_station& self) { return self.follower().latest(); })
        .def_property_readonly("beacons", &end_station::beacons);
}

} // namespace

void bind_radio(py::module_& m)
{
    bind_stations(m);
    py::class_<equation_frame>(m, "EquationFrame")
        .def(py::init(&own_frame))
        .def_readonly("frame", &equation_frame::frame)
        .def_readonly("level", &equation_frame::level)
        .def("coefficients", &coefficients_of)
        .def_property_readonly("rates", [](const equation_frame& e) { return copy_of(e.rates); })
        .def_property_readonly("digits", [](const equation_frame& e) { return copy_of(e.digits); });
    py::class_<arrival>(m, "Arrival").def_readonly("snr", &arrival::snr);
    py::class_<reception>(m, "Reception")
        .def_readonly("frame", &reception::frame)
        .def_readonly("damaged", &reception::damaged)
        .def_readonly("arrivals", &reception::arrivals)
        .def("report", &make_report);
    py::enum_<demodulator::event>(m, "Event")
        .value("none", demodulator::event::none)
        .value("sounding", demodulator::event::sounding)
        .value("payload", demodulator::event::payload);
    py::class_<demodulator>(m, "Demodulator")
        .def(py::init([](const frame_format& format) { return format.wave().make_demodulator(); }),
             py::keep_alive<1, 2>())
        .def("push", &push)
        .def("interrupt", &demodulator::interrupt)
        .def("current", &demodulator::current, py::return_value_policy::copy)
        .def_property_readonly("foreign",
                               [](const demodulator& d) { return d.rejected().foreign; });
    py::class_<equation_decoder>(m, "EquationDecoder")
        .def(py::init<frame_format::sptr, int>())
        .def("decode", &decode);
}

} // namespace gr::cof
