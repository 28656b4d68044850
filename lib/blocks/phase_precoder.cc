// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/phase_precoder.h>

#include "ages.h"
#include "messages.h"
#include "scheduling.h"

#include <algorithm>
#include <utility>

namespace gr::cof {
namespace {

class precoder_impl : public phase_precoder
{
public:
    precoder_impl(frame_format::sptr format, int user, policy timing, double timeout)
        : gr::block("cof_phase_precoder", ports(), ports()),
          d_format(present(std::move(format), "frame")),
          d_user(user),
          d_feedback("feedback",
                     d_format->book()->bits() && !d_format->bit_loaded() ? timing : policy::latest,
                     timeout),
          d_header_first(d_format->mcs() && (!d_format->bit_loaded() || timing == policy::wait)),
          d_neutral(*d_format),
          d_payload(d_format->length()),
          d_samples(d_format->samples())
    {
        require_range("user", user, 0, d_format->users() - 1);
        set_tag_propagation_policy(TPP_DONT);
        lengthen_buffers(*this);
        message_port_register_in(key::feedback());
        set_msg_handler(key::feedback(), [this](const pmt::pmt_t& message) {
            if (pmt::is_pair(message) && pmt::is_pair(pmt::car(message)) &&
                pmt::eq(pmt::caar(message), key::failed()))
                d_feedback.has_given_up = true;
            else
                d_feedback.receive(*d_logger, [&] { return parse_feedback(*d_format, message); });
        });
    }

    std::map<std::string, std::uint64_t> counters() const override
    {
        return { { "frames", d_frames },
                 { "stale_feedback", d_stale },
                 { "feedback_frames", d_age },
                 { "timeouts", d_feedback.timeouts.count() },
                 { "bad_messages", d_feedback.malformed.count() },
                 { "bad_tags", d_bad_tags.count() } };
    }

    bool start() override
    {
        forget_buffer_sizes(*this);
        if (std::exchange(d_has_run, true))
            drop_messages(*this, key::feedback());
        d_stage = stage::idle;
        d_out = {};
        d_frame = frame_number(-1);
        d_feedback.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_out.empty() && d_stage == stage::idle && !d_header_first;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const sample*>(inputs[0]);
        int used = 0, made = 0;
        while (made < room) {
            if (!d_out.empty()) {
                const auto [first, count] = d_out.take(room - made);
                std::copy_n(&d_samples[first], count, static_cast<sample*>(outputs[0]) + made);
                made += count;
            } else if (d_stage == stage::ready) {
                if (!make_payload(nitems_written(0) + made))
                    break;
            } else if (d_stage == stage::idle && d_header_first) {
                // The payload cannot be made until the relay has heard the sounding.
                ++d_frame;
                start_frame(nitems_written(0) + made);
            } else if (used == available[0]) {
                if (used || d_stage == stage::idle || !input_ended(*this, 0))
                    break;
                if (d_filled == 0)
                    return made ? made : WORK_DONE;
                cut_short(); // the input ended inside a frame
            } else if (d_stage == stage::idle) {
                ++d_frame;
                read_tags(used, nitems_written(0) + made);
                start_frame(nitems_written(0) + made);
            } else {
                used += collect(in, used, available[0]);
            }
        }
        consume_each(used);
        if (d_feedback.has_given_up)
            return made ? made : WORK_DONE;
        if (used == 0 && made == 0)
            d_stage == stage::ready ? d_feedback.sleep(*this) : wait_for_activity(*this, 1);
        return made;
    }

private:
    enum class stage { idle, collecting, ready };

    //! The tags on a frame's first symbol, such as tx_time, move to its first sample at \p at.
    //! An adaptive frame has begun before its symbols come, and so takes only their level,
    //! or the plan that a bit-loaded frame's digits were made by.
    void read_tags(int item, std::uint64_t at)
    {
        get_tags_in_window(d_tags, 0, item, item + 1);
        d_bound.reset();
        if (d_format->has_outer_code())
            d_load = first_loading(*d_format);
        for (const auto& tag : d_tags) {
            d_bad_tags.guard(*d_logger, "tag", [&] {
                if (pmt::eq(tag.key, key::live()))
                    d_feedback.never_wait();
                else if (d_format->bit_loaded() && pmt::eq(tag.key, key::plan()))
                    d_bound = parse_feedback(*d_format, tag.value);
                else if (d_header_first)
                    read_loading_tag(*d_format, tag.key, tag.value, d_load);
                else if (pmt::eq(tag.key, key::frame()))
                    d_frame = parse_frame_number(tag.value);
                else if (!pmt::eq(tag.key, key::burst_length()))
                    add_item_tag(0, at, tag.key, tag.value, tag.srcid);
            });
        }
    }

    void start_frame(std::uint64_t at)
    {
        add_item_tag(0, at, key::frame(), pmt::from_uint64(d_frame));
        add_item_tag(0, at, key::burst_length(), pmt::from_long(d_format->samples()));
        d_format->wave().write_header(d_user, d_frame, d_samples.data());
        d_out.load(d_format->wave().size().header);
        d_filled = 0;
        d_stage = stage::collecting;
    }

    void cut_short()
    {
        std::fill(d_payload.begin() + d_filled, d_payload.end(), sample());
        d_stage = stage::ready;
    }

    int collect(const sample* in, int item, int available)
    {
        if (d_filled == 0 && d_header_first) {
            // A live frame has the number of its slot, so the one that was begun stays silent.
            get_tags_in_window(d_tags, 0, item, item + 1, key::live());
            if (!d_tags.empty() && d_format->bit_loaded()) {
                d_header_first = false;
                cut_short();
                return 0;
            }
            read_tags(item, 0);
        }
        const int count = std::min(available - item, d_format->length() - d_filled);
        get_tags_in_window(d_tags, 0, item + (d_filled == 0), item + count, key::frame());
        for (std::size_t k = 0; k < d_tags.size(); ++k)
            d_bad_tags.note(*d_logger, "ignored a frame tag inside a frame");
        std::copy_n(in + item, count, &d_payload[d_filled]);
        if ((d_filled += count) == d_format->length())
            d_stage = stage::ready;
        return count;
    }

    bool make_payload(std::uint64_t at)
    {
        const frame_plan* chosen;
        if (!d_feedback.ready(*d_logger, d_frame, chosen))
            return false;
        if (d_format->bit_loaded()) {
            chosen = d_bound ? &*d_bound : nullptr;
            d_load = chosen ? chosen->load(*d_format) : first_loading(*d_format);
        }
        if (chosen && chosen->sounded != d_frame) {
            d_ages.note(frames_ahead(d_frame, chosen->sounded));
            d_age = d_ages.median();
        }
        const codebook& book = *d_format->book();
        d_stale += book.bits() && (!chosen || chosen->frame != d_frame);
        if (!chosen)
            chosen = &d_neutral;
        std::vector<double> phases;
        for (const auto& subcarrier : chosen->subcarriers)
            phases.push_back(chosen->custom ? std::arg(subcarrier.weights[d_user])
                                            : book.phase(d_user, subcarrier.indices[d_user]));
        add_item_tag(0, at, key::phases(), pmt::init_f64vector(phases.size(), phases));

        const bool sends =
            has_user(d_format->senders(d_frame), d_user) && (d_bound || !d_format->bit_loaded());
        chosen->write_payload(*d_format, d_user, sends ? d_load : first_loading(*d_format),
                              sends ? d_payload.data() : nullptr, d_samples.data());
        d_out.load(d_format->wave().size().payload);
        d_stage = stage::idle;
        ++d_frames;
        return true;
    }

    const frame_format::sptr d_format;
    const int d_user;
    frame_port<frame_plan> d_feedback;
    bool d_header_first; //!< the payload needs the answer to its own sounding
    const frame_plan d_neutral;
    std::optional<frame_plan> d_bound;
    loading d_load = first_loading(*d_format);
    feedback_ages d_ages;
    std::vector<sample> d_payload, d_samples;
    std::vector<gr::tag_t> d_tags;
    stage d_stage = stage::idle;
    bool d_has_run = false;
    outflow d_out;
    int d_filled = 0;
    frame_number d_frame = 0;
    std::atomic<std::uint64_t> d_frames{ 0 }, d_stale{ 0 }, d_age{ 0 };
    trouble d_bad_tags;
};

} // namespace

phase_precoder::sptr phase_precoder::make(frame_format::sptr frame, int user, policy timing,
                                          double timeout)
{
    return gnuradio::make_block_sptr<precoder_impl>(std::move(frame), user, timing, timeout);
}

} // namespace gr::cof
