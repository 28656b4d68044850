// SPDX-License-Identifier: GPL-3.0-or-later
#include "samples.h"

#include "core/kernels.h"

#include <volk/volk.h>

namespace gr::cof {

void multiply(sample* values, const sample* factors, std::size_t count)
{
    volk_32fc_x2_multiply_32fc_u(values, values, factors, unsigned(count));
}

sample dot_product(const sample* a, const sample* b, std::size_t count)
{
    sample sum;
    volk_32fc_x2_dot_prod_32fc_u(&sum, a, b, unsigned(count));
    return sum;
}

sample correlate(const sample* a, const sample* b, std::size_t count)
{
    sample sum;
    volk_32fc_x2_conjugate_dot_prod_32fc_u(&sum, a, b, unsigned(count));
    return sum;
}

bool is_damaged(const sample* in, std::size_t count, double amplitude)
{
    return !(peak(in, count) <= 1000 * amplitude);
}

float peak(const sample* in, std::size_t count)
{
    return active_kernels().peak(reinterpret_cast<const float*>(in), 2 * count);
}

} // namespace gr::cof
