// SPDX-License-Identifier: GPL-3.0-or-later
#include "outer_code.h"

#include "require.h"

#include <algorithm>
#include <memory>
#include <mutex>

extern "C" {
#include <gnuradio/fec/rs.h>
}

namespace gr::cof {
namespace {

void* codec(int parity)
{
    static std::mutex guard;
    static std::shared_ptr<void> made[outer_code::most_parity + 1];
    const std::lock_guard lock(guard);
    if (!made[parity])
        made[parity].reset(init_rs_char(8, 0x11d, 1, 1, parity), free_rs_char);
    return made[parity].get();
}

} // namespace

outer_code::outer_code(std::size_t bytes, int parity)
    : d_bytes(bytes), d_words(codewords(bytes)), d_parity(parity)
{
    require_range("parity", parity, 0, most_parity);
}

std::size_t outer_code::capacity() const
{
    return d_words && length(d_words - 1) > d_parity ? d_bytes - d_words * d_parity : 0;
}

byte_string outer_code::encode(byte_string data) const
{
    require(data.size() <= capacity(), "data must fit the frame's ", capacity(), " bytes");
    data.resize(capacity());
    byte_string coded(d_bytes);
    const std::uint8_t* next = data.data();
    for (std::size_t word = 0; word < d_words && capacity(); ++word) {
        std::uint8_t block[longest] = {};
        const int size = length(word), first = longest - size;
        std::copy_n(next, size - d_parity, block + first);
        next += size - d_parity;
        if (d_parity)
            encode_rs_char(codec(d_parity), block, block + longest - d_parity);
        for (int k = 0; k < size; ++k)
            coded[word + k * d_words] = block[first + k];
    }
    return coded;
}

recovery outer_code::decode(const byte_string& coded, const std::vector<erasure>& erasures) const
{
    if (!capacity())
        return {};
    recovery result{ byte_string(), 0 };
    for (std::size_t word = 0; word < d_words; ++word) {
        const int size = length(word), first = longest - size;
        std::uint8_t block[longest];
        int used = -1, tried = -1;
        for (const int erasing : { int(erased), int(unreliable), erased + 1 }) {
            int places[longest], erased = 0;
            std::fill_n(block, first, 0);
            for (int k = 0; k < size; ++k) {
                block[first + k] = coded[word + k * d_words];
                if (erasures[word + k * d_words] >= erasing)
                    places[erased++] = first + k;
            }
            // With no parity to spare, any bytes would pass for a codeword.
            if (erased == tried || (erased && erased > d_parity - 4))
                continue;
            tried = erased;
            const int mended =
                d_parity ? decode_rs_char(codec(d_parity), block, places, erased) : 0;
            const int spent = 2 * std::max(mended, erased) - erased;
            if (mended >= 0 && spent <= d_parity && std::count(block, block + first, 0) == first) {
                used = spent;
                break;
            }
        }
        if (used < 0)
            return {};
        result.parity_used = std::max(result.parity_used, double(used) / std::max(d_parity, 1));
        result.data->insert(result.data->end(), block + first, block + longest - d_parity);
    }
    return result;
}

} // namespace gr::cof
