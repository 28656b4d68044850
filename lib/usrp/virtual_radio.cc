// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_radio.h"

#include "core/require.h"

#include <algorithm>
#include <set>
#include <thread>
#include <utility>

namespace gr::cof {

void sleep_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

radio_settings::radio_settings(const uhd::device_addr_t& arguments)
    : serial(arguments.get("serial", arguments.get("name", "virtual"))),
      air(arguments.get("air", "air")),
      model(board::named(arguments.get("model", "")))
{
    std::set<std::string> known = { "type", "serial",  "air",   "model",
                                    "name", "profile", "clock", "empty" };
    const auto number = [&](const char* name, double usual, double low, double high) {
        known.insert(name);
        if (!arguments.has_key(name))
            return usual;
        std::istringstream in(arguments[name]);
        double value;
        require(in >> value && in.eof(), "virtual USRP: ", name, " must be a number, not '",
                arguments[name], "'");
        require_range(text("virtual USRP: ", name), value, low, high);
        return value;
    };
    const auto optional = [&](const char* name, double low, double high) {
        const double value = number(name, 0, low, high);
        return arguments.has_key(name) ? std::optional(value) : std::nullopt;
    };
    const double front_ends = double(model.front_ends.size());
    channels = int(number("channels", front_ends, 1, front_ends));
    has_loss = arguments.has_key("loss");
    require(model.is_ideal() || !arguments.has_key("snr"),
            "virtual USRP: a model takes loss, the path loss in dB, in place of snr");
    require(!model.is_ideal() || !has_loss, "virtual USRP: loss needs a model; or give snr");
    loss_db = number("loss", 60, 0, 200);
    isolation_db = number("isolation", 50, 0, 200);
    lock_seconds = number("lock", model.is_ideal() ? 0 : 8, 0, 1e6);
    link_snr_db = optional("link_snr", -40, 120);
    require(!link_snr_db || !(model.is_ideal() || has_loss),
            "virtual USRP: link_snr needs a model, and takes the place of its loss");
    pps = number("pps", model.is_ideal() ? 0 : 0.37, 0, 1);
    seed = std::uint64_t(number("seed", 0, 0, 1e15));
    random_stream random(purpose::impairment, { seed, digest(serial) });
    ppm = number("ppm", 4 * random.uniform() - 2, -200, 200);
    drift = number("drift", 0, 0, 1000);
    start = number("start", 1000 * random.uniform(), 0, 4e9);
    delay = number("delay", 50, 0, 1000) * 1e-6;
    snr_db = number("snr", 40, -40, 120);
    faults.spread = number("spread", 0, 0, 8);
    faults.doppler = number("doppler", 0, 0, 100);
    faults.profile = arguments.get("profile", "");
    faults.speed = optional("speed", 0, 1000);
    faults.delay_spread = optional("delay_spread", 0, 1e-3);
    faults.antenna_spacing = optional("antenna_spacing", 0, 1000);
    faults.clock = arguments.get("clock", model.is_ideal() ? "ideal" : "tcxo");
    faults.phase_noise = number("phase_noise", 0, 0, 100);
    faults.dc = number("dc", 0, -1, 1);
    faults.clip = 1;
    faults.adc_bits = int(number("adc_bits", model.adc_bits, 2, 24));
    const double rician_db = number("rician", -INFINITY, -100, 100);
    faults.validate();
    if (faults.spread + faults.doppler > 0 || !faults.profile.empty() || faults.speed ||
        arguments.has_key("rician"))
        rician = rician_db > -100 ? std::pow(10, rician_db / 10) : 0;
    delay_line(faults).check_rician(rician.value_or(0));
    unlocked = number("unlocked", 0, 0, 1) != 0;
    overflow_period = number("overflow", 0, 0, 1e6);
    late_period = int(number("late", 0, 0, 1e9));
    drop = number("drop", 0, 0, 1);
    receive_frames = int(number("num_recv_frames", 16, 1, 1 << 16));
    constexpr int header_bytes = 16, sample_bytes = 4;
    frame_samples = (int(number("recv_frame_size", 8000, 80, 8000)) - header_bytes) / sample_bytes;
    master_clock = optional("master_clock_rate", 220e3, 250e6);
    cable = optional("cable", -100, 100);
    require(!cable || !rician, "virtual USRP: cable excludes a channel that fades");
    neighbour_dbm = optional("neighbour", -200, 30);
    empty_slot = arguments.get("empty", "");
    require(empty_slot.empty() || (model.is_x310() && (empty_slot == "A" || empty_slot == "B")),
            "virtual USRP: empty must be the slot A or B of an x310");
    for (const auto& name : arguments.keys())
        require(name.empty() || known.count(name), "virtual USRP: the argument '", name,
                "' is unknown");
}

virtual_radio::virtual_radio(const uhd::device_addr_t& arguments)
    : settings(arguments),
      air(settings.air),
      d_random(purpose::impairment, { settings.seed, digest(settings.serial), 1 }),
      d_own_clock{ settings.ppm * 1e-6,
                   oscillator_class::named(settings.faults.clock),
                   settings.seed ^ digest(settings.serial),
                   false,
                   settings.drift * 1e-9,
                   2 * pi * d_random.uniform() },
      d_pps(settings.pps),
      d_master_clock(settings.model.first_master_clock())
{
    for (const direction way : { rx, tx })
        for (std::uint64_t index = 0; index < 2; ++index) {
            antenna& own = d_channels[way][index];
            own.assign(settings.serial, index, settings.faults);
            own.delay = settings.delay;
            own.cable = way == tx && index == 1 ? settings.cable.value_or(0) : 0;
            own.is_cabled = settings.cable.has_value();
            own.loss = settings.model.is_ideal() ? -1 : settings.loss_db;
        }
    use_reference("internal");
    set_time(settings.start, false);
}

template <typename Change>
void virtual_radio::change(direction way, std::size_t index, Change edit)
{
    const std::lock_guard lock(d_mutex);
    edit(d_channels[way][index]);
    if (way == tx && d_places[index] >= 0)
        air.describe(d_places[index], d_channels[tx][index]);
}

impairments radio_settings::faults_at(double rate, double frequency) const
{
    impairments tuned = faults;
    tuned.sample_rate = rate;
    tuned.frequency = frequency;
    return tuned;
}

// Before a stream starts, the rate and the carrier are set in any order, so the limits must wait.
void virtual_radio::check_change(direction way, double rate, double frequency) const
{
    if (way == rx && is_receiving)
        settings.faults_at(rate, frequency).validate();
}

void virtual_radio::follow_rate()
{
    if (has_automatic_clock && d_last_rate > 0)
        set_master_clock(
            board::automatic_master_clock(d_last_rate, std::max(d_streaming[rx], d_streaming[tx])));
}

std::shared_ptr<void> virtual_radio::open_stream(direction way, int channels)
{
    const std::lock_guard lock(d_mutex);
    if (settings.model.is_b2xx() && d_streaming[rx] + d_streaming[tx] + channels == 3)
        throw std::runtime_error("virtual B210: two channels one way need two, or none, the other");
    d_streaming[way] += channels;
    follow_rate();
    // Each new streamer calibrates the transmitter again, by tones that must pass both filters.
    if (settings.model.is_b2xx() && d_streaming[tx]) {
        const bool is_narrowed = std::min(bandwidths[rx], bandwidths[tx]) < d_master_clock / 2;
        leakage_dbfs = settings.model.leakage_dbfs + (is_narrowed ? miscalibration_db : 0);
    }
    return { this, [way, channels](virtual_radio* radio) {
                const std::lock_guard held(radio->d_mutex);
                radio->d_streaming[way] -= channels;
            } };
}

void virtual_radio::assign(direction way, std::vector<std::size_t> front_ends)
{
    const std::lock_guard lock(d_mutex);
    d_order[way] = std::move(front_ends);
}

std::size_t virtual_radio::front_end_of(direction way, std::size_t channel)
{
    const std::lock_guard lock(d_mutex);
    return d_order[way][std::min(channel, d_order[way].size() - 1)];
}

complex virtual_radio::image(direction way, std::size_t index) const
{
    random_stream random(purpose::impairment, { digest(settings.serial), index, way + 2u });
    return std::polar(std::pow(10, (way == rx ? rx_image_db : tx_image_db) / 20),
                      2 * pi * random.uniform());
}

antenna virtual_radio::channel(direction way, std::size_t index)
{
    const std::lock_guard lock(d_mutex);
    return d_channels[way][index];
}

int virtual_radio::place(std::size_t index)
{
    const std::lock_guard lock(d_mutex);
    if (d_places[index] < 0)
        change(tx, index, [&](antenna&) { d_places[index] = air.claim(); });
    return d_places[index];
}

double virtual_radio::set_rate(direction way, std::size_t index, double wanted)
{
    const std::lock_guard lock(d_mutex);
    check_change(way, wanted, d_channels[way][index].frequency);
    d_wanted_rates[way][index] = wanted;
    if (has_automatic_clock)
        d_last_rate = wanted;
    follow_rate();
    const double rate = settings.model.rate_near(wanted, d_master_clock);
    const long ratio = std::lround(d_master_clock / rate);
    change(way, index, [&](antenna& own) {
        own.rate = rate;
        own.droops = !settings.model.is_ideal() && ratio > 1 && ratio % 2 == 1;
    });
    return rate;
}

void virtual_radio::set_master_clock(double hertz)
{
    const std::lock_guard lock(d_mutex);
    if (!settings.model.is_b2xx() || std::abs(hertz - d_master_clock) < 1)
        return;
    set_time(time_now(false).get_real_secs() * d_master_clock / hertz, false);
    d_master_clock = hertz;
    bandwidths[rx] = bandwidths[tx] = hertz;
    const bool was_automatic = std::exchange(has_automatic_clock, false);
    for (const direction way : { rx, tx })
        for (std::size_t index = 0; index < 2; ++index)
            set_rate(way, index, d_wanted_rates[way][index]);
    has_automatic_clock = was_automatic;
}

// The AD9361's is a Butterworth filter of third order, with its corner at 1.4 times half the
// bandwidth.
double virtual_radio::rx_filter_gain(double hertz) const
{
    if (!settings.model.is_b2xx())
        return 1;
    return 1 / std::sqrt(1 + std::pow(hertz / (0.7 * std::min(bandwidths[rx], d_master_clock)), 6));
}

void virtual_radio::set_gain(direction way, std::size_t index, double gain_db)
{
    const board& model = settings.model;
    const double unity = model.is_ideal() ? unity_gain_db
                         : way == tx      ? model.tx_gain.most - model.full_dbm
                                          : 0;
    change(way, index, [&](antenna& own) { own.gain = std::pow(10, (gain_db - unity) / 20); });
}

void virtual_radio::tune(direction way, std::size_t index, double frequency)
{
    const std::lock_guard lock(d_mutex);
    check_change(way, d_channels[way][index].rate, frequency);
    const double phase = 2 * pi * d_random.uniform();
    for (std::size_t other = 0; other < 2; ++other)
        if (other == index || settings.model.shares_lo())
            change(way, other, [&](antenna& own) {
                own.frequency = frequency + own.mixer;
                own.phase = phase;
            });
}

void virtual_radio::set_mixer(direction way, std::size_t index, double frequency)
{
    change(way, index,
           [&](antenna& own) { own.frequency += frequency - std::exchange(own.mixer, frequency); });
}

// All radios of an air that take 10 MHz from a cable have one oscillator. A GPSDO is a radio's own.
// A B200mini only steers its own oscillator to the cable's, ten times a second.
void virtual_radio::use_reference(const std::string& source)
{
    oscillator clock = d_own_clock;
    if (source != "internal" && !settings.unlocked) {
        const bool is_gps = source == "gpsdo";
        const char* kind = is_gps && settings.model.is_b2xx() ? "gpsdo" : "ocxo";
        clock = { 0, oscillator_class::named(settings.faults.clock == "ideal" ? "ideal" : kind),
                  is_gps ? d_own_clock.seed : 0, true };
        if (settings.model.has_one_reference_input())
            clock = { 0, d_own_clock.noise, d_own_clock.seed, true };
    }
    d_locked_at = source == "gpsdo" ? air.now() + settings.lock_seconds : 0;
    for (const direction way : { rx, tx })
        for (std::size_t index = 0; index < 2; ++index)
            change(way, index, [&](antenna& own) { own.clock = clock; });
}

uhd::time_spec_t virtual_radio::offset()
{
    const std::lock_guard lock(d_mutex);
    if (air.now() >= d_switch_at) {
        d_offset = d_next_offset;
        d_switch_at = INFINITY;
    }
    return d_offset;
}

std::int64_t virtual_radio::sample_at(const uhd::time_spec_t& time, double rate)
{
    return std::llround(std::clamp((time - offset()).get_real_secs() * rate, -1e18, 1e18));
}

uhd::time_spec_t virtual_radio::time_now(bool at_last_pps)
{
    return time_of(channel(rx, 0).clock.local(at_last_pps ? last_pps() : air.now()));
}

void virtual_radio::set_time(const uhd::time_spec_t& time, bool at_next_pps)
{
    const std::lock_guard lock(d_mutex);
    offset();
    d_switch_at = at_next_pps ? last_pps() + 1 : air.now();
    d_next_offset = time - uhd::time_spec_t(d_channels[rx][0].clock.local(d_switch_at));
}

void virtual_radio::post(double due, const uhd::async_metadata_t& event)
{
    const std::lock_guard lock(d_mutex);
    if (d_events.size() == 1000)
        d_events.pop_front();
    d_events.emplace_back(due, event);
}

bool virtual_radio::next_event(uhd::async_metadata_t& event, double timeout)
{
    for (const double end = air.now() + timeout;; sleep_for(0.02)) {
        const std::lock_guard lock(d_mutex);
        if (!d_events.empty() && d_events.front().first <= air.now()) {
            event = d_events.front().second;
            d_events.pop_front();
            return true;
        }
        if (air.now() >= end)
            return false;
    }
}

} // namespace gr::cof
