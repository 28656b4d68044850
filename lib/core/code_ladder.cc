// SPDX-License-Identifier: GPL-3.0-or-later
#include "code_ladder.h"

#include "require.h"

#include <algorithm>

namespace gr::cof {

const lattice_code::sptr& code_ladder::at(int level) const
{
    require_range("level", level, 1, max_level);
    std::call_once(d_made[level], [&] {
        const std::int64_t size = 1 << level / 2;
        d_codes[level] = std::make_shared<lattice_code>(d_model->fine_lattice(),
                                                        gaussian{ size, level % 2 * size },
                                                        d_model->offset(), d_model->seed());
    });
    return d_codes[level];
}

int code_ladder::best_level(double computation_rate, int words) const
{
    const lattice::shell& nearest = d_model->fine_lattice()->first_shell();
    int best = 1;
    double most = 0;
    for (int level = std::min(int(computation_rate), max_level); level > most; --level) {
        const double noise = std::exp2(-computation_rate) / std::pow(at(level)->scale(), 2);
        const double wrong = nearest.count * std::erfc(std::sqrt(nearest.norm / (4 * noise))) / 2;
        if (const double goodput = level * std::exp(-words * wrong); goodput > most)
            most = goodput, best = level;
    }
    return best;
}

} // namespace gr::cof
