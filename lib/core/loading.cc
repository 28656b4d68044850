// SPDX-License-Identifier: GPL-3.0-or-later
#include "loading.h"

namespace gr::cof {
namespace {

//! No parity is one of these. They say that the parity follows, and one code rate or groups.
constexpr int has_code_rate = 255, has_groups = 254;
constexpr int level_bits = 4, count_bits = 4, rate_bits = 6, relay_bits = 4;

int bits_for(std::size_t values)
{
    return values > 1 ? 32 - __builtin_clz(unsigned(values - 1)) : 0;
}

//! The users up to the last that has a part in a system.
int users_in(const std::vector<class_system>& systems)
{
    unsigned all = 0;
    for (const class_system& system : systems)
        for (const wanted_equation& wanted : system)
            all |= wanted.residues;
    return (bits_for(all + 1) + 1) / 2;
}

void read_groups(loading& self, bit_reader& reader)
{
    self.code_rates.resize(reader.take(count_bits));
    for (int& rate : self.code_rates)
        reader(rate, rate_bits);
    self.groups.assign(self.levels.size(), 0);
    if (self.code_rates.size() > 1)
        code_row(reader, self.groups, bits_for(self.code_rates.size()));
    const int users = std::min(int(reader.take(count_bits)), max_users);
    self.systems.resize(users ? self.code_rates.size() : 0);
    for (class_system& system : self.systems) {
        system.resize(reader.take(count_bits));
        for (wanted_equation& wanted : system) {
            reader(wanted.relay, relay_bits);
            reader(wanted.residues, 2 * users);
        }
    }
}

void write_groups(const loading& self, bit_writer& writer)
{
    writer(self.code_rates.size(), count_bits);
    for (const int rate : self.code_rates)
        writer(rate, rate_bits);
    if (self.code_rates.size() > 1)
        code_row(writer, self.groups, bits_for(self.code_rates.size()));
    const int users = users_in(self.systems);
    writer(users, count_bits);
    for (std::size_t group = 0; users && group < self.systems.size(); ++group) {
        writer(self.systems[group].size(), count_bits);
        for (const wanted_equation& wanted : self.systems[group]) {
            writer(wanted.relay, relay_bits);
            writer(wanted.residues, 2 * users);
        }
    }
}

} // namespace

int loading::subcarriers_on(int wanted) const
{
    int count = 0;
    for (int k = 0; k < int(levels.size()); ++k)
        if (levels[k] && group(k) == wanted)
            ++count;
    return count;
}

int loading::information(int group, int all) const
{
    const int count = subcarriers_on(group) * used_symbols(all) * code_rates[group] / rate_steps;
    return count < ldpc_code::least_information ? 0 : count;
}

int loading::information(int all) const
{
    int total = 0;
    for (int group = 0; group < int(code_rates.size()); ++group)
        total += information(group, all);
    return total;
}

std::size_t loading::bytes(int all) const
{
    if (!is_long())
        return std::size_t(bits()) * used_symbols(all) / 8;
    const std::size_t upper = bits() - coded_bits * subcarriers_on(), coded = information(all);
    return coded ? (upper * used_symbols(all) + coded_bits * coded) / 8 : 0;
}

void loading::each_field(const loading& self, bit_writer& writer)
{
    if (self.is_long())
        writer(self.groups.empty() ? has_code_rate : has_groups, 8);
    writer(self.parity, 8);
    if (self.is_long() && self.groups.empty())
        writer(self.code_rates[0], 8);
    else if (self.is_long())
        write_groups(self, writer);
    code_row(writer, self.levels, level_bits);
}

void loading::each_code_field(loading& self, bit_reader& reader)
{
    self = { std::move(self.levels), int(reader.take(8)), self.symbols };
    const int kind = self.parity;
    if (kind == has_code_rate || kind == has_groups)
        reader(self.parity, 8);
    if (kind == has_code_rate)
        self.code_rates = { int(reader.take(8)) };
    else if (kind == has_groups)
        read_groups(self, reader);
}

void loading::each_field(loading& self, bit_reader& reader)
{
    each_code_field(self, reader);
    code_row(reader, self.levels, level_bits);
}

byte_string loading::compact() const
{
    bit_writer writer;
    each_field(*this, writer);
    return writer.finish();
}

int loading::groups_for(const network& shape)
{
    const bool has_one_sender = shape.users == 1 || shape.scheme == access_scheme::tdma;
    if (shape.scheme == access_scheme::mmse || (has_one_sender && shape.relays == 1))
        return 1;
    if (shape.two_way || (shape.scheme == access_scheme::sic && shape.users == 2))
        return 2;
    return shape.users > 2 ? most_groups : 4;
}

int loading::longest_compact(int subcarriers, const network& shape, bool is_long_code)
{
    const int usual = 4 + subcarriers / 2, groups = groups_for(shape);
    if (!is_long_code || groups == 1)
        return usual;
    const int equations =
        shape.scheme == access_scheme::tdma ? 1 : std::min(shape.equations(), shape.users);
    const int each = rate_bits + count_bits + equations * (relay_bits + 2 * shape.users);
    return usual + (groups * each + subcarriers * bits_for(groups) + 7) / 8;
}

bool loading::is_valid(int top) const
{
    const auto fits = [&](int level) { return level <= top && !(is_long() && level == 1); };
    const auto is_rate = [](int rate) { return rate > 0 && rate <= highest_code_rate; };
    const auto is_group = [&](std::size_t group) { return group < code_rates.size(); };
    return parity >= 0 && parity <= outer_code::most_parity && code_rates.size() <= most_groups &&
           (groups.empty() ? code_rates.size() <= 1 : groups.size() == levels.size()) &&
           (systems.empty() || systems.size() == code_rates.size()) &&
           std::all_of(levels.begin(), levels.end(), fits) &&
           std::all_of(code_rates.begin(), code_rates.end(), is_rate) &&
           std::all_of(groups.begin(), groups.end(), is_group);
}

bool loading::suits(const network& shape) const
{
    for (const class_system& system : systems) {
        int slots[max_relays] = {};
        for (const auto [relay, residues] : system)
            if (relay < 0 || relay >= max_relays || ++slots[relay] > shape.slots() ||
                residues >> 2 * shape.users || !units_of(residues) ||
                residues != normalised(residues))
                return false;
    }
    return true;
}

} // namespace gr::cof
