// SPDX-License-Identifier: GPL-3.0-or-later
// The plug-in's face to UHD: discovery, and the property tree that multi_usrp reads.
#include "core/require.h"
#include "virtual_radio.h"

#include <uhd/device.hpp>
#include <uhd/property_tree.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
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
        _tree->create<std::string>(board / "name").set("virtual");
        _tree->create<double>(board / "tick_rate").set(100e6);
        add_clocks(board);
        add_direction(board, "rx", virtual_radio::rx);
        add_direction(board, "tx", virtual_radio::tx);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& arguments) override
    {
        return make_receiver(d_radio, channels(arguments));
    }
    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& arguments) override
    {
        return make_transmitter(d_radio, channels(arguments));
    }
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_radio->next_event(event, timeout);
    }

private:
    std::vector<std::size_t> channels(const uhd::stream_args_t& arguments) const
    {
        require(arguments.cpu_format == "fc32", "virtual USRP: the sample format must be fc32");
        for (const std::size_t channel : arguments.channels)
            require_range("virtual USRP: a channel", double(channel), 0,
                          d_radio->settings.channels - 1);
        return arguments.channels.empty() ? std::vector<std::size_t>{ 0 } : arguments.channels;
    }

    void add_clocks(const fs_path& board)
    {
        using time = uhd::time_spec_t;
        virtual_radio* radio = d_radio.get();
        for (const char* source : { "clock_source", "time_source" }) {
            _tree->create<names>(board / source / "options")
                .set({ "internal", "external", "gpsdo" });
            _tree->create<std::string>(board / source / "value").set("internal");
        }
        _tree->access<std::string>(board / "clock_source/value")
            .add_coerced_subscriber([radio](const std::string& source) {
                radio->use_shared_reference(source != "internal");
            });
        _tree->create<uhd::sensor_value_t>(board / "sensors/ref_locked")
            .set({ "Ref", !radio->settings.unlocked, "locked", "unlocked" });
        for (const bool pps : { false, true })
            _tree->create<time>(board / (pps ? "time/pps" : "time/now"))
                .set_publisher([=] { return radio->time_now(pps); })
                .add_coerced_subscriber([=](const time& value) { radio->set_time(value, pps); });
        _tree->create<time>(board / "time/cmd").set(time());
    }

    void add_setting(
        const fs_path& path, double low, double high, double first,
        std::function<void(double)> apply = [](double) {})
    {
        const double step = path.leaf() == "PGA" ? 0.25 : 0; // UHD divides gains by theirs
        _tree->create<uhd::meta_range_t>(path / "range").set({ low, high, step });
        _tree->create<double>(path / "value")
            .set_coercer([=](double value) { return std::clamp(value, low, high); })
            .add_coerced_subscriber(apply)
            .set(first);
    }

    void add_direction(const fs_path& board, const std::string& side, virtual_radio::direction way)
    {
        virtual_radio* radio = d_radio.get();
        _tree->create<uhd::usrp::subdev_spec_t>(board / (side + "_subdev_spec"))
            .set({ radio->settings.channels == 1 ? "A:0" : "A:0 A:1" });
        _tree->create<std::string>(board / (side + "_codecs/A/name")).set("virtual");
        _tree->create<int>(board / (side + "_codecs/A/gains"));
        for (std::size_t k = 0; k < std::size_t(radio->settings.channels); ++k) {
            const fs_path dsp = board / (side + "_dsps") / k,
                          front = board / "dboards/A" / (side + "_frontends") / k;
            add_setting(dsp / "rate", 1e5, 2e7, 1e6,
                        [=](double rate) { radio->set_rate(way, k, rate); });
            add_setting(dsp / "freq", 0, 0, 0);
            add_setting(front / "freq", 7e7, 6e9, 915e6,
                        [=](double hertz) { radio->tune(way, k, hertz); });
            add_setting(front / "bandwidth", 2e5, 56e6, 56e6);
            add_setting(front / "gains/PGA", 0, 76, virtual_radio::unity_gain_db,
                        [=](double gain) { radio->set_gain(way, k, gain); });
            _tree->create<std::string>(front / "name").set("virtual");
            _tree->create<std::string>(front / "connection").set("IQ");
            _tree->create<names>(front / "antenna/options").set({ "TX/RX", "RX2" });
            _tree->create<std::string>(front / "antenna/value").set("TX/RX");
            _tree->create<uhd::sensor_value_t>(front / "sensors/lo_locked")
                .set({ "LO", true, "locked", "unlocked" });
        }
    }

    const std::shared_ptr<virtual_radio> d_radio;
};

// UHD keeps one device for each address that this returns, so the sink and the source of
// one process share a device when their arguments are the same.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    return hint.get("type", "") == "cof_virtual" ? uhd::device_addrs_t{ hint }
                                                 : uhd::device_addrs_t{};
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
