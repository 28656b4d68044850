// SPDX-License-Identifier: GPL-3.0-or-later
// A relay's and a transmitter's steps, for Python code that works without a scheduler.
#include "bindings.h"

#include "blocks/messages.h"
#include "core/require.h"
#include "link/input_monitor.h"
#include "waveform/antenna_array.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! \p samples has a row for each antenna. The event is None once they are used up.
py::tuple push(antenna_array& self, const array<sample>& samples, std::size_t at)
{
    const sample* in[max_antennas];
    require(samples.ndim() == 2 && samples.shape(0) == self.antennas(),
            "samples must have a row for each antenna");
    for (int k = 0; k < self.antennas(); ++k)
        in[k] = samples.data() + k * samples.shape(1);
    const auto event = without_gil([&] { return self.push(in, at, samples.shape(1)); });
    return py::make_tuple(event == demodulator::event::none ? py::none() : py::cast(event), at);
}

//! The channel of each subcarrier: as sounded, or as the pilots in the middle of the frame show it.
report make_report(const reception& received, const frame_format& format, int relay)
{
    const std::size_t users = format.users() * format.antennas(),
                      segments = received.channel.gains.size() / users / format.subcarriers();
    report result{ received.frame, relay, { {}, received.channel.noise, received.channel.active } };
    for (int subcarrier = 0; subcarrier < format.subcarriers(); ++subcarrier)
        std::copy_n(&received.channel.gains[(subcarrier * segments + segments / 2) * users], users,
                    std::back_inserter(result.channel.gains));
    return result;
}

std::vector<equation_frame> decode(equation_decoder& self, const frame_format& format,
                                   const reception& received, const pmt::pmt_t& message)
{
    const py::gil_scoped_release release;
    const frame_plan assigned = message ? parse_assignment(format, message) : frame_plan(format);
    return self.decode(received, message ? &assigned : nullptr);
}

//! The users that were heard, and do not say that they have no payload.
user_set senders_of(const reception& self)
{
    user_set senders = self.channel.active;
    for (int user = 0; user < max_users; ++user)
        if (self.loads[user].is_silent())
            senders &= ~(1u << user);
    return senders;
}

//! A user's own frame, as an equation.
equation_frame own_frame(const frame_format& format, frame_number frame, int user,
                         const array<digit>& digits, const loading& load)
{
    require(digits.size() == format.length() && user >= 0 && user < format.users(),
            "digits must be one frame of a user");
    equation_frame own;
    own.erase(format, frame);
    own.own(user);
    own.load = load;
    own.digits = vector_of(digits);
    return own;
}

} // namespace

void bind_radio(py::module_& m)
{
    py::class_<equation_frame>(m, "EquationFrame")
        .def(py::init(&own_frame))
        .def_readonly("frame", &equation_frame::frame)
        .def_readonly("load", &equation_frame::load)
        .def_readonly("has_failed", &equation_frame::has_failed)
        .def_property_readonly("rates", [](const equation_frame& e) { return copy_of(e.rates); })
        .def_property_readonly("digits", [](const equation_frame& e) { return copy_of(e.digits); });
    py::class_<arrival>(m, "Arrival")
        .def_readonly("control", &arrival::control)
        .def_readonly("heard", &arrival::heard)
        .def_readonly("snr", &arrival::snr)
        .def_readonly("frequency", &arrival::frequency)
        .def_readonly("start", &arrival::start)
        .def_readonly("time", &arrival::time)
        .def_readonly("phase", &arrival::phase);
    py::class_<reception>(m, "Reception")
        .def(py::init<const reception&>())
        .def_readonly("frame", &reception::frame)
        .def_readonly("damaged", &reception::damaged)
        .def_readonly("symbols", &reception::symbols)
        .def_readonly("loads", &reception::loads)
        .def_readonly("arrivals", &reception::arrivals)
        .def_property_readonly("senders", &senders_of)
        .def_readonly("clock_drift", &reception::clock_drift)
        .def_property_readonly("gains",
                               [](const reception& self) { return copy_of(self.channel.gains); })
        .def_property_readonly("payload",
                               [](const reception& self) { return copy_of(self.payload); })
        .def("report", &make_report);
    py::enum_<demodulator::event>(m, "Event")
        .value("sounding", demodulator::event::sounding)
        .value("control", demodulator::event::control)
        .value("payload", demodulator::event::payload);
    py::class_<antenna_array>(m, "Demodulator")
        .def(py::init<const frame_format&>(), py::keep_alive<1, 2>())
        .def("push", &push)
        .def("interrupt", &antenna_array::interrupt)
        // It changes with the next push.
        .def("current", &antenna_array::current, py::return_value_policy::reference_internal)
        .def_property_readonly("unreadable",
                               [](const antenna_array& d) { return d.rejected().unreadable; })
        .def_property_readonly("foreign",
                               [](const antenna_array& d) { return d.rejected().foreign; });
    py::class_<input_monitor>(m, "InputMonitor")
        .def(py::init<>())
        .def("push",
             [](input_monitor& self, const array<sample>& in) { self.push(in.data(), in.size()); })
        .def_property_readonly("peak", &input_monitor::peak_level)
        .def("is_overdriven", &input_monitor::is_overdriven)
        .def_readonly_static("overdriven", &input_monitor::overdriven)
        .def("clipping", &input_monitor::clipping)
        .def("diagnose", &input_monitor::diagnose);
    py::class_<equation_decoder>(m, "EquationDecoder")
        .def(py::init<frame_format::sptr, int>())
        .def("decode", &decode)
        .def("decode_without", &equation_decoder::decode_without, unlocked(),
             py::return_value_policy::copy)
        .def("scaled_points", [](const equation_decoder& self, const frame_format& format,
                                 const reception& received) {
            array<sample> points(format.length());
            self.scaled_points(received, points.mutable_data());
            return points;
        });
}

} // namespace gr::cof
