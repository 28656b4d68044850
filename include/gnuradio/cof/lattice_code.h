// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cof/lattice.h>
#include <gnuradio/cof/ring.h>

namespace gr::cof {

struct code_constants;

enum class code_offset {
    centred, //!< subtract the codebook's mean
    none,
    dither //!< a seeded shift for each user and codeword
};

/*!
 * \brief The Voronoi code L / aL, scaled to unit mean power. Immutable.
 *
 * The digits u map to (uG + dither) mod aL, less the mean if centred. The map is
 * Z[i]-linear, so an integer combination of codewords decodes to the same combination of
 * digits. A position numbers a codeword in its stream, and selects its dither.
 */
class COF_API lattice_code
{
public:
    using sptr = std::shared_ptr<lattice_code>;

    lattice_code(lattice::sptr fine, gaussian modulus, code_offset offset = code_offset::centred,
                 std::uint64_t seed = 0);

    const lattice::sptr& fine_lattice() const { return d_lattice; }
    const ring& alphabet() const { return d_ring; }
    code_offset offset() const { return d_offset; }
    std::uint64_t seed() const { return d_seed; }
    int dimension() const { return d_lattice->dimension(); }

    //! Bits per complex symbol.
    double rate() const { return std::log2(d_ring.size()); }

    //! Mean energy per complex symbol before scaling, were the lattice of unit volume.
    double energy() const;

    //! The factor from lattice points to transmitted symbols.
    double scale() const { return d_scale; }

    //! Encodes \p count codewords. A digit past the ring's size counts as its residue.
    void encode(const digit* in, sample* out, std::size_t count, int user,
                std::uint64_t position) const;

    //! Decodes the equation \p a from \p count received codewords, scaled by \p alpha.
    void decode(const sample* in, digit* out, std::size_t count, complex alpha,
                const coefficients& a, std::uint64_t position) const;

    //! The points that decode() would quantise.
    void scaled_points(const sample* in, sample* out, std::size_t count, complex alpha,
                       const coefficients& a, std::uint64_t position) const;

private:
    //! The codeword in lattice units, before centring. \p dither may be null.
    void shape(const digit* in, const sample* dither, complex* out) const;
    void make_dither();
    void measure_power();
    const sample* dither_at(int user, std::uint64_t position) const;
    void combined_dither(const coefficients& a, std::uint64_t position, std::size_t count,
                         sample* out) const;

    lattice::sptr d_lattice;
    ring d_ring;
    code_offset d_offset;
    std::uint64_t d_seed;
    std::vector<complex> d_tie_breaker, d_centring;
    std::vector<sample> d_dither;
    double d_scale = 1;
    std::shared_ptr<const code_constants> d_constants; //!< null without a tuned path
};

} // namespace gr::cof
