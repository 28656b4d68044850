// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_code.h"

#include "require.h"

#include <algorithm>

namespace gr::cof {

using base_graph::core_rows, base_graph::punctured_columns;

int ldpc_code::standard_graph(int information, int length)
{
    const double rate = double(information) / length;
    const bool fits =
        information <= base_graph::second.information_columns * base_graph::largest_lifting;
    return information <= 292 || (information <= 3824 && rate <= 0.67) || (fits && rate <= 0.25)
               ? 2
               : 1;
}

//! The second graph spreads little information over fewer of its columns (5.2.2).
static int filled_columns(int graph, int information)
{
    if (graph == 1)
        return base_graph::first.information_columns;
    return information > 640 ? 10 : information > 560 ? 9 : information > 192 ? 8 : 6;
}

ldpc_code::ldpc_code(int information, int length, int graph)
    : d_graph(graph == 1 ? &base_graph::first : &base_graph::second),
      d_information(information),
      d_length(length)
{
    constexpr int longest = 1 << 20;
    require_range("information", information, least_information,
                  d_graph->information_columns * base_graph::largest_lifting);
    require_range("length", length, int(std::ceil(information / highest_rate)), longest);
    int set = 0;
    for (int index = 0; index < int(std::size(base_graph::lifting_bases)); ++index) {
        int lifting = base_graph::lifting_bases[index];
        while (lifting * filled_columns(graph, information) < information)
            lifting *= 2;
        if (lifting <= d_lifting) {
            d_lifting = lifting;
            set = index;
        }
    }

    const int parity = length - information + punctured_columns * d_lifting;
    const int layers = std::clamp((parity + d_lifting - 1) / d_lifting, core_rows, d_graph->rows);
    for (int row = 0; row < layers; ++row) {
        d_starts.push_back(int(d_edges.size()));
        for (const base_graph::entry& entry : d_graph->entries[row])
            d_edges.push_back({ entry.column, entry.shifts[set] % d_lifting });
        if (row > 0)
            d_edges.push_back({ d_graph->information_columns + row, 0 });
        if (row < core_rows - 1)
            d_edges.push_back({ d_graph->information_columns + row + 1, 0 });
        d_degrees.push_back(int(d_edges.size()) - d_starts.back());
    }
}

template <typename Visit>
void ldpc_code::each_run(Visit visit) const
{
    const int first = punctured_columns * d_lifting,
              parity = d_graph->information_columns * d_lifting;
    const int end = parity + d_graph->rows * d_lifting;
    for (int place = 0, variable = first; place < d_length;) {
        const int stop = variable < parity ? d_information : end;
        const int count =
            std::min({ d_lifting - variable % d_lifting, stop - variable, d_length - place });
        visit(variable, place, count);
        place += count;
        variable += count;
        variable = variable == end ? first : variable == d_information ? parity : variable;
    }
}

void ldpc_code::add_checks(const bit* variables, int layer, int first, int end,
                           bit* __restrict sums) const
{
    for (int index = 0; index < d_degrees[layer]; ++index) {
        const auto [column, shift] = d_edges[d_starts[layer] + index];
        if (column < first || column >= end)
            continue;
        const bit* bits = variables + column * d_lifting;
        const int rest = d_lifting - shift;
        for (int k = 0; k < rest; ++k)
            sums[k] ^= bits[k + shift];
        for (int k = 0; k < shift; ++k)
            sums[rest + k] ^= bits[k];
    }
}

void ldpc_code::solve(const bit* sums, int layer, int column, bit* variables) const
{
    const ldpc_edge* edge = &d_edges[d_starts[layer]];
    while (edge->column != column)
        ++edge;
    std::rotate_copy(sums, sums + d_lifting - edge->shift, sums + d_lifting,
                     variables + column * d_lifting);
}

// In the sum of the core's layers all parity cancels, but one layer's first column. From
// there on, each layer but the core's last brings one new column.
void ldpc_code::encode(const bit* information, bit* codeword) const
{
    const int layers = int(d_degrees.size());
    std::vector<bit> variables((d_graph->information_columns + layers) * d_lifting);
    std::copy_n(information, d_information, variables.begin());

    bit sums[core_rows][base_graph::largest_lifting] = {}, total[base_graph::largest_lifting] = {};
    for (int layer = 0; layer < core_rows; ++layer) {
        add_checks(variables.data(), layer, 0, d_graph->information_columns, sums[layer]);
        for (int k = 0; k < d_lifting; ++k)
            total[k] ^= sums[layer][k];
    }
    solve(total, d_graph->lone_row, d_graph->information_columns, variables.data());
    for (int layer = 0; layer < core_rows - 1; ++layer) {
        const int column = d_graph->information_columns + layer + 1;
        add_checks(variables.data(), layer, d_graph->information_columns, column, sums[layer]);
        solve(sums[layer], layer, column, variables.data());
    }
    for (int layer = core_rows; layer < layers; ++layer) {
        const int column = d_graph->information_columns + layer;
        add_checks(variables.data(), layer, 0, column, &variables[column * d_lifting]);
    }
    each_run([&](int variable, int place, int count) {
        std::copy_n(&variables[variable], count, codeword + place);
    });
}

// The second layer has only the first of the two columns that are not sent. The first has both.
void ldpc_code::information_of(const bit* codeword, bit* information) const
{
    const int columns = d_graph->information_columns + core_rows;
    std::vector<bit> variables(columns * d_lifting);
    each_run([&](int variable, int place, int count) {
        if (variable < columns * d_lifting)
            std::copy_n(codeword + place, count, &variables[variable]);
    });
    for (int column = 0; column < punctured_columns; ++column) {
        bit sums[base_graph::largest_lifting] = {};
        add_checks(variables.data(), 1 - column, 0, columns, sums);
        solve(sums, 1 - column, column, variables.data());
    }
    std::copy_n(variables.begin(), d_information, information);
}

bool ldpc_code::decode(const llr* llrs, bit* information, int iterations, ldpc_kernel kernel) const
{
    const int lifting = d_lifting, layers = int(d_degrees.size());
    const int columns = d_graph->information_columns + layers, stride = 3 * lifting + ldpc_lanes;
    thread_local std::vector<llr> posteriors, messages;
    posteriors.assign(columns * stride, 0);
    messages.assign(d_edges.size() * (lifting + ldpc_lanes), 0);
    const ldpc_state state{ lifting,          layers,         core_rows,
                            d_degrees.data(), d_edges.data(), &posteriors[lifting],
                            stride,           messages.data() };
    const auto at = [&](int variable) {
        return state.posteriors + variable / lifting * state.stride + variable % lifting;
    };

    each_run([&](int variable, int place, int count) {
        llr* __restrict sums = at(variable);
        for (int k = 0; k < count; ++k)
            sums[k] = llr(std::clamp(sums[k] + llrs[place + k], -INT8_MAX, INT8_MAX));
    });
    for (int column = 0; column < columns; ++column) {
        llr* own = at(column * lifting);
        if (const int used = d_information - column * lifting;
            column < d_graph->information_columns)
            std::fill(own + std::clamp(used, 0, lifting), own + lifting, INT8_MAX);
        std::copy_n(own, std::min(lifting, ldpc_lanes), own + lifting);
    }

    if (!kernel && lifting < ldpc_lanes)
        kernel = lifting < portable_ldpc_lanes ? plain_min_sum : portable_kernels.min_sum;
    if (!kernel)
        kernel = active_kernels().min_sum;
    const bool is_found = kernel(state, iterations);
    int undecided = 0;
    for (int first = 0; first < d_information; first += lifting) {
        const llr* __restrict own = at(first);
        for (int k = 0, count = std::min(lifting, d_information - first); k < count; ++k) {
            information[first + k] = own[k] < 0;
            undecided += own[k] == 0;
        }
    }
    // Where nothing was heard, all bits are taken for 0, and that too satisfies the checks.
    return is_found && undecided < lifting;
}

std::vector<std::pair<int, int>> ldpc_code::ones() const
{
    std::vector<std::pair<int, int>> found;
    for (int layer = 0; layer < int(d_degrees.size()); ++layer)
        for (int index = 0; index < d_degrees[layer]; ++index) {
            const auto [column, shift] = d_edges[d_starts[layer] + index];
            for (int k = 0; k < d_lifting; ++k)
                found.emplace_back(layer * d_lifting + k,
                                   column * d_lifting + (k + shift) % d_lifting);
        }
    return found;
}

std::vector<int> ldpc_code::variables() const
{
    std::vector<int> found;
    each_run([&](int variable, int, int count) {
        for (int k = 0; k < count; ++k)
            found.push_back(variable + k);
    });
    return found;
}

} // namespace gr::cof
