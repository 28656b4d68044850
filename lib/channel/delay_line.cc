// SPDX-License-Identifier: GPL-3.0-or-later
#include "delay_line.h"

#include "core/random.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>

namespace gr::cof {
namespace {

constexpr double speed_of_light = 299792458, kmh = 1 / 3.6; // m/s
//! TGn's spectrum is 1 / (1 + 9 (f / f_d)^2), out to 5 f_d.
constexpr double bell_sharpness = 3, bell_reach = 5;
constexpr double tgn_speed = 1.2, tdl_speed = 3, tdl_delay_spread = 100e-9;

struct profile {
    std::string name;
    bool has_line_of_sight;
    std::vector<double> delays; //!< TGn's in nanoseconds; TDL's in units of the rms delay spread
    std::vector<double> powers_db;
};

// IEEE 802.11-03/940r4, appendix C, with the clusters' powers summed; 3GPP TR 38.901, 7.7.2.
const profile& profile_named(const std::string& name)
{
    static const profile profiles[] = {
        { "tgn-a", false, { 0 }, { 0 } },
        { "tgn-b",
          false,
          { 0, 10, 20, 30, 40, 50, 60, 70, 80 },
          { 0, -5.4, -2.5, -5.88, -9.15, -12.5, -15.6, -18.7, -21.8 } },
        { "tgn-c",
          false,
          { 0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 110, 140, 170, 200 },
          { 0, -2.1, -4.3, -6.5, -8.6, -10.8, -4.36, -6.56, -8.66, -10.86, -13.7, -15.8, -18,
            -20.2 } },
        { "tgn-d",
          false,
          { 0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 110, 140, 170, 200, 240, 290, 340, 390 },
          { 0, -0.9, -1.7, -2.6, -3.5, -4.3, -5.2, -6.1, -6.9, -7.8, -4.63, -7.22, -9.82, -12.42,
            -13.65, -17.95, -22.34, -26.7 } },
        { "tgn-e",
          false,
          { 0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 380, 430, 490, 560, 640, 730 },
          { -2.6, -3, -3.5, -3.9, 0.07, -1.23, -2.53, -3.83, -3.35, -5.53, -7.64, -9.86, -12.04,
            -14.21, -15.33, -18.34, -20.7, -24.6 } },
        { "tgn-f",
          false,
          { 0, 10, 20, 30, 50, 80, 110, 140, 180, 230, 280, 330, 400, 490, 600, 730, 880, 1050 },
          { -3.3, -3.6, -3.9, -4.2, 0.03, -0.86, -1.63, -2.53, -1.45, -2.94, -4.32, -5.86, -5.24,
            -7.86, -9.35, -13.16, -16.3, -21.2 } },
        { "tdl-a",
          false,
          { 0,      0.3819, 0.4025, 0.5868, 0.461,  0.5375, 0.6708, 0.575,
            0.7618, 1.5375, 1.8978, 2.2242, 2.1718, 2.4942, 2.5119, 3.0582,
            4.081,  4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586 },
          { -13.4, 0,     -2.2,  -4,    -6,    -8.2,  -9.9,  -10.5, -7.5,  -15.9, -6.6, -16.7,
            -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7 } },
        { "tdl-b",
          false,
          { 0,      0.1072, 0.2155, 0.2095, 0.287,  0.2986, 0.3752, 0.5055,
            0.3681, 0.3697, 0.57,   0.5283, 1.1021, 1.2756, 1.5474, 1.7842,
            2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279,  4.7834 },
          { 0,    -2.2, -4,   -3.2, -9.8, -1.2,  -3.4, -5.2,  -7.6,  -3,   -8.9, -9,
            -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3 } },
        { "tdl-c",
          false,
          { 0,      0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.656,
            0.6584, 0.7935, 0.8213, 0.9336, 1.2285, 1.3083, 2.1704, 2.7105,
            4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523 },
          { -4.4, -1.2, -3.5, -5.2,  -2.5,  0,     -2.2,  -3.9,  -7.4, -7.1,  -10.7, -11.1,
            -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16,  -15.7, -21.6, -22.8 } },
        { "tdl-d",
          true,
          { 0, 0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708,
            12.525 },
          { -0.2, -13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30,
            -27.7 } },
        { "tdl-e",
          true,
          { 0, 0, 0.5133, 0.544, 0.563, 0.544, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136,
            5.4524, 12.0034, 20.6519 },
          { -0.03, -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
            -20.2, -29.8, -29.2 } },
    };
    for (const profile& one : profiles)
        if (one.name == name)
            return one;
    refuse("profile must be from tgn-a to tgn-f, or from tdl-a to tdl-e, not '", name, "'");
}

//! Taps a sample apart, whose power decays with the time constant \p spread.
std::vector<delay_line::tap> exponential_taps(double spread)
{
    constexpr double time_constants = 4;
    std::vector<delay_line::tap> taps{ { 0, 1 } };
    for (double delay = 1; delay <= std::ceil(time_constants * spread); ++delay)
        taps.push_back({ delay, std::exp(-delay / spread) });
    return taps;
}

} // namespace

delay_line::delay_line(const impairments& settings) : is_bell(settings.profile.rfind("tgn", 0) == 0)
{
    const bool is_standard = !settings.profile.empty(), is_tdl = is_standard && !is_bell;
    require_range("frequency", settings.frequency, 1e6, 1e11);
    require_range("sample_rate", settings.sample_rate, 1e3, 1e9);
    require_range("spread", settings.spread, 0, 8);
    require(!is_standard || settings.spread == 0, "profile and spread exclude each other");
    require(!settings.speed || settings.doppler == 0, "speed and doppler exclude each other");
    require(!settings.delay_spread || is_tdl, "delay_spread needs a profile from tdl-a to tdl-e");

    if (is_standard) {
        const profile& table = profile_named(settings.profile);
        const double unit = is_tdl ? settings.delay_spread.value_or(tdl_delay_spread) : 1e-9;
        require_range("delay_spread, in seconds,", unit, 0, 1e-3);
        for (std::size_t k = 0; k < table.delays.size(); ++k)
            taps.push_back({ table.delays[k] * unit * settings.sample_rate,
                             std::pow(10, table.powers_db[k] / 10) });
        has_line_of_sight = table.has_line_of_sight;
        has_clusters = table.name == "tgn-d";
        require(span() <= longest, "profile: its last tap is ", span(),
                " samples late, past the limit of ", longest, "; lower the sample rate");
    } else {
        taps = exponential_taps(settings.spread);
    }
    double total = 0;
    for (const tap& one : taps)
        total += one.power;
    for (tap& one : taps)
        one.power /= total;

    const double speed = settings.speed.value_or(is_bell  ? tgn_speed
                                                 : is_tdl ? tdl_speed
                                                          : 0),
                 hertz_per_kmh = kmh * settings.frequency / speed_of_light,
                 most = settings.sample_rate / 1000;
    require_range("doppler", settings.doppler, 0, most);
    require_range("speed, in km/h,", speed, 0, most / hertz_per_kmh);
    const double hertz = settings.doppler > 0 ? settings.doppler : speed * hertz_per_kmh;
    doppler = 2 * pi * hertz / settings.sample_rate;
}

// The inverses of the two spectra's distribution functions.
double delay_line::shift_above(double share) const
{
    if (!is_bell)
        return doppler * std::cos(pi * share);
    const double angle = (1 - 2 * share) * std::atan(bell_sharpness * bell_reach);
    return doppler * std::tan(angle) / bell_sharpness;
}

// Each tap has the Laplacian spectrum of its strongest cluster (IEEE 802.11-03/940r4, appendix C).
double delay_line::angle(std::size_t tap, double share) const
{
    constexpr std::size_t taps_of_the_first = 10;
    constexpr std::pair<double, double> first{ 158.9, 27.7 }, second{ 320.2, 31.4 }; // degrees
    if (!has_clusters)
        return 2 * pi * share;
    const auto [mean, spread] = tap < taps_of_the_first ? first : second;
    const double side = 2 * share - 1,
                 deviations = std::copysign(std::log(1 - std::abs(side) + 1e-12), side);
    return (mean + spread * deviations / std::sqrt(2.0)) * pi / 180;
}

void delay_line::check_rician(double factor) const
{
    require(!has_line_of_sight || factor == 0,
            "the profile has a line of sight of its own, so rician must not be given");
}

int delay_line::span() const
{
    double last = 0;
    for (const tap& one : taps)
        last = std::max(last, one.delay);
    return int(std::ceil(last));
}

} // namespace gr::cof
