// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice_encoder.h>

#include "messages.h"
#include "scheduling.h"

#include <algorithm>

namespace gr::cof {
namespace {

//! Walks a stream frame by frame, since a codeword's dither depends on its frame's number.
template <typename Interface, typename In, typename Out>
class codeword_block : public Interface
{
public:
    codeword_block(const char* name, frame_format::sptr format, int user)
        : gr::sync_block(name, ports<In>(), ports<Out>()),
          d_format(present(std::move(format), "frame")),
          d_user(user)
    {
        require_range("user", user, 0, d_format->users() - 1);
        this->set_output_multiple(d_format->code()->dimension());
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const int n = d_format->code()->dimension(), length = d_format->length();
        const std::uint64_t start = this->nitems_read(0);
        this->get_tags_in_window(d_tags, 0, 0, count);
        auto tag = d_tags.begin();
        for (int done = 0; done < count;) {
            const int offset = int((start + done) % length);
            if (offset == 0)
                d_frame = start + done == 0 ? 0 : d_frame + 1;
            if (offset == 0 && d_format->has_outer_code())
                d_load = first_loading(*d_format);
            for (; tag != d_tags.end() && tag->offset <= start + done; ++tag)
                if (tag->offset == start + done && offset == 0)
                    read_tag(*tag);
            const int stretch = d_format->bit_loaded() ? d_format->symbols() : length,
                      subcarrier = offset / stretch,
                      run = std::min(count - done, stretch - offset % stretch);
            Out* out = static_cast<Out*>(outputs[0]) + done;
            if (d_load.is_off(subcarrier))
                std::fill_n(out, run, Out());
            else
                convert(*d_format->code(d_load.level(subcarrier)),
                        static_cast<const In*>(inputs[0]) + done, out, run / n,
                        d_format->position(d_frame) + offset / n);
            done += run;
        }
        return count;
    }

private:
    void convert(const lattice_code& code, const In* in, Out* out, std::size_t count,
                 std::uint64_t position) const
    {
        if constexpr (std::is_same_v<In, digit>) {
            code.encode(in, out, count, d_user, position);
        } else {
            coefficients alone;
            alone[d_user] = { 1, 0 };
            code.decode(in, out, count, 1, alone, position);
        }
    }
    void read_tag(const gr::tag_t& tag)
    {
        d_bad_tags.guard(*this->d_logger, "tag", [&] {
            if (pmt::eq(tag.key, key::frame()))
                d_frame = parse_frame_number(tag.value);
            read_loading_tag(*d_format, tag.key, tag.value, d_load);
        });
    }

    const frame_format::sptr d_format;
    const int d_user;
    loading d_load = first_loading(*d_format);
    frame_number d_frame = 0;
    std::vector<gr::tag_t> d_tags;
    trouble d_bad_tags;
};

} // namespace

lattice_encoder::sptr lattice_encoder::make(frame_format::sptr frame, int user)
{
    return gnuradio::make_block_sptr<codeword_block<lattice_encoder, digit, sample>>(
        "cof_lattice_encoder", std::move(frame), user);
}

lattice_decoder::sptr lattice_decoder::make(frame_format::sptr frame, int user)
{
    require(!frame || !frame->has_long_code(),
            "frame has the long code, which needs the noise level; decode it with a relay");
    return gnuradio::make_block_sptr<codeword_block<lattice_decoder, sample, digit>>(
        "cof_lattice_decoder", std::move(frame), user);
}

} // namespace gr::cof
