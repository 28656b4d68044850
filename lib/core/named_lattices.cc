// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice.h>

#include "coset_lattices.h"
#include "kernels.h"
#include "quantisers.h"
#include "require.h"

#include <algorithm>

namespace gr::cof {
namespace {

template <typename Shape>
class tuned_lattice : public pointwise_lattice
{
public:
    tuned_lattice(const char* name, const lattice_kernels& kernels, shell shortest)
        : pointwise_lattice(name, basis(), shortest), d_kernels(kernels)
    {
    }

    void decode(const double* x, double* out) const override
    {
        double point[8];
        std::copy_n(x, 8, point);
        Shape::nearest(point);
        std::copy_n(point, 8, out);
    }

    // Its product with each facet's normal is from 1/64 to 37/64 of the facets' spacing.
    std::vector<complex> tie_breaker() const override
    {
        std::vector<complex> direction = { { 1, 2 }, { 3, 4 }, { 5, 6 }, { 7, 30 } };
        for (auto& value : direction)
            value /= 64;
        return direction;
    }

    const lattice_kernels* kernels() const override { return &d_kernels; }

private:
    static std::vector<complex> basis()
    {
        std::vector<complex> rows(16);
        for (int k = 0; k < 4; ++k) {
            rows[5 * k] = 1;
            Shape::to_point(reinterpret_cast<double*>(&rows[4 * k]));
        }
        return rows;
    }

    const lattice_kernels& d_kernels;
};

} // namespace

std::vector<std::string> lattice::names() { return { "e8", "cubic", "d4", "bw16", "leech" }; }

lattice::sptr lattice::make(const std::string& name)
{
    if (name == "e8")
        return std::make_shared<tuned_lattice<e8_shape>>("e8", active_kernels().e8,
                                                         shell{ 2, 240 });
    if (name == "cubic")
        return std::make_shared<tuned_lattice<cubic_shape>>("cubic", active_kernels().cubic,
                                                            shell{ 1, 16 });
    if (name == long_code_name) // what is left of it, once its binary code is decoded, is 2Z[i]
        return std::make_shared<tuned_lattice<cubic_shape>>(long_code_name, active_kernels().cubic,
                                                            shell{ 4, 16 });
    if (name == "d4")
        return make_d4();
    if (name == "bw16")
        return make_barnes_wall();
    if (name == "leech")
        return make_leech();
    refuse("lattice '", name, "' is unknown");
}

} // namespace gr::cof
