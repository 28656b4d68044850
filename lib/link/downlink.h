// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "coordinator.h"
#include "equation_frame.h"

// What a bit-loaded two-way relay and its ends tell each other. docs/formats.md has the layouts.

namespace gr::cof {

//! The note in an end's control field.
struct end_report {
    explicit end_report(int subcarriers) : depths(subcarriers) {}
    static int bytes(int subcarriers) { return 5 + (5 * subcarriers + 7) / 8; }
    control_bytes pack() const;
    static std::optional<end_report> parse(const control_bytes& bytes, int subcarriers);

    //! Quantises the downlink that the end expects, and gives it back.
    void describe(const predicted_csi& sight);
    std::vector<sinr_forecast> forecasts() const;
    static int parity_code(double parity_used)
    {
        return 1 + int(std::min(parity_used, recovery::failed) * 100);
    }
    static double parity_of(int code) { return (code - 1) / 100.0; }

    int ahead = 0;                //!< cycles by which the end needs its plan early
    int uplink = 0, downlink = 0; //!< each hop's worst parity used since the last report; 0 for none
    int peak = 0, error = 0;      //!< the best subcarrier's SNR, or 0 if unknown; the forecast's error
    std::vector<int> depths;      //!< how far each subcarrier is below the peak
};

//! What the relay has of one uplink frame.
struct record {
    enum kinds { equation = 1, packets };

    //! The resource blocks that are worth sending, each divided by its first coefficient.
    static byte_string of_equation(const frame_format& format, const equation_frame& decoded);
    //! The XOR of the users' packets, of which one may be empty.
    static byte_string of_packets(frame_number frame, const byte_string& first,
                                  const byte_string& second);

    //! Empty if it is too short, or of no known kind.
    static std::optional<record> parse(byte_string bytes);
    //! \p load is the frame's. Empty if the record does not fit it.
    std::optional<equation_frame> read_equation(const frame_format& format,
                                                const loading& load) const;
    //! The packet of \p user, given the other's. Empty if it has none, or \p own is not that.
    std::optional<byte_string> read_packet(int user, const byte_string& own) const;

    int kind;
    frame_number frame;
    byte_string body;
};

//! Records on their way to one audience. A record that does not fit a burst goes on in the next.
class record_queue
{
public:
    //! The oldest is dropped when too many wait.
    void put(byte_string record);
    //! The bytes that would carry all of them.
    std::size_t backlog() const;
    byte_string fill(std::size_t capacity);

private:
    std::deque<byte_string> d_waiting;
    std::size_t d_sent = 0; //!< of the first
    std::uint8_t d_number = 0;
};

class record_reader
{
public:
    //! The records that a burst's bytes complete.
    std::vector<byte_string> read(const byte_string& bytes);

private:
    byte_string d_partial;
    int d_number = -1;
};

//! Its own inverse. It gives a burst that is mostly empty the power of any other.
void scramble(frame_number frame, byte_string& bytes);

} // namespace gr::cof
