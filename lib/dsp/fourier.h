// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/types.h>
#include <gnuradio/fft/fft.h>

#include <fftw3.h>
#include <map>
#include <volk/volk_alloc.hh>

namespace gr::cof {

//! FFTW, without gr::fft's wisdom file: that needs a HOME to write in, and a timed plan.
class transform_plan
{
public:
    transform_plan(int size, bool forward) : d_in(size), d_out(size)
    {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        d_plan = fftwf_plan_dft_1d(size, reinterpret_cast<fftwf_complex*>(d_in.data()),
                                   reinterpret_cast<fftwf_complex*>(d_out.data()),
                                   forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    transform_plan(const transform_plan&) = delete;
    ~transform_plan()
    {
        const std::scoped_lock lock(gr::fft::planner::mutex());
        fftwf_destroy_plan(d_plan);
    }

    sample* get_inbuf() { return d_in.data(); }
    const sample* get_outbuf() const { return d_out.data(); }
    void execute() { fftwf_execute(d_plan); }

private:
    volk::vector<sample> d_in, d_out;
    fftwf_plan d_plan;
};

//! This thread's transform of one size. Planning is slow, and a plan's buffers cannot be shared.
template <bool forward>
transform_plan& fourier(int size)
{
    thread_local std::map<int, transform_plan> plans;
    return plans.try_emplace(size, size, forward).first->second;
}

} // namespace gr::cof
