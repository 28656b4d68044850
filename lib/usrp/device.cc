// SPDX-License-Identifier: GPL-3.0-or-later
// The plug-in's face to UHD: discovery, and the property tree that multi_usrp reads.
#include "core/require.h"
#include "virtual_radio.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::cof {
namespace {

using names = std::vector<std::string>;
using uhd::fs_path;

class virtual_usrp : public uhd::device
{
public:
    explicit virtual_usrp(const uhd::device_addr_t& arguments)
        : d_radio(std::make_shared<virtual_radio>(arguments))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        const fs_path board = "/mboards/0";
        _tree->create<std::string>("/name").set("gr-cof virtual USRP");
        _tree->create<std::string>(board / "name").set(d_model.name);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = d_settings.serial;
        _tree->create<uhd::usrp::mboard_eeprom_t>(board / "eeprom").set(eeprom);

        add_clocks(board);
        add_direction(board, "rx", virtual_radio::rx);
        add_direction(board, "tx", virtual_radio::tx);
        add_master_clock(board);
        d_is_built = true;
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        const double packet = arguments.args.cast<double>(
            "spp", d_model.is_ideal() ? 4000 : d_model.largest_packet());
        require_range("virtual USRP: spp", packet, 16, 1 << 16);
        // An X310's radio never hears of spp, and fills each frame of its transport.
        return make_receiver(d_radio, channels(arguments, virtual_radio::rx),
                             d_model.is_x310() ? d_settings.frame_samples : int(packet));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        return make_transmitter(d_radio, channels(arguments, virtual_radio::tx));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_radio->next_event(event, timeout);
    }

private:
    //! The front ends of a stream's channels.
    std::vector<std::size_t> channels(const uhd::stream_args_t& arguments,
                                      virtual_radio::direction way) const
    {
        require(arguments.cpu_format == "fc32", "virtual USRP: the sample format must be fc32");
        auto chosen =
            arguments.channels.empty() ? std::vector<std::size_t>{ 0 } : arguments.channels;
        for (std::size_t& channel : chosen) {
            require_range("virtual USRP: a channel", double(channel), 0, d_settings.channels - 1);
            channel = d_radio->front_end_of(way, channel);
        }
        return chosen;
    }

    //! A model refuses what is not among the \p options.
    uhd::property<std::string>& add_choice(const fs_path& path, const names& options)
    {
        _tree->create<names>(path / "options").set(options);
        return _tree->create<std::string>(path / "value")
            .set_coercer([=](const std::string& value) {
                if (!d_model.is_ideal() && !std::count(options.begin(), options.end(), value))
                    throw uhd::value_error(text("no ", path.leaf(), " is called ", value));
                return value;
            })
            .set(options[0]);
    }

    void set_reference(bool of_time, const std::string& source)
    {
        if (d_model.has_one_reference_input() && source == "external" &&
            d_references[!of_time] == source)
            throw uhd::value_error("the one reference input takes 10 MHz or PPS, and not both");
        if (!of_time && source != "internal" && d_settings.unlocked && d_model.is_x310()) {
            sleep_for(30);
            throw uhd::runtime_error("the reference did not lock");
        }
        const bool is_new = std::exchange(d_references[of_time], source) != source;
        if (of_time)
            d_radio->use_gps_pulse(source == "gpsdo");
        else
            d_radio->use_reference(source);
        // An N310 starts its daughterboards again, behind the back of the property tree.
        constexpr double first_frequency = 2.5e9;
        if (is_new && d_model.kind == board::family::n310)
            for (const auto way : { virtual_radio::rx, virtual_radio::tx })
                d_radio->tune(way, 0, first_frequency);
    }

    void add_master_clock(const fs_path& board)
    {
        const auto& given = d_settings.master_clock;
        _tree->create<double>(board / "tick_rate")
            .set_publisher([=] { return d_radio->master_clock(); })
            .add_coerced_subscriber([=](double hertz) { d_radio->set_master_clock(hertz); })
            .set(given.value_or(d_radio->master_clock()));
        if (d_model.is_b2xx())
            _tree->create<bool>(board / "auto_tick_rate")
                .add_coerced_subscriber([=](bool on) { d_radio->has_automatic_clock = on; })
                .set(!given);
    }

    void add_clocks(const fs_path& board)
    {
        using time = uhd::time_spec_t;
        for (const bool of_time : { false, true })
            add_choice(board / (of_time ? "time_source" : "clock_source"), d_model.references)
                .add_coerced_subscriber(
                    [=](const auto& source) { set_reference(of_time, source); });
        if (d_model.references.back() == "gpsdo")
            _tree->create<uhd::sensor_value_t>(board / "sensors/gps_locked")
                .set({ "GPS", !d_settings.unlocked, "locked", "unlocked" });
        _tree->create<uhd::sensor_value_t>(board / "sensors/ref_locked").set_publisher([=] {
            return uhd::sensor_value_t("Ref", d_radio->is_locked(), "locked", "unlocked");
        });
        for (const bool pps : { false, true })
            _tree->create<time>(board / (pps ? "time/pps" : "time/now"))
                .set_publisher([=] { return d_radio->time_now(pps); })
                .add_coerced_subscriber([=](const time& value) { d_radio->set_time(value, pps); });
        _tree->create<time>(board / "time/cmd").set(time());
    }

    //! \p apply takes the value that was asked for, and returns what the device made of it.
    void add_setting(const fs_path& path, const uhd::meta_range_t& range, double first,
                     std::function<double(double)> apply)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        _tree->create<double>(path / "value")
            .set_coercer([=](double value) { return apply(range.clip(value, true)); })
            .set(first);
    }

    void add_subdevices(const fs_path& path, virtual_radio::direction way)
    {
        using uhd::usrp::subdev_spec_t;
        const names known(d_model.front_ends.begin(),
                          d_model.front_ends.begin() + d_settings.channels);
        const subdev_spec_t usual(known.front() + (known.size() > 1 ? " " + known.back() : ""));
        _tree->create<subdev_spec_t>(path)
            .set_coercer([=](const subdev_spec_t& spec) {
                std::vector<std::size_t> order;
                for (const auto& pair : spec.empty() ? usual : spec) {
                    const auto name = pair.db_name + ":" + pair.sd_name;
                    order.push_back(std::find(known.begin(), known.end(), name) - known.begin());
                    if (order.back() == known.size() || order.size() > known.size())
                        throw uhd::value_error("no subdevice is called " + name);
                }
                d_radio->assign(way, order);
                return spec.empty() ? usual : spec;
            })
            .set(usual);
    }

    void add_dsp(const fs_path& dsp, virtual_radio::direction way, std::size_t channel)
    {
        add_setting(dsp / "rate", { 1e5, 2e7 }, 1e6, [=](double wanted) {
            return d_radio->set_rate(way, d_radio->front_end_of(way, channel), wanted);
        });
        _tree->access<double>(dsp / "rate/value").set_publisher([=] {
            return d_radio->channel(way, d_radio->front_end_of(way, channel)).rate;
        });
        const double reach = d_model.is_ideal() ? 0 : d_model.first_master_clock() / 2;
        add_setting(dsp / "freq", { -reach, reach }, 0, [=](double wanted) {
            const std::size_t index = d_radio->front_end_of(way, channel);
            const double shift = d_model.mixer_near(wanted, d_radio->master_clock());
            d_radio->set_mixer(way, index, way == virtual_radio::tx ? shift : -shift);
            return shift;
        });
    }

    void add_direction(const fs_path& board, const std::string& side, virtual_radio::direction way)
    {
        const bool sends = way == virtual_radio::tx;
        add_subdevices(board / (side + "_subdev_spec"), way);
        for (std::size_t k = 0; k < std::size_t(d_settings.channels); ++k) {
            const std::string slot = d_model.front_ends[k].substr(0, 1);
            const fs_path codec = board / (side + "_codecs") / slot,
                          card = board / "dboards" / slot,
                          front = card / (side + "_frontends") / d_model.front_ends[k].substr(2);
            if (!_tree->exists(codec)) {
                _tree->create<std::string>(codec / "name").set("virtual");
                _tree->create<int>(codec / "gains");
                _tree->create<uhd::usrp::dboard_eeprom_t>(card / (side + "_eeprom")).set({});
            }
            add_dsp(board / (side + "_dsps") / k, way, k);
            // UHD gives an empty slot a front end too, which tunes to 0 Hz and nowhere else.
            const bool is_empty = slot == d_settings.empty_slot;
            const uhd::meta_range_t nothing(0.0, 0.0), band(d_model.lowest_frequency, 6e9),
                widths(2e5, 56e6);
            add_setting(front / "freq", is_empty ? nothing : band, 915e6, [=](double hertz) {
                const double tuned = is_empty ? 0 : d_model.lo_near(hertz);
                // Memory is claimed now, since GNU Radio would hang if a stream failed to start.
                if (sends && d_is_built)
                    d_radio->place(k);
                d_radio->tune(way, k, tuned);
                return tuned;
            });
            add_setting(front / "bandwidth", is_empty ? nothing : widths, 56e6, [=](double hertz) {
                d_radio->bandwidths[way] = hertz;
                return hertz;
            });
            const auto [most, step] = sends ? d_model.tx_gain : d_model.rx_gain;
            add_setting(front / "gains/PGA", uhd::meta_range_t(0.0, most, step),
                        d_model.is_ideal() ? virtual_radio::unity_gain_db : 0, [=](double gain) {
                            d_radio->set_gain(way, k, gain);
                            return gain;
                        });
            _tree->create<std::string>(front / "name").set("virtual");
            _tree->create<std::string>(front / "connection").set("IQ");
            add_choice(front / "antenna", sends ? d_model.tx_antennas : d_model.rx_antennas);
            _tree->create<uhd::sensor_value_t>(front / "sensors/lo_locked")
                .set({ "LO", true, "locked", "unlocked" });
        }
    }

    const std::shared_ptr<virtual_radio> d_radio;
    const radio_settings& d_settings = d_radio->settings;
    const board& d_model = d_settings.model;
    bool d_is_built = false;
    std::string d_references[2] = { "internal", "internal" }; //!< of the clock, and of the time
};

// UHD keeps one device for each address that this returns, so the sink and the source of
// one process share a device when their arguments are the same. As with a real one, an argument
// for the transport is no part of the address, and counts only when the device is first opened.
uhd::device_addrs_t find(uhd::device_addr_t hint)
{
    if (hint.get("type", "") != "cof_virtual")
        return {};
    for (const char* key : { "num_recv_frames", "recv_frame_size" })
        if (hint.has_key(key))
            hint.pop(key);
    return { hint };
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(
        find,
        [](const uhd::device_addr_t& arguments) {
            return std::make_shared<virtual_usrp>(arguments);
        },
        uhd::device::USRP);
}

} // namespace gr::cof
