// SPDX-License-Identifier: GPL-3.0-or-later
// Frames, equations and the simulator, for the Python blocks and commands.
#include "bindings.h"

#include "blocks/messages.h"
#include "link/waiting.h"
#include "sim/simulator.h"

namespace gr::cof {

namespace {

using frames = std::vector<const equation_frame*>;

//! The Python package has checked the names in \p settings.
frame_format::sptr make_format(const lattice_code::sptr& code, const codebook::sptr& book,
                               const py::kwargs& settings)
{
    const auto get = [&](const char* name) {
        return settings.contains(name) ? settings[name].cast<int>() : 0;
    };
    const network shape{ get("users"), get("relays"), get("two_way") != 0, get("qes") != 0 };
    if (!settings.contains("fft"))
        return frame_format::make(code, book, shape, get("length"), get("sounding"), get("pilots"),
                                  get("adaptive") != 0);
    return frame_format::make(code, book, shape,
                              { get("fft"), get("prefix"), get("carriers"), get("symbols"),
                                get("segment"), get("padding"), std::uint32_t(get("signature")) });
}

py::tuple solve_frames(const frame_format& format, const frames& equations)
{
    array<digit> digits({ format.users(), format.length() });
    const user_set solved = solve_frame(format, equations, digits.mutable_data());
    return py::make_tuple(solved, digits, common_level(format, equations));
}

void score(tally& totals, const frame_format& format, const frames& sent, const frames& equations)
{
    require(int(sent.size()) == format.users(), "sent must have an entry for each user");
    const digit* digits[max_users] = {};
    for (int user = 0; user < format.users(); ++user)
        digits[user] = sent[user] ? sent[user]->digits.data() : nullptr;
    frames present;
    std::remove_copy(sent.begin(), sent.end(), std::back_inserter(present), nullptr);
    totals.add(format, digits, common_level(format, present), equations);
}

void score_pattern(tally& totals, const frame_format& format, std::uint64_t seed,
                   frame_number frame, const frames& equations)
{
    const int level = std::max(common_level(format, equations), 0);
    std::vector<digit> sent(format.users() * format.length());
    const digit* digits[max_users] = {};
    for (int user = 0; user < format.users(); ++user) {
        digits[user] = &sent[user * format.length()];
        test_pattern(format, seed, user, frame, level, &sent[user * format.length()]);
    }
    totals.add(format, digits, level, equations);
}

py::tuple decide(coordinator& self, const frame_format& format, frame_number frame,
                 const std::vector<const report*>& reports, bool precoding)
{
    const channel_estimate* channels[max_relays] = {};
    for (const report* entry : reports)
        channels[entry->relay] = &entry->channel;
    const frame_plan* chosen;
    {
        const py::gil_scoped_release release;
        chosen = &self.decide(frame, channels, precoding);
    }
    return py::make_tuple(feedback_message(format, *chosen), assignment_message(format, *chosen));
}

} // namespace

void bind_link(py::module_& m)
{
    py::enum_<topology>(m, "Topology")
        .value("lone_relay", topology::lone_relay)
        .value("two_way", topology::two_way)
        .value("coordinated", topology::coordinated);
    shared_class<frame_format>(m, "FrameFormat")
        .def(py::init(&make_format))
        .def_property_readonly("segments", &frame_format::segments)
        .def_property_readonly("topology", [](const frame_format& f) { return f.shape().kind(); })
        .def_property_readonly("lanes", &frame_format::lanes)
        .def_property_readonly("length", &frame_format::length)
        .def_property_readonly("samples", &frame_format::samples);

    py::class_<impairments>(m, "Impairments")
        .def_readwrite("frequency", &impairments::frequency)
        .def_readwrite("sample_rate", &impairments::sample_rate)
        .def_readwrite("delay", &impairments::delay)
        .def_readwrite("ppm", &impairments::ppm)
        .def_readwrite("spread", &impairments::spread)
        .def_readwrite("doppler", &impairments::doppler)
        .def_readwrite("phase_noise", &impairments::phase_noise)
        .def_readwrite("dc", &impairments::dc)
        .def_readwrite("clip", &impairments::clip)
        .def_readwrite("adc_bits", &impairments::adc_bits);
    shared_class<channel_settings>(m, "ChannelSettings")
        .def(py::init<>())
        .def("set_gains",
             [](channel_settings& self, const array<sample>& gains) {
                 self.gains.assign(gains.data(), gains.data() + gains.size());
                 self.subcarriers = int(gains.shape(1));
             })
        .def("check",
             [](std::shared_ptr<channel_settings> self, frame_format::sptr format) {
                 channel_model::make(std::move(format), std::move(self));
             })
        .def_readwrite("faults", &channel_settings::faults)
        .def_readwrite("feedback_delay", &channel_settings::feedback_delay)
        .def_readwrite("seed", &channel_settings::seed)
        .def_readwrite("perfect_csi", &channel_settings::perfect_csi);

    m.def("solve_frame", &solve_frames);

    py::class_<tally>(m, "Tally")
        .def(py::init<>())
        .def("add", &score)
        .def("add_pattern", &score_pattern)
        .def("add_missed", &tally::add_missed)
        .def("totals", [](const tally& t) {
            return py::make_tuple(t.frames, t.codewords, t.errors, t.frame_errors, t.squared_errors,
                                  t.rate, t.good_bits, t.outages);
        });
    m.def("test_pattern", [](const frame_format& format, std::uint64_t seed, int user,
                             frame_number first, int count, int level) {
        array<digit> digits({ count, format.length() });
        for (int k = 0; k < count; ++k)
            test_pattern(format, seed, user, first + k, level, digits.mutable_data(k));
        return digits;
    });
    m.def(
        "simulate",
        [](const frame_format::sptr& format, std::shared_ptr<channel_settings> air, double snr_db,
           std::uint64_t first,
           std::uint64_t count) { return simulate(format, air, snr_db, first, count); },
        py::call_guard<py::gil_scoped_release>());

    py::class_<report>(m, "Report")
        .def(py::init(&parse_report))
        .def_readonly("frame", &report::frame)
        .def_readonly("relay", &report::relay);
    py::class_<coordinator>(m, "Coordinator")
        .def(py::init<frame_format::sptr, int>())
        .def("decide", &decide);

    py::enum_<patience::verdict>(m, "Verdict")
        .value("wait", patience::verdict::wait)
        .value("proceed", patience::verdict::proceed)
        .value("give_up", patience::verdict::give_up);
    py::class_<patience>(m, "Patience")
        .def(py::init<policy, double>())
        .def("heard", &patience::heard)
        .def("ask", &patience::ask)
        .def("seconds_left", &patience::seconds_left);
}

} // namespace gr::cof
