// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>

#include <map>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::cof {

struct precoder_list;

//! A precoder: each user's index into its own phase set.
using phase_indices = std::array<std::int32_t, max_users>;

//! The phases, in radians, that each transmitter may apply. Immutable.
class COF_API codebook
{
public:
    using sptr = std::shared_ptr<codebook>;
    static constexpr std::size_t max_phases = 256;

    //! User l takes sets[l modulo their number]. Sets that differ must each hold 0. A search
    //! that cannot be exact starts from the result of the \p coarser one, whose phases these hold.
    explicit codebook(std::vector<std::vector<double>> sets, sptr coarser = nullptr);

    static constexpr int max_continuous_bits = 30;
    //! 2^bits even steps over 90 degrees, from which a relay takes the joint optimum.
    //! With \p gain, half of the bits are steps of attenuation instead.
    explicit codebook(int continuous_bits, bool gain = false);

    bool has_gain() const { return d_gain_bits > 0; }
    //! What a user multiplies by: its phase, with a magnitude of at most 1.
    complex weight(int user, int index) const;
    //! For a codebook with gain: the index nearest to a weight, modulo 90 degrees.
    std::int32_t index_of_weight(complex weight) const;

    bool continuous() const { return d_sets.empty(); }
    int size(int user) const { return continuous() ? 1 << d_bits : int(set_of(user).size()); }
    double phase(int user, int index) const;
    //! For a continuous codebook: the step nearest to a phase, modulo 90 degrees.
    std::int32_t index_of(double phase) const;
    //! The spacing of the indices that a search tries first, if it takes at most 2^bits a user.
    int stride(int bits) const { return continuous() && d_bits > bits ? 1 << (d_bits - bits) : 1; }

    //! The feedback for each user, in whole bits. With 0 there is nothing to feed back.
    int bits() const { return d_bits; }

    //! Indices that leave the phase differences as they are without precoding.
    const phase_indices& neutral() const { return d_neutral; }

    const sptr& coarser() const { return d_coarser; }
    phase_indices from_coarser(phase_indices indices) const;

    //! The distinct precoders for these users.
    const precoder_list& precoders(user_set users) const;

private:
    const std::vector<double>& set_of(int user) const { return d_sets[user % d_sets.size()]; }

    double nepers_a_step() const;
    int phase_steps() const { return 1 << (d_bits - d_gain_bits); }

    std::vector<std::vector<double>> d_sets;
    sptr d_coarser;
    std::array<std::vector<complex>, max_users> d_weights; //!< of each user's set
    int d_bits = 0, d_gain_bits = 0;
    phase_indices d_neutral{};
    mutable std::mutex d_mutex;
    mutable std::map<user_set, std::shared_ptr<const precoder_list>> d_lists;
};

} // namespace gr::cof
