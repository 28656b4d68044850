// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/fading_channel.h>

#include "channel/channel_model.h"
#include "messages.h"
#include "scheduling.h"

namespace gr::cof {
namespace {

class channel_impl : public fading_channel
{
public:
    channel_impl(const frame_format::sptr& format, double snr_db, const channel_settings& settings)
        : gr::block("cof_fading_channel", ports(format->users()), ports(format->rows())),
          d_format(format),
          d_perfect(settings.perfect_csi),
          d_settings(std::make_shared<channel_settings>(settings)),
          d_model(channel_model::make(format, d_settings))
    {
        set_snr_db(snr_db);
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(d_model->granularity());
    }

    void set_snr_db(double snr_db) override
    {
        snr_from_db(snr_db);
        d_snr_db = snr_db;
    }

    double snr_db() const override { return d_snr_db; }

    void set_gains(const std::vector<sample>& gains) override
    {
        const std::lock_guard lock(d_mutex);
        require(d_settings->gains.size() == gains.size() && !d_settings->measured,
                "gains can change only in a channel that was made with one fixed matrix");
        const auto changed = std::make_shared<channel_settings>(*d_settings);
        changed->gains = gains;
        d_next_model = channel_model::make(d_format, changed);
        d_settings = changed;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_model = channel_model::make(d_format, d_settings);
        return true;
    }

    // The scheduler would end the block with its first input.
    void forecast(int, gr_vector_int& required) override { required.assign(required.size(), 0); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int users = d_format->users(), relays = d_format->rows(),
                  step = d_model->granularity();
        const sample* in[max_users] = {};
        int count = room;
        for (int user = 0; user < users; ++user)
            if (available[user] >= step || !input_ended(*this, user, step)) {
                in[user] = static_cast<const sample*>(inputs[user]);
                count = std::min(count, available[user] / step * step);
            }
        if (std::count(in, in + users, nullptr) == users)
            return WORK_DONE;
        if (count == 0)
            wait_for_activity(*this, 1);

        for (int done = 0; done < count;) {
            sample* out[max_relays];
            for (int relay = 0; relay < relays; ++relay)
                out[relay] = static_cast<sample*>(outputs[relay]) + done;
            const bool begins = d_model->remaining() == d_format->samples();
            const auto frame = frame_number(d_model->frame());
            if (begins)
                take_changes();
            const int run = std::min(count - done, d_model->remaining());
            d_model->run(in, out, run, d_noise);
            for (int relay = 0; relay < relays && begins; ++relay) {
                const std::uint64_t at = nitems_written(relay) + done;
                if (d_model->has_bursts()) {
                    add_item_tag(relay, at, key::slot(), pmt::from_uint64(frame));
                    add_item_tag(relay, at, key::first_sample(), pmt::from_complex(*out[relay]));
                } else {
                    add_item_tag(relay, at, key::frame(), pmt::from_uint64(frame));
                }
                if (d_perfect)
                    add_item_tag(relay, at, key::true_noise(), pmt::from_double(d_noise));
            }
            for (auto& pointer : in)
                pointer += pointer ? run : 0;
            done += run;
        }
        for (int user = 0; user < users; ++user)
            consume(user, in[user] ? count : 0);
        return count;
    }

private:
    void take_changes()
    {
        d_noise = 1 / snr_from_db(d_snr_db);
        if (const std::lock_guard lock(d_mutex); d_next_model) {
            d_next_model->seek(d_model->frame());
            d_model = std::move(d_next_model);
        }
    }

    const frame_format::sptr d_format;
    const bool d_perfect;
    channel_model::settings d_settings;
    std::unique_ptr<channel_model> d_model, d_next_model;
    std::mutex d_mutex; //!< for the settings and the next model
    std::atomic<double> d_snr_db{ 0 };
    double d_noise = 1;
};

} // namespace

fading_channel::sptr fading_channel::make(frame_format::sptr frame, double snr_db,
                                          const channel_settings& settings)
{
    return gnuradio::make_block_sptr<channel_impl>(present(std::move(frame), "frame"), snr_db,
                                                   settings);
}

} // namespace gr::cof
