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
    : serial(arguments.get("serial", "virtual")),
      air(arguments.get("air", "air")),
      model(board::named(arguments.get("model", "")))
{
    std::set<std::string> known = { "type", "serial", "air", "model", "name", "master_clock_rate" };
    const auto number = [&](const char* name, double usual, double low, double high) {
        known.insert(name);
        if (!arguments.has_key(name))
            return usual;
        std::istringstream in(arguments[name]);
        double value;
        require(in >> value && in.eof(), "virtual USRP: ", name, " must be a number, not '",
                arguments[name], "'");
        require_range(text("virtual USRP: ", name).c_str(), value, low, high);
        return value;
    };
    const double front_ends = double(model.front_ends.size());
    channels = int(number("channels", front_ends, 1, front_ends));
    has_loss = arguments.has_key("loss");
    require(model.is_ideal() || !arguments.has_key("snr"),
            "virtual USRP: a model takes loss, the path loss in dB, in place of snr");
    require(!model.is_ideal() || !has_loss, "virtual USRP: loss needs a model; or give snr");
    loss_db = number("loss", 60, 0, 200);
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
    faults.phase_noise = number("phase_noise", 0, 0, 100);
    faults.dc = number("dc", 0, -1, 1);
    faults.clip = 1;
    faults.adc_bits = int(number("adc_bits", model.adc_bits, 2, 24));
    const double rician_db = number("rician", -INFINITY, -100, 100);
    if (faults.spread + faults.doppler > 0 || arguments.has_key("rician"))
        rician = rician_db > -100 ? std::pow(10, rician_db / 10) : 0;
    unlocked = number("unlocked", 0, 0, 1) != 0;
    overflow_period = number("overflow", 0, 0, 1e6);
    late_period = int(number("late", 0, 0, 1e9));
    drop = number("drop", 0, 0, 1);
    for (const auto& name : arguments.keys())
        require(name.empty() || known.count(name), "virtual USRP: the argument '", name,
                "' is unknown");
}

virtual_radio::virtual_radio(const uhd::device_addr_t& arguments)
    : settings(arguments),
      air(settings.air),
      d_random(purpose::impairment, { settings.seed, digest(settings.serial), 1 }),
      d_own_clock{ settings.ppm * 1e-6, settings.drift * 1e-9, 2 * pi * d_random.uniform() },
      d_pps(settings.pps)
{
    for (const direction way : { rx, tx })
        for (std::uint64_t index = 0; index < 2; ++index) {
            d_channels[way][index].identity = antenna::identity_of(settings.serial, index);
            d_channels[way][index].delay = settings.delay;
            d_channels[way][index].loss = settings.model.is_ideal() ? -1 : settings.loss_db;
        }
    use_shared_reference(false);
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

std::shared_ptr<void> virtual_radio::open_stream(direction way, int channels)
{
    const std::lock_guard lock(d_mutex);
    if (settings.model.kind == board::family::b2xx &&
        d_streaming[rx] + d_streaming[tx] + channels == 3)
        throw std::runtime_error("virtual B210: two channels one way need two, or none, the other");
    d_streaming[way] += channels;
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

void virtual_radio::set_rate(direction way, std::size_t index, double rate)
{
    change(way, index, [&](antenna& own) { own.rate = rate; });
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
    change(way, index, [&](antenna& own) {
        own.frequency = frequency + own.mixer;
        own.phase = 2 * pi * d_random.uniform();
    });
}

void virtual_radio::set_mixer(direction way, std::size_t index, double frequency)
{
    change(way, index,
           [&](antenna& own) { own.frequency += frequency - std::exchange(own.mixer, frequency); });
}

void virtual_radio::use_shared_reference(bool shared)
{
    for (const direction way : { rx, tx })
        for (std::size_t index = 0; index < 2; ++index)
            change(way, index, [&](antenna& own) {
                own.clock = shared && !settings.unlocked ? oscillator() : d_own_clock;
            });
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

uhd::time_spec_t virtual_radio::time_of(double reading) { return offset() + reading; }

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
