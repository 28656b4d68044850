// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ages.h"
#include "clock_follower.h"
#include "equation_decoder.h"
#include "ranging.h"
#include "waveform/antenna_array.h"

// The two kinds of radio on a link that shares nothing but the air. Times and leads are in the
// node's own samples, from any origin. Each makes its next burst as soon as it has heard what that
// answers, and at the latest a lead before its time.

namespace gr::cof {

struct timed_burst {
    std::int64_t start;
    std::vector<sample> samples;
};

class station
{
public:
    station(const station&) = delete;
    virtual ~station() = default;

    //! Takes each antenna's samples, and returns the equations that they complete.
    virtual std::vector<equation_frame> receive(const sample* const* in, std::size_t count);
    //! Samples were lost, and the next one has this time.
    void skip_to(std::int64_t time);
    std::int64_t now() const { return d_now; }
    const beacon_cycle& cycle() const { return d_cycle; }
    std::uint64_t foreign_bursts() const { return d_antennas.rejected().foreign; }
    //! The format version of what was last heard and is not ours, or 0.
    virtual unsigned other_version() const { return version_of(d_antennas.rejected()); }
    //! How often the time for a burst had passed before it could be made.
    std::uint64_t missed() const { return d_missed; }

protected:
    //! Now and then noise passes a header's check, so one or two prove nothing.
    static unsigned version_of(const demodulator::rejections& seen)
    {
        return seen.foreign > 2 ? seen.other_version : 0;
    }

    station(beacon_cycle cycle, bool hears_beacons);
    //! The burst's header has been read, and its control field if it has one.
    virtual void on_note(const reception& received) = 0;
    //! \p shift takes the reception's times to the node's.
    virtual std::optional<equation_frame> on_payload(const reception& received, double shift) = 0;

    const beacon_cycle d_cycle;
    const frame_format &d_uplink, &d_downlink;
    equation_decoder d_decoder;
    std::uint64_t d_missed = 0;

private:
    antenna_array d_antennas;
    std::int64_t d_now = 0, d_shift = 0;
};

class relay_station : public station
{
public:
    enum class scheme {
        compute,
        plain, //!< the users always take turns
        xored  //!< they have a slot each, and the relay sends the XOR of their packets
    };

    //! Cycle 0 starts at time 0 and has the number \p first.
    static std::unique_ptr<relay_station> make(beacon_cycle cycle, frame_number first, scheme way,
                                               bool predicts);

    std::optional<timed_burst> next(double lead);
    void set_precoding(bool on) { d_request.precoding = on; }
    void set_gain_feedback(bool on) { d_request.gain_feedback = on; }
    virtual void set_prediction(bool on) { d_coordinator.set_prediction(on); }
    const beacon& latest() const { return d_beacon; }
    //! The users that the last burst's equation is of, if it was as planned; otherwise none.
    user_set senders() const { return d_senders; }
    double timing_error(int user) const { return d_ranging.timing_error(user); }
    //! The median samples from a sounding to the burst that uses it; 0 before the first.
    double feedback_age() const { return double(d_ages.median()) * cycle_length(); }
    //! Of the last frame, against a pattern. Only a two-way relay hears of it from its ends.
    void note_parity_used(double parity_used)
    {
        if (d_uplink.bit_loaded() && !d_uplink.is(topology::two_way))
            d_coordinator.note_parity_used(d_senders, parity_used);
    }
    int cycle_length() const { return d_cycle.length(d_beacon.slots); }

protected:
    relay_station(beacon_cycle cycle, frame_number first, scheme way, bool predicts);
    //! Completes d_beacon, and writes the burst.
    virtual void compose(frame_number number, double lead, sample* out) = 0;
    void range(const reception& received, double shift, int slot);

    const scheme d_scheme;
    ranging d_ranging;
    coordinator d_coordinator;
    beacon d_beacon;
    request d_request;
    user_set d_senders = 0;
    std::optional<frame_number> d_answerable; //!< the last frame whose headers are all in
    feedback_ages d_ages;

private:
    frame_number d_first;
    std::optional<std::int64_t> d_next;
};

class end_station : public station
{
public:
    std::vector<equation_frame> receive(const sample* const* in, std::size_t count) override;
    unsigned other_version() const override;

    //! The frame whose burst is to be made now, if any.
    std::optional<frame_number> due(double lead);
    const clock_follower& follower() const { return d_follower; }
    bool locked() const { return d_follower.locked(double(now())); }
    std::uint64_t beacons() const { return d_beacons; }

protected:
    end_station(beacon_cycle cycle, int user);
    virtual bool has_plan(frame_number frame) const = 0;
    //! Pre-corrects a burst. A null \p payload sends only the header and the control field.
    timed_burst shape(frame_number frame, const frame_plan& plan, const loading& load,
                      const sample* payload, const control_bytes& control = {}) const;

    const int d_user;
    clock_follower d_follower;
    std::uint64_t d_beacons = 0;
    double d_lead = 0;

private:
    std::optional<frame_number> d_next;
    frame_format::sptr d_other_format;
    std::unique_ptr<demodulator> d_other; //!< listens for the other version, until lock
};

} // namespace gr::cof
