// SPDX-License-Identifier: GPL-3.0-or-later
// Frames, equations and the simulator, for the Python blocks and commands.
#include "bindings.h"

#include "blocks/messages.h"
#include "link/downlink.h"
#include "link/waiting.h"
#include "sim/simulator.h"

namespace gr::cof {

namespace {

//! The Python package has checked the names in \p settings.
frame_format::sptr make_format(const lattice_code::sptr& code, const codebook::sptr& book,
                               const py::kwargs& settings)
{
    const auto get = [&](const char* name) {
        return settings.contains(name) ? settings[name].cast<int>() : 0;
    };
    const network shape{ get("users"),    get("relays"),   get("two_way") != 0,
                         get("qes") != 0, get("antennas"), access_scheme(get("access")) };
    const bool adaptive = get("adaptive") != 0;
    if (!settings.contains("fft"))
        return frame_format::make(code, book, shape, get("length"), get("sounding"), get("pilots"),
                                  adaptive);
    return frame_format::make(
        code, book, shape,
        { get("fft"), get("prefix"), get("carriers"), get("symbols"), get("segment"),
          get("padding"), std::uint32_t(get("signature")),
          adaptive && shape.two_way ? end_report::bytes(std::clamp(get("carriers"), 0, 4096)) : 0,
          false, adaptive, unsigned(get("version")) });
}

py::tuple solve_frames(const frame_format& format, const equation_list& equations)
{
    array<digit> digits({ format.users(), format.length() });
    const user_set solved = solve_frame(format, equations, digits.mutable_data());
    return py::make_tuple(solved, digits,
                          common_loading(format, equations).value_or(loading()).level(0));
}

py::dict recover_frames(const frame_format& format, const equation_list& equations, user_set wanted)
{
    std::array<std::optional<recovery>, max_users> found;
    {
        const py::gil_scoped_release release;
        found = recover_users(format, equations, wanted);
    }
    py::dict result;
    for (int user = 0; user < format.users(); ++user)
        if (found[user])
            result[py::int_(user)] =
                py::make_tuple(to_python(found[user]->data), found[user]->parity_used);
    return result;
}

double score(tally& totals, const frame_format& format, const equation_list& sent,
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
    return totals.add(format, digits, common_loading(format, present), equations);
}

//! Of shape (frames x subcarriers, antennas, users), with one SNR in dB for all.
py::tuple estimates(const frame_format& format, const std::vector<predicted_csi>& batch)
{
    double noise = 0;
    for (const predicted_csi& one : batch)
        noise += one.noise / double(batch.size());
    noise = std::clamp(noise, 1e-12, 1e12);
    array<complex> gains({ py::ssize_t(batch.size()) * format.subcarriers(), py::ssize_t(format.rows()),
                           py::ssize_t(format.users()) });
    complex* out = gains.mutable_data();
    for (const predicted_csi& one : batch)
        out = std::transform(one.gains.begin(), one.gains.end(), out,
                             [root = std::sqrt(noise)](complex g) { return g * root; });
    return py::make_tuple(gains, -10 * std::log10(noise));
}

//! The Python package has wrapped \p function, to check what it returns.
precoder_function as_precoder(const frame_format& format, const py::object& function)
{
    if (function.is_none())
        return {};
    return [&](const std::vector<predicted_csi>& batch) {
        const py::gil_scoped_acquire acquire;
        const auto weights = function(*estimates(format, batch)).cast<array<complex>>();
        require(std::size_t(weights.size()) == batch.size() * format.subcarriers() * format.users(),
                "precoder must return a weight for each user");
        return std::vector<complex>(weights.data(), weights.data() + weights.size());
    };
}

//! A coordinator that speaks in messages.
struct message_planner {
    message_planner(frame_format::sptr shape, bool predicts)
        : format(std::move(shape)), planner(format, 0, predicts)
    {
    }

    py::tuple decide(frame_number frame, const std::vector<const report*>& reports, int lead,
                     bool precoding, const py::object& function)
    {
        const channel_estimate* channels[max_relays] = {};
        for (const report* entry : reports)
            channels[entry->relay] = &entry->channel;
        const precoder_function precoder = as_precoder(*format, function);
        pmt::pmt_t feedback, assignment;
        {
            const py::gil_scoped_release release;
            parity_reports.apply(frame, planner);
            planner.set_lead(lead);
            planner.hear(frame, channels);
            const predicted_csi& sight = planner.predict(frame + lead);
            const auto weights =
                precoder && precoding ? precoder({ sight }) : std::vector<complex>();
            request wanted{ precoding };
            wanted.weights = weights.empty() ? nullptr : weights.data();
            const frame_plan& chosen = planner.plan(sight, wanted);
            feedback = feedback_message(*format, chosen),
            assignment = assignment_message(*format, chosen);
        }
        return py::make_tuple(feedback, assignment);
    }

    frame_format::sptr format;
    coordinator planner;
    parity_inbox parity_reports;
};

} // namespace

void bind_link(py::module_& m)
{
    py::enum_<topology>(m, "Topology")
        .value("lone_relay", topology::lone_relay)
        .value("two_way", topology::two_way)
        .value("coordinated", topology::coordinated)
        .value("full_set", topology::full_set);
    shared_class<frame_format>(m, "FrameFormat")
        .def(py::init(&make_format))
        .def_property_readonly("segments", &frame_format::segments)
        .def_property_readonly("topology", [](const frame_format& f) { return f.shape().kind(); })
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
        .def("runs_beacon", [](const channel_settings& self,
                               const frame_format& format) { return runs_beacon(format, self); })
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
        .def_readonly("levels", &loading::levels)
        .def_readonly("parity", &loading::parity)
        .def("capacity", [](const loading& self, const frame_format& format) {
            return self.code(format.symbols()).capacity();
        });
    m.def("protect", [](const frame_format& format, const loading& load, const py::bytes& data) {
        array<digit> digits(format.length());
        digit* out = digits.mutable_data();
        const byte_string bytes = from_python(data);
        const py::gil_scoped_release release;
        protect(format, load, bytes, out);
        return digits;
    });
    m.def("solve_frame", &solve_frames);
    m.def("recover_frame", &recover_frames);

    py::class_<tally>(m, "Tally")
        .def(py::init<>())
        .def("add", &score)
        .def("add_pattern", &tally::add_pattern)
        .def("add_missed", &tally::add_missed)
        .def("totals", [](const tally& t) {
            return py::make_tuple(t.frames, t.codewords, t.errors, t.frame_errors, t.squared_errors,
                                  t.rate, t.good_bits, t.outages, t.combined);
        });
    m.def("test_pattern", [](const frame_format& format, std::uint64_t seed, int user,
                             frame_number first, int count, const loading& load) {
        array<digit> digits({ count, format.length() });
        for (int k = 0; k < count; ++k)
            test_pattern(format, seed, user, first + k, load, digits.mutable_data(k));
        return digits;
    });
    m.def("simulate",
          [](const frame_format::sptr& format, std::shared_ptr<channel_settings> air, double snr_db,
             std::uint64_t first, std::uint64_t count, const py::object& function) {
              const precoder_function precoder = as_precoder(*format, function);
              const py::gil_scoped_release release;
              return simulate(format, air, snr_db, first, count, precoder);
          });

    py::class_<report>(m, "Report")
        .def(py::init(&parse_report))
        .def_readonly("frame", &report::frame)
        .def_readonly("relay", &report::relay);
    py::class_<message_planner>(m, "Coordinator")
        .def(py::init<frame_format::sptr, bool>())
        .def("take_ack",
             [](message_planner& self, const pmt::pmt_t& ack) { self.parity_reports.put(ack); })
        .def("decide", &message_planner::decide);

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
