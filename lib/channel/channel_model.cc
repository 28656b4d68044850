// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_model.h"

#include "core/require.h"
#include "dsp/samples.h"
#include "ofdm_channel.h"
#include "waveform/symbol_waveform.h"

#include <algorithm>

namespace gr::cof {
namespace {

constexpr float max_gain = 1e9f;

//! One gain for each link and frame. Each subcarrier of a table is a frame of its own.
class block_fading : public channel_model
{
public:
    block_fading(frame_format::sptr format, settings air, int training)
        : channel_model(std::move(format), std::move(air)),
          d_gains(d_format->rows() * d_format->users()),
          d_clean(d_air->perfect_csi ? training : 0)
    {
    }

private:
    void start_frame() override { draw_gains(d_frame, d_gains.data()); }

    complex true_gain(int, int link) const override { return d_gains[link]; }

    void mix(const sample* const* in, sample* const* out, int count, double noise) override
    {
        const int users = d_format->users(), clean = std::clamp(d_clean - d_offset, 0, count);
        for (int relay = 0; relay < d_format->rows(); ++relay) {
            std::fill_n(out[relay], count, sample());
            for (int user = 0; user < users; ++user)
                if (in[user])
                    multiply_add(in[user], d_gains[relay * users + user], out[relay], count);
            add_noise(d_noise[relay], noise, out[relay] + clean, count - clean);
        }
    }

    std::vector<sample> d_gains;
    int d_clean;
};

} // namespace

std::unique_ptr<channel_model> channel_model::make(frame_format::sptr format, settings air)
{
    if (const auto* wave = dynamic_cast<const symbol_waveform*>(&format->wave()))
        return std::make_unique<block_fading>(format, std::move(air), wave->training_length());
    return std::make_unique<ofdm_channel>(std::move(format), std::move(air));
}

channel_model::channel_model(frame_format::sptr format, settings air)
    : d_format(std::move(format)),
      d_air(std::move(air)),
      d_noise(d_format->rows(), { purpose::noise, {} })
{
    const auto& gains = d_air->gains;
    require(d_air->subcarriers > 0 && gains.size() % (std::size_t(d_air->subcarriers) *
                                                      d_format->rows() * d_format->users()) ==
                                          0,
            "channels must have a gain for each subcarrier, relay and user");
    require(peak(gains.data(), gains.size()) <= max_gain,
            "channels must hold finite gains of at most ", max_gain);
    require(d_air->path_gains.empty() || int(d_air->path_gains.size()) == d_format->users() ||
                int(d_air->path_gains.size()) == d_format->rows() * d_format->users(),
            "path_gain must have a value for each of the ", d_format->users(), " users");
    require((gains.empty() && !d_air->measured) || d_air->rician == 0,
            "channels give the gains, so rician must not be given");
    if (d_air->measured)
        d_air->measured->validate();
}

void channel_model::seek(std::uint64_t frame, double age)
{
    d_age = age;
    d_frame = frame;
    d_offset = 0;
}

void channel_model::run(const sample* const* in, sample* const* out, int count, double noise)
{
    if (d_offset == 0) {
        for (std::size_t relay = 0; relay < d_noise.size(); ++relay)
            d_noise[relay] = { purpose::noise,
                               { d_air->seed, d_frame, relay + (d_age > 0) * max_relays } };
        start_frame();
    }
    mix(in, out, count, noise);
    d_offset += count;
    if (remaining() == 0)
        seek(d_frame + 1);
}

std::vector<complex> channel_model::true_gains(std::uint64_t frame)
{
    seek(frame);
    start_frame();
    std::vector<complex> gains;
    for (int subcarrier = 0; subcarrier < d_format->subcarriers(); ++subcarrier)
        for (int link = 0; link < d_format->rows() * d_format->users(); ++link)
            gains.push_back(true_gain(subcarrier, link));
    return gains;
}

void channel_model::draw_gains(std::uint64_t row, sample* out) const
{
    const std::size_t links = d_format->rows() * d_format->users();
    const auto& table = d_age > 0 && !d_air->earlier.empty() ? d_air->earlier : d_air->gains;
    random_stream random(purpose::fading, { d_air->seed, row / d_air->frames_held });
    if (table.empty())
        std::generate_n(out, links, [&] { return sample(random.complex_normal()); });
    else
        std::copy_n(&table[row % (table.size() / links) * links], links, out);
    const double k = d_air->rician;
    for (std::size_t link = 0; link < links && k > 0; ++link)
        out[link] =
            sample((complex(out[link]) + std::polar(std::sqrt(k), 2 * pi * random.uniform())) /
                   std::sqrt(1 + k));
    for (std::size_t link = 0; link < links && !d_air->path_gains.empty(); ++link)
        out[link] *= float(path_gain(link));
}

} // namespace gr::cof
