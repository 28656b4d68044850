// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"

#include "core/random.h"
#include "core/require.h"

namespace gr::cof {
namespace {

constexpr double max_coefficient = 1e9;
constexpr double max_reported = 1e80;

//! A value of a dictionary. Frame numbers are unsigned, and other whole numbers are signed.
struct value_of : pmt::pmt_t {
    value_of(frame_number x) : pmt::pmt_t(pmt::from_uint64(x)) {}
    value_of(int x) : pmt::pmt_t(pmt::from_long(x)) {}
    value_of(double x) : pmt::pmt_t(pmt::from_double(x)) {}
    value_of(const std::vector<std::int32_t>& x) : pmt::pmt_t(pmt::init_s32vector(x.size(), x)) {}
    value_of(const std::vector<double>& x) : pmt::pmt_t(pmt::init_f64vector(x.size(), x)) {}
    value_of(const std::vector<complex>& x) : pmt::pmt_t(pmt::init_c64vector(x.size(), x)) {}
};

pmt::pmt_t dictionary(std::initializer_list<std::pair<const pmt::pmt_t&, value_of>> entries,
                      pmt::pmt_t result = pmt::make_dict())
{
    for (auto entry = std::rbegin(entries); entry != std::rend(entries); ++entry)
        result = pmt::acons(entry->first, entry->second, result);
    return result;
}

std::uint64_t whole_number(const pmt::pmt_t& value, const pmt::pmt_t& name, std::uint64_t most)
{
    const bool natural =
        pmt::is_uint64(value) || (pmt::is_integer(value) && pmt::to_long(value) >= 0);
    require(natural && pmt::to_uint64(value) <= most, "'", name,
            "' must be a whole number from 0 to ", most);
    return pmt::to_uint64(value);
}

std::vector<complex> coefficient_vector(const std::vector<coefficients>& rows, int users)
{
    std::vector<complex> values;
    values.reserve(rows.size() * users);
    for (const auto& row : rows)
        for (int user = 0; user < users; ++user)
            values.push_back(row[user].value());
    return values;
}

loading parse_level(const pmt::pmt_t& value)
{
    const auto level = whole_number(value, key::level(), max_level);
    require(level > 0, "'level' must not be 0 when the modulus is auto");
    return { { std::uint8_t(level) } };
}

pmt::pmt_t loading_entries(const frame_format& format, const loading& load)
{
    const std::vector<std::int32_t> levels(load.levels.begin(), load.levels.end());
    if (!format.has_outer_code())
        return pmt::make_dict();
    pmt::pmt_t entries = dictionary({ { key::levels(), levels }, { key::parity(), load.parity } });
    if (format.has_long_code())
        entries =
            dictionary({ { key::code_rate(), load.is_long() ? load.code_rates[0] : 0 } }, entries);
    if (load.groups.empty())
        return entries;
    const std::vector<std::int32_t> groups(load.groups.begin(), load.groups.end());
    std::vector<std::int32_t> classes;
    for (std::size_t group = 0; group < load.systems.size(); ++group)
        for (const auto [relay, residues] : load.systems[group])
            classes.insert(classes.end(), { int(group), relay, residues });
    return dictionary({ { key::groups(), groups },
                        { key::code_rates(), load.code_rates },
                        { key::classes(), classes } },
                      entries);
}

//! The fields of one message, each with its checks.
struct field_reader {
    const pmt::pmt_t& message;

    // pmt::dict_ref throws other errors on lists that only look like dictionaries.
    pmt::pmt_t find(const pmt::pmt_t& name) const
    {
        for (auto rest = message; pmt::is_pair(rest) && pmt::is_pair(pmt::car(rest));
             rest = pmt::cdr(rest))
            if (pmt::eq(pmt::caar(rest), name))
                return pmt::cdar(rest);
        return {};
    }

    pmt::pmt_t at(const pmt::pmt_t& name) const
    {
        const pmt::pmt_t value = find(name);
        require(bool(value), "it is not a dictionary with the key '", name, "'");
        return value;
    }

    std::uint64_t whole(const pmt::pmt_t& name, std::uint64_t most) const
    {
        return whole_number(at(name), name, most);
    }

    template <typename T>
    std::vector<T> vector_of(const pmt::pmt_t& name, std::size_t size, bool (*has_type)(pmt::pmt_t),
                             const char* type) const
    {
        const pmt::pmt_t value = at(name);
        require(has_type(value) && pmt::length(value) == size, "'", name, "' must be a ", type,
                " of ", size, " values");
        std::size_t bytes;
        const auto* data = static_cast<const T*>(pmt::uniform_vector_elements(value, bytes));
        return { data, data + size };
    }

    std::vector<complex> complexes(const pmt::pmt_t& name, std::size_t size, double most) const
    {
        auto values = vector_of<complex>(name, size, pmt::is_c64vector, "c64vector");
        for (const complex value : values)
            require(std::norm(value) <= most * most, "'", name,
                    "' holds a value that is not finite, or above ", most);
        return values;
    }

    std::vector<coefficients> equations(int count, int users) const
    {
        const auto values = complexes(key::coefficients(), count * users, max_coefficient);
        std::vector<coefficients> rows(count);
        for (std::size_t k = 0; k < values.size(); ++k) {
            const gaussian nearest = rows[k / users][k % users] = gaussian::nearest(values[k]);
            require(nearest.value() == values[k], "'coefficients' must be Gaussian integers");
        }
        return rows;
    }

    frame_number frame() const { return parse_frame_number(at(key::frame())); }

    user_set active(const frame_format& format) const
    {
        return user_set(whole(key::active(), all_users(format.users())));
    }

    //! A vector of up to \p most whole numbers from 0 to \p largest.
    std::vector<std::int32_t> list(const pmt::pmt_t& name, std::size_t most, int largest) const
    {
        const pmt::pmt_t value = at(name);
        const std::size_t size =
            pmt::is_s32vector(value) ? std::min(pmt::length(value), most) : most;
        auto values = vector_of<std::int32_t>(name, size, pmt::is_s32vector, "s32vector");
        for (const int one : values)
            require_range(text("'", name, "'"), one, 0, largest);
        return values;
    }

    void read_groups(const frame_format& format, loading& load) const
    {
        constexpr std::size_t fields = 3; // of a class: its group, its relay and its residues
        const int most = loading::groups_for(format.shape());
        const auto groups = list(key::groups(), format.subcarriers(), most - 1);
        load.groups.assign(groups.begin(), groups.end());
        load.code_rates = list(key::code_rates(), most, loading::highest_code_rate);
        const auto classes = list(key::classes(), fields * most * format.users(), UINT16_MAX);
        load.systems.resize(classes.empty() ? 0 : load.code_rates.size());
        for (std::size_t k = 0; k + fields <= classes.size(); k += fields) {
            require(std::size_t(classes[k]) < load.systems.size(),
                    "'classes' names a group that has no code rate");
            load.systems[classes[k]].push_back({ classes[k + 1], equation_class(classes[k + 2]) });
        }
        require(load.suits(format.shape()), "'classes' do not fit the network");
    }

    loading load(const frame_format& format) const
    {
        const int top = format.bit_loaded() ? loading::top_level : max_level;
        loading load{ {}, int(whole(key::parity(), outer_code::most_parity)) };
        for (const int level : vector_of<std::int32_t>(key::levels(), format.subcarriers(),
                                                       pmt::is_s32vector, "s32vector")) {
            require_range("'levels'", level, format.bit_loaded() ? 0 : loading::coded_bits, top);
            load.levels.push_back(std::uint8_t(level));
        }
        if (format.has_long_code()) {
            if (const auto rate = whole(key::code_rate(), loading::highest_code_rate))
                load.code_rates = { int(rate) };
            if (format.bit_loaded() && find(key::groups()))
                read_groups(format, load);
            require(load.is_valid(top) && load.suits(true),
                    "the long code needs a 'code_rate', and no level of 1");
            require(load.parity % 2 == 0 && load.parity <= loading::most_long_parity,
                    "the long code needs an even 'parity' of at most ", loading::most_long_parity);
        }
        return load;
    }

    double real(const pmt::pmt_t& name, double most) const
    {
        const pmt::pmt_t value = at(name);
        require(pmt::is_real(value), "'", name, "' must be a real number");
        require_range(text("'", name, "'"), pmt::to_double(value), 0, most);
        return pmt::to_double(value);
    }
};

} // namespace

frame_number parse_frame_number(const pmt::pmt_t& value)
{
    return frame_number(whole_number(value, key::frame(), ~frame_number(0)));
}

void read_loading_tag(const frame_format& format, const pmt::pmt_t& name, const pmt::pmt_t& value,
                      loading& load)
{
    if (format.has_outer_code() && pmt::eq(name, key::plan()))
        load = field_reader{ value }.load(format);
    else if (format.mcs() && !format.has_outer_code() && pmt::eq(name, key::level()))
        load = parse_level(value);
}

void parity_inbox::put(const pmt::pmt_t& ack)
{
    const field_reader fields{ ack };
    if (!fields.find(key::strain()))
        return;
    const double parity_used = fields.real(key::strain(), recovery::failed);
    const frame_number frame = fields.frame();
    if (d_waiting.size() == 256)
        d_waiting.pop_front();
    if (d_waiting.empty() || d_waiting.back().first != frame)
        d_waiting.emplace_back(frame, 0);
    d_waiting.back().second = std::max(d_waiting.back().second, parity_used);
}

void parity_inbox::apply(frame_number sounded, coordinator& planner)
{
    constexpr frame_number frames_back = 3;
    for (; !d_waiting.empty() && frame_number(sounded - d_waiting[0].first) >= frames_back;
         d_waiting.pop_front())
        planner.note_parity_used(d_waiting[0].first, d_waiting[0].second);
}

pmt::pmt_t feedback_message(const frame_format& format, const frame_plan& plan)
{
    std::vector<std::int32_t> indices;
    std::vector<double> phases, rates;
    std::vector<complex> weights, ramps;
    for (const auto& subcarrier : plan.subcarriers) {
        for (int user = 0; user < format.users(); ++user) {
            indices.push_back(subcarrier.indices[user]);
            phases.push_back(plan.custom ? std::arg(subcarrier.weights[user])
                                         : format.book()->phase(user, subcarrier.indices[user]));
            if (plan.custom)
                weights.push_back(subcarrier.weights[user]);
            if (plan.ramped)
                ramps.push_back(subcarrier.ramps[user]);
        }
        if (format.bit_loaded())
            rates.push_back(subcarrier.rate);
    }
    pmt::pmt_t more = loading_entries(format, plan.load(format));
    if (format.bit_loaded())
        more = dictionary({ { key::rates(), rates } }, more);
    if (plan.custom)
        more = dictionary({ { key::weights(), weights } }, more);
    if (plan.ramped)
        more = dictionary({ { key::ramps(), ramps } }, more);
    return dictionary({ { key::frame(), plan.frame },
                        { key::indices(), indices },
                        { key::level(), plan.subcarriers[0].level.value_or(0) },
                        { key::stale(), plan.stale },
                        { key::bits(), format.book()->bits() },
                        { key::phases(), phases },
                        { key::rate(), plan.rate },
                        { key::sounded(), plan.sounded } },
                      more);
}

frame_plan parse_feedback(const frame_format& format, const pmt::pmt_t& message)
{
    const field_reader fields{ message };
    const std::size_t users = format.users(), count = format.subcarriers() * users;
    frame_plan result(format, fields.frame());
    const auto indices =
        fields.vector_of<std::int32_t>(key::indices(), count, pmt::is_s32vector, "s32vector");
    for (std::size_t k = 0; k < count; ++k) {
        require_range("'indices'", indices[k], 0, format.book()->size(int(k % users)) - 1);
        result.subcarriers[k / users].indices[k % users] = indices[k];
    }
    for (int subcarrier = 0; subcarrier < format.subcarriers(); ++subcarrier)
        result.precode(format, subcarrier, result.subcarriers[subcarrier].indices);
    const auto read = [&](const pmt::pmt_t& name, auto subcarrier_plan::*values) {
        if (!fields.find(name))
            return false;
        const auto found = fields.complexes(name, count, 1 + 2e-6);
        for (std::size_t k = 0; k < count; ++k)
            (result.subcarriers[k / users].*values)[k % users] = sample(found[k]);
        return true;
    };
    result.custom = read(key::weights(), &subcarrier_plan::weights);
    result.ramped = read(key::ramps(), &subcarrier_plan::ramps);
    if (const pmt::pmt_t sounded = fields.find(key::sounded()))
        result.sounded = parse_frame_number(sounded);
    if (format.has_outer_code())
        result.set_load(fields.load(format));
    return result;
}

pmt::pmt_t assignment_message(const frame_format& format, const frame_plan& plan)
{
    return dictionary(
        { { key::frame(), plan.frame },
          { key::active(), int(plan.active) },
          { key::coefficients(), coefficient_vector(plan.equations, format.users()) } });
}

frame_plan parse_assignment(const frame_format& format, const pmt::pmt_t& message)
{
    const field_reader fields{ message };
    frame_plan result(format, fields.frame());
    result.active = fields.active(format);
    result.equations = fields.equations(format.subcarriers() * format.relays(), format.users());
    return result;
}

pmt::pmt_t report_message(int relay, const reception& sounded, bool precoding)
{
    std::vector<complex> origins;
    for (const auto& origin : sounded.channel.origins)
        origins.emplace_back(origin.position, origin.frequency);
    return dictionary({ { key::frame(), sounded.frame },
                        { key::relay(), relay },
                        { key::active(), int(sounded.channel.active) },
                        { key::channel(), sounded.channel.gains },
                        { key::noise(), sounded.channel.noise },
                        { key::variance(), sounded.channel.variance },
                        { key::lag(), sounded.channel.lag },
                        { key::origins(), origins },
                        { key::unprecoded(), int(!precoding) } });
}

report parse_report(const frame_format& format, const pmt::pmt_t& message)
{
    const field_reader fields{ message };
    report result{ fields.frame(),
                   int(fields.whole(key::relay(), format.relays() - 1)),
                   { fields.complexes(key::channel(),
                                      format.subcarriers() * format.antennas() * format.users(),
                                      max_reported),
                     fields.real(key::noise(), max_reported), fields.active(format) } };
    // A relay of plain symbols says nothing that a predictor needs.
    const pmt::pmt_t origins = fields.find(key::origins());
    if (!origins || !pmt::is_c64vector(origins) || !pmt::length(origins))
        return result;
    result.channel.variance = fields.real(key::variance(), max_reported);
    result.channel.lag = fields.real(key::lag(), 1e9);
    for (const complex origin : fields.complexes(key::origins(), format.antennas(), 1e18))
        result.channel.origins.push_back({ origin.real(), origin.imag() });
    return result;
}

pmt::pmt_t equation_message(const frame_format& format, int relay, const reception& received,
                            const equation_frame& decoded, const std::vector<complex>& alphas)
{
    const channel_estimate& channel = received.channel;
    double power = 0;
    for (const complex gain : channel.gains)
        power += std::norm(gain) / double(channel.gains.size());
    const double snr = channel.active ? power / channel.noise : 0;
    std::vector<double> offsets;
    for (const arrival& user : received.arrivals)
        offsets.push_back(user.heard ? user.frequency / (2 * pi) : 0);
    offsets.resize(format.users());
    return dictionary({ { key::frame(), decoded.frame },
                        { key::relay(), relay },
                        { key::coefficients(), coefficient_vector(decoded.a, format.users()) },
                        { key::rate(), decoded.rates },
                        { key::level(), decoded.load.level(0) },
                        { key::alpha(), alphas },
                        { key::channel(), channel.gains },
                        { key::noise(), channel.noise },
                        { key::active(), int(channel.active) },
                        { key::carrier_offset(), offsets },
                        { key::snr_db(), std::max(10 * std::log10(snr), -max_snr_db) } },
                      loading_entries(format, decoded.load));
}

void parse_equation(const frame_format& format, const pmt::pmt_t& message, equation_frame& out)
{
    const field_reader fields{ message };
    const frame_number frame = fields.frame();
    auto rates =
        fields.vector_of<double>(key::rate(), format.rbs(), pmt::is_f64vector, "f64vector");
    for (const double rate : rates)
        require_range("'rate'", rate, 0, 1000);
    if (format.mcs())
        out.load =
            format.has_outer_code() ? fields.load(format) : parse_level(fields.at(key::level()));
    out.a = fields.equations(format.rbs(), format.users());
    out.frame = frame;
    out.relay = fields.find(key::relay()) ? int(fields.whole(key::relay(), max_relays - 1)) : 0;
    out.rates = std::move(rates);
}

} // namespace gr::cof
