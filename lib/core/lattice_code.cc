// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cof/lattice_code.h>

#include "interrupt.h"
#include "kernels.h"
#include "random.h"
#include "require.h"

#include <algorithm>
#include <numeric>

namespace gr::cof {
namespace {

constexpr double max_exact_words = 1 << 20;
constexpr std::size_t estimate_symbols = 1 << 19;

//! A power of two, so that the sequence runs on when positions wrap.
constexpr std::size_t dither_period = 4096;
constexpr std::size_t dither_chunk = 64;

//! Samples beyond this are noise, and would overflow the quantisers' integers.
constexpr double max_coordinate = 1e7;

void times_matrix(const complex* row, const std::vector<complex>& matrix, int n, complex* out)
{
    std::fill_n(out, n, complex());
    for (int j = 0; j < n; ++j)
        for (int k = 0; k < n; ++k)
            out[k] += row[j] * matrix[j * n + k];
}

//! Each user's offset is the same, so an equation has this multiple of it.
complex sum_of(const coefficients& a)
{
    return std::accumulate(a.begin(), a.end(), gaussian()).value();
}

const float* floats(const sample* x) { return reinterpret_cast<const float*>(x); }

//! Calls step(first, count) on runs of codewords that stay within one dither period.
template <typename Step>
void each_run(std::size_t count, bool dithered, std::uint64_t position, Step step)
{
    for (std::size_t done = 0; done < count;) {
        const std::size_t room = dithered ? dither_chunk - (position + done) % dither_chunk : count;
        const std::size_t run = std::min(room, count - done);
        step(done, run);
        done += run;
    }
}

} // namespace

lattice_code::lattice_code(lattice::sptr fine, gaussian modulus, code_offset offset,
                           std::uint64_t seed)
    : d_lattice(std::move(fine)), d_ring(modulus), d_offset(offset), d_seed(seed)
{
    require(d_lattice != nullptr, "lattice is missing");
    d_tie_breaker = d_lattice->tie_breaker();
    for (auto& value : d_tie_breaker)
        value /= d_ring.size();
    if (offset == code_offset::dither)
        make_dither();
    measure_power();

    if (d_lattice->kernels() && d_ring.width() <= max_kernel_ring_width) {
        code_constants constants{ { float(modulus.re), float(modulus.im) },
                                  float(d_ring.width()),
                                  float(d_ring.height()),
                                  float(d_ring.shear()),
                                  {},
                                  float(d_scale),
                                  {} };
        std::copy_n(reinterpret_cast<const double*>(d_tie_breaker.data()), 8,
                    constants.tie_breaker);
        std::copy_n(reinterpret_cast<const double*>(d_centring.data()), 8, constants.offset);
        d_constants = std::make_shared<code_constants>(constants);
    }
}

double lattice_code::energy() const
{
    return 1 / (d_scale * d_scale * std::pow(d_lattice->volume(), 1.0 / dimension()));
}

// Dithers are stored divided by the modulus, each uniform over a cell of the lattice.
void lattice_code::make_dither()
{
    const int n = dimension();
    random_stream random(purpose::dither, { d_seed });
    d_dither.resize(max_users * dither_period * n);
    complex weights[lattice::max_dimension], point[lattice::max_dimension];
    for (auto out = d_dither.begin(); out != d_dither.end(); out += n) {
        for (int k = 0; k < n; ++k)
            weights[k] = { random.uniform() - 0.5, random.uniform() - 0.5 };
        times_matrix(weights, d_lattice->generator(), n, point);
        std::copy_n(point, n, out);
    }
}

const sample* lattice_code::dither_at(int user, std::uint64_t position) const
{
    if (d_dither.empty())
        return nullptr;
    return &d_dither[(user * dither_period + position % dither_period) * dimension()];
}

void lattice_code::measure_power()
{
    const int n = dimension(), size = d_ring.size();
    const double words = std::pow(size, n);
    const bool exact = words <= max_exact_words && d_dither.empty();
    const std::size_t count = exact ? std::size_t(std::llround(words)) : estimate_symbols / n;

    random_stream random(purpose::energy, { 0 });
    std::vector<complex> mean(n);
    double energy = 0;
    digit message[lattice::max_dimension];
    complex word[lattice::max_dimension];
    for (std::size_t index = 0; index < count; ++index) {
        std::size_t rest = index;
        for (int k = 0; k < n; ++k, rest /= size)
            message[k] = digit(exact ? rest % size : random.below(size));
        shape(message, dither_at(index / dither_period % max_users, index), word);
        for (int k = 0; k < n; ++k) {
            mean[k] += word[k] / double(count);
            energy += std::norm(word[k]) / double(count);
        }
    }
    d_centring.resize(n);
    if (d_offset == code_offset::centred)
        for (int k = 0; k < n; ++k) {
            d_centring[k] = -mean[k];
            energy -= std::norm(mean[k]);
        }
    d_scale = std::sqrt(n / energy);
}

void lattice_code::shape(const digit* in, const sample* dither, complex* out) const
{
    const int n = dimension();
    const gaussian modulus = d_ring.modulus();
    complex work[lattice::max_dimension];
    for (int k = 0; k < n; ++k)
        work[k] =
            ((d_ring.from_digit(in[k]) % modulus) * modulus.conj()).value() / double(d_ring.size());
    times_matrix(work, d_lattice->generator(), n, out);
    for (int k = 0; k < n; ++k) {
        if (dither)
            out[k] += complex(dither[k]);
        work[k] = out[k] + d_tie_breaker[k];
    }
    d_lattice->nearest(work, work, 1);
    for (int k = 0; k < n; ++k)
        out[k] = (out[k] - work[k]) * modulus.value();
}

void lattice_code::encode(const digit* in, sample* out, std::size_t count, int user,
                          std::uint64_t position) const
{
    require_range("user", user, 0, max_users - 1);
    const int n = dimension();
    if (d_constants && d_ring.size() <= max_kernel_ring_size)
        return each_run(
            count, !d_dither.empty(), position, [&](std::size_t first, std::size_t run) {
                d_lattice->kernels()->encode(*d_constants, in + first * n,
                                             floats(dither_at(user, position + first)),
                                             reinterpret_cast<float*>(out + first * n), run);
            });
    complex word[lattice::max_dimension];
    for (std::size_t index = 0; index < count; ++index, in += n, out += n) {
        check_interrupt_at(index + 1);
        shape(in, dither_at(user, position + index), word);
        for (int k = 0; k < n; ++k)
            out[k] = sample((word[k] + d_centring[k]) * d_scale);
    }
}

void lattice_code::combined_dither(const coefficients& a, std::uint64_t position, std::size_t count,
                                   sample* out) const
{
    const std::size_t length = count * dimension();
    std::fill_n(out, length, sample());
    for (int user = 0; user < max_users; ++user) {
        if (a[user].is_zero())
            continue;
        const sample weight((a[user] * d_ring.modulus()).value());
        const sample* dither = dither_at(user, position);
        for (std::size_t k = 0; k < length; ++k)
            out[k] += weight * dither[k];
    }
}

void lattice_code::scaled_points(const sample* in, sample* out, std::size_t count, complex alpha,
                                 const coefficients& a, std::uint64_t position) const
{
    const int n = dimension();
    const complex gain = alpha / d_scale, offsets = sum_of(a);
    each_run(count, !d_dither.empty(), position, [&](std::size_t first, std::size_t run) {
        if (d_dither.empty())
            std::fill_n(out + first * n, run * n, sample());
        else
            combined_dither(a, position + first, run, out + first * n);
        for (std::size_t word = first; word < first + run; ++word)
            for (int k = 0; k < n; ++k) {
                const std::size_t at = word * n + k;
                out[at] = sample(gain * complex(in[at]) - offsets * d_centring[k]) - out[at];
            }
    });
}

void lattice_code::decode(const sample* in, digit* out, std::size_t count, complex alpha,
                          const coefficients& a, std::uint64_t position) const
{
    const int n = dimension();
    if (d_constants) {
        sample offset[4];
        for (int k = 0; k < 4; ++k)
            offset[k] = sum_of(a) * d_centring[k];
        const sample gain(alpha / d_scale);
        float dither[8 * dither_chunk];
        const bool dithered = !d_dither.empty();
        return each_run(count, dithered, position, [&](std::size_t first, std::size_t run) {
            if (dithered)
                combined_dither(a, position + first, run, reinterpret_cast<sample*>(dither));
            d_lattice->kernels()->decode(*d_constants, floats(in + first * n), floats(&gain),
                                         floats(offset), dithered ? dither : nullptr,
                                         out + first * n, run);
        });
    }
    sample scaled[lattice::max_dimension];
    complex point[lattice::max_dimension], coordinates[lattice::max_dimension];
    for (std::size_t index = 0; index < count; ++index, in += n, out += n) {
        check_interrupt_at(index + 1);
        scaled_points(in, scaled, 1, alpha, a, position + index);
        for (int k = 0; k < n; ++k)
            point[k] =
                std::norm(scaled[k]) < max_coordinate * max_coordinate ? complex(scaled[k]) : 0;
        d_lattice->nearest(point, point, 1);
        times_matrix(point, d_lattice->inverse_generator(), n, coordinates);
        for (int k = 0; k < n; ++k)
            out[k] = d_ring.to_digit(gaussian::nearest(coordinates[k]));
    }
}

} // namespace gr::cof
