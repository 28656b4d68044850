// SPDX-License-Identifier: GPL-3.0-or-later
// Frames, channels, solving and scoring, for the Python blocks and commands.
#include "bindings.h"

#include "blocks/messages.h"
#include "blocks/waiting.h"
#include "channel/channel_model.h"
#include "channel/delay_line.h"
#include "link/tally.h"

namespace gr::cof {

namespace {

//! The Python package has checked the names in \p settings.
frame_format::sptr make_format(const lattice_code::sptr& code, const codebook::sptr& book,
                               const py::kwargs& settings)
{
    const auto get = [&](const char* name) {
        return settings.contains(name) ? settings[name].cast<int>() : 0;
    };
    const network shape{ get("users"),
                         get("relays"),
                         get("two_way") != 0,
                         equation_search(get("search")),
                         get("antennas"),
                         access_scheme(get("access")),
                         as_search(settings["function"]) };
    const bool adaptive = get("adaptive") != 0;
    if (!settings.contains("fft"))
        return frame_format::make(code, book, shape, get("length"), get("sounding"), get("pilots"),
                                  adaptive);
    return frame_format::make(code, book, shape,
                              { get("fft"), get("prefix"), get("carriers"), get("symbols"),
                                get("segment"), get("padding"), std::uint32_t(get("signature")),
                                false, adaptive });
}

//! By user: the digits and their loading, if all of the frame is solvable.
py::dict solve_frames(const frame_format& format, const equation_list& equations, user_set wanted)
{
    py::dict result;
    for (const auto& [user, found] : solve_frame(format, equations, wanted))
        if (found.is_whole())
            result[py::int_(user)] = py::make_tuple(copy_of(found.digits), found.load);
    return result;
}

//! By user: what the outer code gives, and the share of its parity that this took.
auto recover_frames(const frame_format& format, const equation_list& equations, user_set wanted)
{
    std::map<int, std::pair<std::optional<byte_string>, double>> recovered;
    for (const auto& [user, found] : solve_frame(format, equations, wanted)) {
        const auto [data, parity_used] = found.decode(format);
        recovered[user] = { data, parity_used };
    }
    return recovered;
}

frame_outcome assess_frames(const frame_format& format, const equation_list& sent,
                            const equation_list& equations)
{
    require(int(sent.size()) == format.users(), "sent must have an entry for each user");
    const digit* digits[max_users] = {};
    equation_list present;
    for (int user = 0; user < format.users(); ++user)
        if (sent[user] && has_user(format.senders(sent[user]->frame), user)) {
            digits[user] = sent[user]->digits.data();
            present.push_back(sent[user]);
        }
    return assess(format, digits, common_loading(format, present), equations);
}

} // namespace

void bind_link(py::module_& m)
{
    shared_class<frame_format>(m, "FrameFormat")
        .def(py::init(&make_format))
        .def_property_readonly("segments", &frame_format::segments)
        .def_property_readonly("slots", [](const frame_format& f) { return f.shape().slots(); })
        .def_property_readonly("subcarriers", &frame_format::subcarriers)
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
        .def_readwrite("adc_bits", &impairments::adc_bits)
        .def_readwrite("profile", &impairments::profile)
        .def_readwrite("speed", &impairments::speed)
        .def_readwrite("antenna_spacing", &impairments::antenna_spacing)
        .def_readwrite("delay_spread", &impairments::delay_spread)
        .def_readwrite("clock", &impairments::clock);
    shared_class<channel_settings>(m, "ChannelSettings")
        .def(py::init<>())
        .def("set_gains",
             [](channel_settings& self, const array<sample>& gains) {
                 self.gains = vector_of(gains);
                 self.subcarriers = int(gains.shape(1));
             })
        .def("set_earlier", [](channel_settings& self,
                               const array<sample>& gains) { self.earlier = vector_of(gains); })
        .def("set_taps",
             [](channel_settings& self, std::vector<double> times, const array<sample>& gains) {
                 require(gains.ndim() == 3 && gains.size() &&
                             std::size_t(gains.shape(1)) == times.size() &&
                             gains.shape(2) <= delay_line::longest,
                         "taps must have the shape (links, times, taps)");
                 self.measured = std::make_shared<measured_taps>(
                     measured_taps{ std::move(times), int(gains.shape(2)), vector_of(gains) });
             })
        .def("check",
             [](std::shared_ptr<channel_settings> self, frame_format::sptr format) {
                 channel_model::make(std::move(format), std::move(self));
             })
        .def_readwrite("faults", &channel_settings::faults)
        .def_readwrite("feedback_errors", &channel_settings::feedback_errors)
        .def_readwrite("feedback_loss", &channel_settings::feedback_loss)
        .def_readwrite("trusts_feedback", &channel_settings::trusts_feedback)
        .def_readwrite("feedback_delay", &channel_settings::feedback_delay)
        .def_readwrite("backhaul", &channel_settings::backhaul)
        .def_readwrite("frames_held", &channel_settings::frames_held)
        .def_readwrite("predicts", &channel_settings::predicts)
        .def_readwrite("path_gains", &channel_settings::path_gains)
        .def_readwrite("rician", &channel_settings::rician)
        .def_readwrite("seed", &channel_settings::seed)
        .def_readwrite("perfect_csi", &channel_settings::perfect_csi);

    py::class_<loading>(m, "Loading")
        .def(py::init([](const frame_format& format, const pmt::pmt_t& feedback) {
            return parse_feedback(format, feedback).load(format);
        }))
        .def(py::init(
            [](int level) { return loading{ byte_string(level > 0, std::uint8_t(level)) }; }))
        .def(py::init(&first_loading))
        .def_readonly("levels", &loading::levels)
        .def_readonly("parity", &loading::parity)
        .def_readwrite("symbols", &loading::symbols)
        .def_static("silent", &loading::silent)
        .def_property_readonly("is_silent", &loading::is_silent)
        .def_property_readonly("control_bytes",
                               [](const loading& self) { return self.compact().size(); })
        .def("capacity", [](const loading& self, const frame_format& format) {
            return self.code(format.symbols()).capacity();
        });
    m.attr("failed") = recovery::failed;
    m.def("protect", [](const frame_format& format, const loading& load, const byte_string& data) {
        array<digit> digits(format.length());
        digit* out = digits.mutable_data();
        const py::gil_scoped_release release;
        protect(format, load, data, out);
        return digits;
    });
    m.def("solve_frame", &solve_frames);
    m.def("recover_frame", &recover_frames, unlocked());

    py::class_<frame_outcome>(m, "FrameOutcome")
        .def_readwrite("in_turns", &frame_outcome::in_turns)
        .def_readonly("parity_used", &frame_outcome::parity_used);
    m.def("rate_frame", &rate_frame);
    m.def("assess", &assess_frames);
    m.def("assess_pattern", &assess_pattern, unlocked());
    py::class_<tally>(m, "Tally")
        .def(py::init<>())
        .def(py::init<const tally&>())
        .def("add", &tally::add)
        .def("add_missed", &tally::add_missed)
        .def("totals", [](const tally& t) {
            return py::make_tuple(t.frames, t.codewords, t.errors, t.frame_errors, t.squared_errors,
                                  t.rate, t.good_bits, t.outages, t.combined, t.rated_frames,
                                  t.squared_rate, t.squared_bits, t.episodes(),
                                  py::tuple(py::cast(t.relays.codewords)),
                                  py::tuple(py::cast(t.relays.errors)), t.unsolvable);
        });
    m.def("test_pattern", [](const frame_format& format, std::uint64_t seed, int user,
                             frame_number first, int count, const loading& load) {
        array<digit> digits({ count, format.length() });
        for (int k = 0; k < count; ++k)
            test_pattern(format, seed, user, first + k, load, digits.mutable_data(k));
        return digits;
    });
    m.def("test_bytes", &test_bytes);

    py::enum_<patience::verdict>(m, "Verdict")
        .value("wait", patience::verdict::wait)
        .value("proceed", patience::verdict::proceed)
        .value("timed_out", patience::verdict::timed_out)
        .value("give_up", patience::verdict::give_up);
    py::class_<patience>(m, "Patience")
        .def(py::init<policy, double>())
        .def("ask", &patience::ask)
        .def("seconds_left", &patience::seconds_left);
}

} // namespace gr::cof
