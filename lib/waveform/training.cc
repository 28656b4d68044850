// SPDX-License-Identifier: GPL-3.0-or-later
#include "training.h"

#include "core/random.h"
#include "core/require.h"

namespace gr::cof {
namespace {

constexpr int max_training = 4096;

//! A silent user's estimate exceeds 16 times its variance about once in a million frames.
constexpr double presence_threshold = 16;

} // namespace

training::training(const char* name, int users, int length) : d_users(users), d_length(length)
{
    require_range(name, length, users + 2, max_training);
    for (int user = 0; user < users; ++user)
        for (int t = 0; t < length; ++t)
            d_sequences.push_back(sample(std::polar(1.0, pi * t * (t + 2 * user) / length)));
}

double training::fit(const sample* received, complex* gains) const
{
    for (int user = 0; user < d_users; ++user) {
        complex sum;
        for (int t = 0; t < d_length; ++t)
            sum += complex(received[t]) * std::conj(complex(of(user)[t]));
        gains[user] = sum / double(d_length);
    }
    double unexplained = 0;
    for (int t = 0; t < d_length; ++t) {
        complex rest = received[t];
        for (int user = 0; user < d_users; ++user)
            rest -= gains[user] * complex(of(user)[t]);
        unexplained += std::norm(rest);
    }
    return unexplained;
}

double training::misfit(const sample* received) const
{
    double total = 0;
    for (int t = 0; t < d_length; ++t)
        total += std::norm(complex(received[t]));
    complex gains[max_users];
    return std::isnormal(total) ? std::max(fit(received, gains) / total, min_noise_ratio) : 1;
}

void training::estimate(const sample* received, channel_estimate& out) const
{
    out.gains.resize(d_users);
    out.noise = fit(received, out.gains.data()) / (d_length - d_users);
    out.active = 0;
    if (!std::isfinite(out.noise)) {
        out.gains.assign(d_users, 0);
        out.noise = 1;
        return;
    }
    for (const complex gain : out.gains)
        out.noise = std::max(out.noise, std::norm(gain) * min_noise_ratio);
    for (int user = 0; user < d_users; ++user)
        if (std::norm(out.gains[user]) * d_length > presence_threshold * out.noise)
            out.active |= 1u << user;
}

} // namespace gr::cof
