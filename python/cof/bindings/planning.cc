// SPDX-License-Identifier: GPL-3.0-or-later
// The channel predictor, the precoder selector and the link adapter, and a user's own functions.
#include "bindings.h"
#include "blocks/messages.h"
#include "core/require.h"
#include "link/feedback_faults.h"
#include "sim/simulator.h"

#include <algorithm>

namespace gr::cof {
namespace {

// The Python package has wrapped each function, to check what it returns. Each wrapper here keeps
// only a handle, so that copies need no GIL, and whoever makes one keeps its function alive.

template <typename T>
std::vector<T> values_of(const py::object& result, std::size_t count)
{
    const auto values = result.cast<array<T>>();
    require(std::size_t(values.size()) == count, "a function returned the wrong number of values");
    return vector_of(values);
}

predictor_function as_predictor(const frame_format& format, py::handle function)
{
    if (function.is_none())
        return {};
    return [function, subcarriers = format.subcarriers(),
            rows = format.rows()](const auto& times, const auto& gains, int users, double when) {
        const py::gil_scoped_acquire acquire;
        const array<complex> past({ int(times.size()), subcarriers, rows, users }, gains.data());
        return values_of<complex>(function(copy_of(times), past, when), subcarriers * rows * users);
    };
}

loader_function as_loader(py::handle function)
{
    if (function.is_none())
        return {};
    return [function](const std::vector<double>& rates) {
        const py::gil_scoped_acquire acquire;
        return values_of<std::uint8_t>(function(copy_of(rates)), rates.size());
    };
}

//! The function gets channels of shape (frames x subcarriers, antennas, users), and one SNR in dB.
std::vector<complex> own_weights(const frame_format& format, py::handle function,
                                 const std::vector<predicted_csi>& batch)
{
    const py::gil_scoped_acquire acquire;
    double noise = 0;
    for (const predicted_csi& one : batch)
        noise += one.noise / double(batch.size());
    noise = std::clamp(noise, 1e-12, 1e12);
    const int count = int(batch.size()) * format.subcarriers();
    array<complex> gains({ count, format.rows(), format.users() });
    complex* out = gains.mutable_data();
    const double root = std::sqrt(noise);
    for (const predicted_csi& one : batch) {
        // A silent user's gain is noise. In its place stands a user that is heard, since that asks
        // nothing more of a precoder.
        const int stand_in = one.active ? __builtin_ctz(one.active) : 0;
        for (std::size_t row = 0; row < one.gains.size(); row += format.users())
            for (int user = 0; user < format.users(); ++user)
                *out++ = root * one.gains[row + (has_user(one.active, user) ? user : stand_in)];
    }
    return values_of<complex>(function(gains, -10 * std::log10(noise)), count * format.users());
}

//! A coordinator that speaks in messages.
struct message_planner {
    message_planner(frame_format::sptr shape, bool predicts, py::handle predictor,
                    py::handle loader)
        : format(std::move(shape)),
          planner(format, predicts, as_predictor(*format, predictor), as_loader(loader))
    {
    }

    std::pair<pmt::pmt_t, pmt::pmt_t> decide(frame_number frame,
                                             const std::vector<const report*>& reports, int lead,
                                             bool precoding, py::handle precoder)
    {
        const channel_estimate* channels[max_relays] = {};
        for (const report* entry : reports)
            channels[entry->relay] = &entry->channel;
        acks.apply(frame, planner);
        planner.predictor.observe(frame, channels, lead > 0);
        const predicted_csi csi = planner.predictor.predict(frame + lead);
        precoder_request request{ precoding, true, ~0u, lead };
        if (precoding && !precoder.is_none())
            request.weights = own_weights(*format, precoder, { csi });
        const frame_plan chosen = planner.plan(csi, request);
        return { feedback_message(*format, chosen), assignment_message(*format, chosen) };
    }

    frame_format::sptr format;
    coordinator planner;
    parity_inbox acks;
};

tally run_simulation(const frame_format::sptr& format, std::shared_ptr<channel_settings> air,
                     double snr_db, std::uint64_t first, std::uint64_t count, py::handle predictor,
                     py::handle precoder, py::handle loader, py::handle poll,
                     frame_records* records)
{
    const auto poll_with_gil = [&] {
        const py::gil_scoped_acquire acquire;
        poll();
    };
    own_functions own{ as_predictor(*format, predictor), {}, as_loader(loader), poll_with_gil };
    if (!precoder.is_none())
        own.precoder = [&](const auto& batch) { return own_weights(*format, precoder, batch); };
    return simulate(format, air, snr_db, first, count, own, records);
}

} // namespace

search_function as_search(py::object function)
{
    if (function.is_none())
        return {};
    const std::shared_ptr<PyObject> kept(function.release().ptr(), [](PyObject* object) {
        if (!Py_IsInitialized())
            return;
        const py::gil_scoped_acquire acquire;
        Py_DECREF(object);
    });
    return [kept](const std::vector<complex>& h, int antennas, int users, double snr_db) {
        const py::gil_scoped_acquire acquire;
        const int count = int(h.size()) / antennas / users;
        const array<complex> gains({ count, antennas, users }, h.data());
        return values_of<complex>(py::handle(kept.get())(gains, snr_db), count * users);
    };
}

void bind_planning(py::module_& m)
{
    py::class_<predicted_csi>(m, "PredictedCsi")
        .def_readwrite("gains", &predicted_csi::gains)
        .def_readwrite("errors", &predicted_csi::errors)
        .def_readwrite("active", &predicted_csi::active)
        .def_readonly("phase_errors", &predicted_csi::phase_errors)
        .def("own_weights",
             [](const predicted_csi& self, const frame_format& format, py::handle precoder) {
                 return own_weights(format, precoder, { self });
             });
    py::class_<payload_time>(m, "PayloadTime")
        .def(py::init<double, double, double>())
        .def_readwrite("will_be_sounded", &payload_time::will_be_sounded);
    py::class_<channel_predictor>(m, "ChannelPredictor")
        .def(py::init([](const frame_format::sptr& format, double period, py::handle function,
                         user_set users) {
                 return channel_predictor(format, true, period, as_predictor(*format, function),
                                          users);
             }),
             py::keep_alive<1, 4>())
        .def("observe_closing", &channel_predictor::observe_closing, unlocked())
        .def("phase_news", &channel_predictor::phase_news)
        .def("set_prediction", &channel_predictor::set_prediction)
        .def(
            "observe",
            [](channel_predictor& self, const reception& received, double time) {
                const channel_estimate* channels[max_relays] = { &received.channel };
                self.observe(received.frame, channels, true, time);
            },
            unlocked())
        .def("predict",
             py::overload_cast<frame_number, const payload_time&>(&channel_predictor::predict),
             unlocked());

    py::class_<forecast_row>(m, "Forecasts");
    py::class_<frame_plan>(m, "FramePlan")
        .def(py::init<const frame_plan&>())
        .def(py::init<const frame_format&, frame_number>())
        .def_readwrite("frame", &frame_plan::frame)
        .def_readwrite("active", &frame_plan::active)
        .def_readonly("stale", &frame_plan::stale)
        .def_readonly("subcarriers", &frame_plan::subcarriers)
        .def_readonly("forecasts", &frame_plan::forecasts)
        .def("rotate", &frame_plan::rotate)
        .def("load", &frame_plan::load)
        .def("set_load", &frame_plan::set_load);
    py::class_<subcarrier_plan>(m, "SubcarrierPlan")
        .def_readonly("weights", &subcarrier_plan::weights)
        .def_readonly("rate", &subcarrier_plan::rate);
    py::class_<precoder_request>(m, "PrecoderRequest")
        .def(py::init<bool, bool, user_set, int, std::vector<complex>, bool>());
    py::class_<precoder_selector>(m, "PrecoderSelector")
        .def(py::init<frame_format::sptr>())
        .def("select", &precoder_selector::select, unlocked());

    py::class_<link_adapter::choice>(m, "RateChoice")
        .def(py::init<loading, link_adapter::loss_map>())
        .def_readonly("load", &link_adapter::choice::load)
        .def_readonly("losses", &link_adapter::choice::losses)
        .def_readonly("ageing", &link_adapter::choice::ageing);
    py::class_<link_adapter>(m, "LinkAdapter")
        .def(py::init([](const frame_format::sptr& format, py::handle function) {
                 return link_adapter(format, as_loader(function));
             }),
             py::keep_alive<1, 3>())
        .def("allocate", &link_adapter::allocate, unlocked())
        .def("margin", &link_adapter::margin)
        .def("note_unused", &link_adapter::note_unused)
        .def("note_planned", &link_adapter::note_planned)
        .def("note_parity_used", &link_adapter::note_parity_used);

    py::class_<report>(m, "Report")
        .def(py::init(&parse_report))
        .def_readonly("frame", &report::frame)
        .def_readonly("relay", &report::relay);
    py::class_<message_planner>(m, "Coordinator")
        .def(py::init<frame_format::sptr, bool, py::handle, py::handle>(), py::keep_alive<1, 4>(),
             py::keep_alive<1, 5>())
        .def("take_ack", [](message_planner& self, const pmt::pmt_t& ack) { self.acks.put(ack); })
        .def("trust_soundings",
             [](message_planner& self) { self.planner.predictor.trust_soundings(); })
        .def("decide", &message_planner::decide, unlocked());
    py::class_<feedback_faults>(m, "FeedbackFaults")
        .def(py::init<frame_format::sptr, double, double, int, std::uint64_t>())
        .def("carry", [](feedback_faults& self, const frame_format& format, pmt::pmt_t message) {
            frame_plan plan = parse_feedback(format, message);
            const user_set missed = self.apply(plan);
            const pmt::pmt_t changed = feedback_message(format, plan);
            for (const auto& name : { key::indices(), key::phases(), key::weights(), key::ramps() })
                if (const pmt::pmt_t entry = pmt::assq(name, changed); pmt::is_pair(entry))
                    message = pmt::dict_add(message, name, pmt::cdr(entry));
            return std::pair(message, missed);
        });
    py::class_<frame_records>(m, "FrameRecords")
        .def(py::init<>())
        .def("columns", [](const frame_records& self) {
            return py::dict(
                py::arg("rate") = copy_of(self.rates), py::arg("errors") = copy_of(self.errors),
                py::arg("lost") = copy_of(self.lost), py::arg("goodput") = copy_of(self.good_bits),
                py::arg("coefficients") = copy_of(self.coefficients),
                py::arg("weights") = copy_of(self.weights),
                py::arg("channel") = copy_of(self.gains));
        });
    m.def("simulate", &run_simulation, unlocked());
}

} // namespace gr::cof
