// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

// The per-sample kernels, built once for each instruction set from kernel_body.h. Only
// plain data crosses this interface: an inline function that the AVX2 file shared with
// the others could be linked in its AVX2 form and run on a processor without it.

namespace gr::cof {

//! Single precision keeps the encoder's tie breaker up to this |a|^2. The decoder has none, and its
//! reduction is exact in any ring of up to this width.
constexpr int max_kernel_ring_size = 1024, max_kernel_ring_width = 1024;

//! What a kernel needs to know of a code with 4 complex dimensions.
struct code_constants {
    float modulus[2];
    float width, height, shear; //!< see ring
    float tie_breaker[8];
    float scale;     //!< from lattice units to unit power
    float offset[8]; //!< added after the reduction modulo the coarse lattice
};

//! Points are interleaved real and imaginary parts. Counts are in codewords.
struct lattice_kernels {
    void (*nearest)(const float* in, float* out, std::size_t count);

    //! \p dither is null, or has one vector a codeword, already divided by the modulus.
    void (*encode)(const code_constants& code, const std::uint16_t* in, const float* dither,
                   float* out, std::size_t count);

    //! Quantises gain * in - offset - dither. \p dither is null, or has one vector a codeword.
    void (*decode)(const code_constants& code, const float* in, const float* gain,
                   const float* offset, const float* dither, std::uint16_t* out, std::size_t count);
};

constexpr std::size_t scan_batch = 32;

//! Lattices with the basis {(1, 0), (z, height)}, one in each place.
struct pair_batch {
    double re[scan_batch], im[scan_batch], height_squared[scan_batch];
    double shortest[4][scan_batch]; //!< the result: two coefficients, in real and imaginary parts
};

constexpr std::size_t leech_batch = 8;

//! Points in the order of the Golay array's places, each coordinate taken into [-4, 4].
struct leech_ranking {
    float x[24][leech_batch];
    //! The result: the nearest of the 256 classes of leech.cc, and by how much the next is farther.
    float best[leech_batch], margin[leech_batch];
};

//! An LLR of one nat, as a byte. A positive one speaks for the bit 0.
constexpr int llr_steps = 8;
//! The lanes of the widest vector and of the portable one, and the most bits in one check.
constexpr int ldpc_lanes = 32, portable_ldpc_lanes = 8, ldpc_degree = 19;

//! One circulant of a parity-check matrix: check k of its layer has the bit (k + shift) mod Z.
struct ldpc_edge {
    int column, shift;
};

struct ldpc_state {
    int lifting, layers;
    int checked_layers; //!< decoding ends when the first so many are satisfied
    const int* degrees; //!< of each layer
    const ldpc_edge* edges;
    //! Each column's LLRs are \p stride apart. They go on cyclically for a vector, and there is
    //! room for as many again, and a vector, on each side.
    std::int8_t* posteriors;
    int stride;
    std::int8_t* messages; //!< zeros: for each edge, Z and a vector
};

//! Returns whether the checks hold, after at most so many iterations.
using ldpc_kernel = bool (*)(const ldpc_state& state, int iterations);
//! Takes one check at a time, and gives the same bytes as the kernels.
bool plain_min_sum(const ldpc_state& state, int iterations);

struct kernel_set {
    const char* name;
    lattice_kernels e8, cubic;

    /*!
     * Gauss reduction of the lattices with basis {(1, 0), (z * turn[k], height)}.
     * heights[k] becomes height over the squared length of the shortest vector. The
     * arrays are padded to a multiple of scan_batch.
     */
    void (*scan)(const double* z, double height, const double* phasor_re, const double* phasor_im,
                 double* heights, std::size_t count);

    //! Gauss reduction across channels, which keeps the shortest vector.
    void (*reduce)(pair_batch& batch);

    void (*rank_leech)(leech_ranking& batch);

    //! The largest magnitude; not finite if any value is not.
    float (*peak)(const float* in, std::size_t count);

    //! For a lifting of at least its lanes.
    ldpc_kernel min_sum;
};

extern const kernel_set portable_kernels, avx2_kernels;
const kernel_set& active_kernels();

} // namespace gr::cof
