// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/relay_decoder.h>

#include "messages.h"
#include "reception_watch.h"
#include "scheduling.h"
#include "stream_marks.h"
#include "waveform/antenna_array.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

constexpr int slots_to_distrust = 3;

gr::io_signature::sptr outputs_of(const frame_format& format)
{
    require(!format.shape().is_limit(), "access joint and qf are limits, and have no decoder");
    std::vector<int> sizes(format.shape().slots(), sizeof(digit));
    sizes.push_back(sizeof(sample));
    return gr::io_signature::makev(int(sizes.size()) - 1, int(sizes.size()), sizes);
}

//! The sounding that is planned from. The control field sharpens it, if no payload waits for that.
demodulator::event answered_event(const frame_format& format, policy timing)
{
    return format.bit_loaded() && timing == policy::latest ? demodulator::event::control
                                                           : demodulator::event::sounding;
}

class relay_impl : public relay_decoder
{
public:
    relay_impl(frame_format::sptr format, int relay, policy timing, double timeout,
               bool perfect_csi)
        : gr::block("cof_relay_decoder", ports(format->antennas()), outputs_of(*format)),
          d_format(std::move(format)),
          d_slots(d_format->shape().slots()),
          d_answer(answered_event(*d_format, timing)),
          d_relay(relay),
          d_perfect(perfect_csi),
          d_coordinator(d_format),
          d_decoder(d_format, relay),
          d_assignments("assignment", timing, timeout)
    {
        set_tag_propagation_policy(TPP_DONT);
        lengthen_buffers(*this);
        if (d_perfect)
            d_coordinator.predictor.trust_soundings();
        for (const auto& port : { key::feedback(), key::report(), key::status() })
            message_port_register_out(port);
        message_port_register_in(key::assignment());
        set_msg_handler(key::assignment(), [this](const pmt::pmt_t& message) {
            d_assignments.receive(*d_logger, [&] { return parse_assignment(*d_format, message); });
        });
        message_port_register_in(key::ack());
        set_msg_handler(key::ack(), [this](const pmt::pmt_t& message) {
            d_assignments.malformed.guard(*d_logger, "ack", [&] { d_parity_reports.put(message); });
        });
    }

    void set_precoding(bool on) override { d_precoding = on; }

    std::map<std::string, std::uint64_t> counters() const override
    {
        return { { "frames", d_frames },
                 { "damaged_frames", d_damaged.count() },
                 { "empty_frames", d_empty },
                 { "missed_frames", d_missed },
                 { "modulus_mismatches", d_mismatched },
                 { "overflows", d_overflows.count() },
                 { "overdriven", d_is_overdriven },
                 { "failed", d_has_failed },
                 { "bad_headers", d_unreadable },
                 { "foreign_bursts", d_foreign.count() },
                 { "slips", d_slips.count() },
                 { "bad_tags", d_bad_tags.count() },
                 { "timeouts", d_assignments.timeouts.count() },
                 { "bad_messages", d_assignments.malformed.count() } };
    }

    bool start() override
    {
        if (d_demodulator)
            drop_messages(*this, key::assignment());
        d_demodulator = std::make_unique<antenna_array>(*d_format);
        forget_buffer_sizes(*this);
        d_watch = {};
        d_marks = stream_marks(d_format->subcarriers() > 1 ? 0 : d_format->samples());
        d_obeys_slots = true;
        d_is_aligned = false;
        d_has_payload = false;
        d_out = {};
        d_assignments.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required.assign(required.size(), d_out.empty() && !d_has_payload);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        try {
            return step(room, available, inputs, outputs);
        } catch (const std::exception& error) { // a thread that dies leaves its neighbours waiting
            d_logger->error("the relay has failed, so the run ends: {}", error.what());
            d_has_failed = true;
            publish(*this, key::feedback(),
                    pmt::dict_add(pmt::make_dict(), key::failed(), pmt::from_long(1)));
            return WORK_DONE;
        }
    }

private:
    int step(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs)
    {
        const sample* in[max_antennas];
        for (std::size_t k = 0; k < inputs.size(); ++k)
            in[k] = static_cast<const sample*>(inputs[k]);
        const int end = *std::min_element(available.begin(), available.end());
        const bool with_points = int(outputs.size()) > d_slots;
        std::size_t at = 0;
        int made = 0;
        get_tags_in_window(d_tags, 0, 0, end);
        d_marks.add(d_tags, nitems_read(0) + end);
        if (d_marks.is_live) {
            d_answer = answered_event(*d_format, policy::latest);
            d_assignments.never_wait();
        }
        while (made < room) {
            if (!d_out.empty()) {
                const auto [first, count] = d_out.take(room - made);
                for (int slot = 0; slot < d_slots; ++slot)
                    std::copy_n(&d_decoded[slot].digits[first], count,
                                static_cast<digit*>(outputs[slot]) + made);
                if (with_points)
                    std::copy_n(&d_points[first], count,
                                static_cast<sample*>(outputs[d_slots]) + made);
                made += count;
            } else if (d_has_payload) {
                if (!decode(nitems_written(0) + made, with_points))
                    break;
            } else if (int(at) != end) {
                const int from = int(at);
                const auto before = d_demodulator->rejected();
                const auto event = d_demodulator->push(in, at, obey_tags(in[0], from, end));
                count_rejections(before);
                if (d_perfect)
                    take_true_noise(from, int(at), event);
                if (event == d_answer)
                    answer_sounding();
                d_has_payload = event == demodulator::event::payload;
            } else {
                break;
            }
        }
        if (d_marks.sample_rate > 0)
            d_watch.hear(*d_logger, in[0], at, d_marks.sample_rate, d_demodulator->rejected());
        consume_each(int(at));
        d_is_overdriven =
            d_marks.is_from_radio && d_watch.is_overdriven(*d_logger, d_marks.sample_rate);
        if (d_assignments.has_given_up || d_is_overdriven)
            return made ? made : WORK_DONE;
        if (at == 0 && made == 0 && d_has_payload)
            d_assignments.sleep(*this);
        return made;
    }

    //! Acts on the tags at \p item, and returns the item of the next that will need it.
    int obey_tags(const sample* in, int item, int available)
    {
        const std::uint64_t start = nitems_read(0), now = start + item;
        for (auto& marks = d_marks.pending; !marks.empty(); marks.pop_front()) {
            const gr::tag_t& tag = marks.front();
            const bool is_slot = pmt::eq(tag.key, key::slot());
            if (is_slot && !d_obeys_slots)
                continue;
            if (tag.offset > now)
                return int(std::min<std::uint64_t>(tag.offset - start, available));
            if (pmt::eq(tag.key, key::first_sample())) {
                d_is_aligned =
                    tag.offset == now && pmt::equal(tag.value, pmt::from_complex(in[item]));
            } else if (pmt::eq(tag.key, key::rx_time())) {
                d_demodulator->interrupt();
                d_overflows.note(*d_logger, "the radio dropped samples; lower the sample rate");
            } else {
                d_bad_tags.guard(*d_logger, "tag",
                                 [&] { d_demodulator->seek(parse_frame_number(tag.value)); });
            }
        }
        return available;
    }

    void count_rejections(const demodulator::rejections& before)
    {
        const auto& rejected = d_demodulator->rejected();
        // In noise, false detections cut slots off too. So a slot that is known to begin at
        // its tag is never doubted.
        if (rejected.off_slot >= slots_to_distrust && d_obeys_slots && !d_is_aligned &&
            std::exchange(d_obeys_slots, false))
            d_logger->warn("bursts come outside their slots, so going on without the slot tags; "
                           "a block before the relay delays the samples, and not the tags");
        if (const auto slip = rejected.slip - before.slip)
            d_slips.note(
                *d_logger,
                text("frames come ", std::abs(slip), " samples ", slip > 0 ? "late" : "early",
                     ", so following them; a block before the relay delays or drops samples"));
        d_unreadable += rejected.unreadable - before.unreadable;
        for (auto count = before.foreign; count < rejected.foreign; ++count)
            d_foreign.note(*d_logger,
                           rejected.other_version
                               ? text("ignored a burst of format version ", rejected.other_version,
                                      ", which a later release sends; upgrade gr-cof")
                               : "ignored a burst of another code or layout, or whose "
                                 "users name different frames");
    }

    void take_true_noise(int from, int to, demodulator::event event)
    {
        get_tags_in_window(d_tags, 0, from, to, key::true_noise());
        for (const auto& tag : d_tags)
            if (pmt::is_real(tag.value) && std::isnormal(pmt::to_double(tag.value)))
                d_true_noise = pmt::to_double(tag.value);
        if (event == demodulator::event::none)
            return;
        if (d_true_noise > 0)
            d_demodulator->current().channel.noise = d_true_noise;
        else
            d_untold.note(
                *d_logger,
                "csi is 'perfect' here but not in the channel, so the noise is estimated");
    }

    void answer_sounding()
    {
        const reception& sounded = d_demodulator->current();
        if (!d_format->is(topology::coordinated) &&
            (has_subscribers(*this, key::feedback()) || !has_subscribers(*this, key::report()))) {
            const channel_estimate* channel = &sounded.channel;
            d_parity_reports.apply(sounded.frame, d_coordinator);
            const frame_plan chosen = d_coordinator.decide(sounded.frame, &channel, d_precoding);
            if (has_subscribers(*this, key::feedback()))
                publish(*this, key::feedback(), feedback_message(*d_format, chosen));
        }
        if (has_subscribers(*this, key::report()))
            publish(*this, key::report(), report_message(d_relay, sounded, d_precoding));
    }

    bool decode(std::uint64_t at, bool with_points)
    {
        const reception& received = d_demodulator->current();
        const frame_plan* assigned = nullptr;
        if (d_format->is(topology::coordinated) &&
            !d_assignments.ready(*d_logger, received.frame, assigned))
            return false;
        d_decoded = d_decoder.decode(received, assigned).data();
        for (int slot = 0; slot < d_slots; ++slot) {
            const pmt::pmt_t details =
                equation_message(*d_format, d_relay, received, d_decoded[slot], d_decoder.alphas());
            add_item_tag(slot, at, key::equation(), details);
            if (slot == 0 && with_points)
                add_item_tag(d_slots, at, key::equation(), details);
            if (slot == 0)
                publish(*this, key::status(), details);
        }
        d_points.resize(d_format->length());
        if (with_points)
            d_decoder.scaled_points(received, d_points.data());
        d_out.load(d_format->length());
        d_has_payload = false;
        if (const int gap =
                frames_ahead(received.frame, std::exchange(d_expected, received.frame + 1));
            d_frames > 0 && gap > 0)
            d_missed += gap;
        ++d_frames;
        d_watch.note_burst(*d_logger, *d_format, received);
        d_mismatched += d_decoder.mismatched();
        d_empty += received.channel.active == 0 && !received.damaged;
        if (received.damaged)
            d_damaged.note(*d_logger, text("frame ", received.frame,
                                           " holds samples that are enormous or not finite"));
        return true;
    }

    const frame_format::sptr d_format;
    const int d_slots;
    demodulator::event d_answer;
    const int d_relay;
    const bool d_perfect;
    coordinator d_coordinator;
    equation_decoder d_decoder;
    frame_port<frame_plan> d_assignments;
    std::unique_ptr<antenna_array> d_demodulator;
    parity_inbox d_parity_reports;
    const equation_frame* d_decoded = nullptr;
    std::vector<sample> d_points;
    std::vector<gr::tag_t> d_tags;
    stream_marks d_marks;
    reception_watch d_watch;
    outflow d_out;
    bool d_has_payload = false, d_obeys_slots = true;
    bool d_is_aligned = false; //!< the last slot began with the sample that its tag names
    double d_true_noise = 0;
    std::atomic<bool> d_precoding{ true }, d_is_overdriven{ false }, d_has_failed{ false };
    std::atomic<std::uint64_t> d_frames{ 0 }, d_empty{ 0 }, d_unreadable{ 0 }, d_mismatched{ 0 },
        d_missed{ 0 };
    frame_number d_expected = 0;
    trouble d_damaged, d_untold, d_overflows, d_foreign, d_bad_tags, d_slips;
};

} // namespace

relay_decoder::sptr relay_decoder::make(frame_format::sptr frame, int relay, policy timing,
                                        double timeout, bool perfect_csi)
{
    return gnuradio::make_block_sptr<relay_impl>(present(std::move(frame), "frame"), relay, timing,
                                                 timeout, perfect_csi);
}

} // namespace gr::cof
