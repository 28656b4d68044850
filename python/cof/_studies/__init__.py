# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps, results, plots, benchmarks and offline decoding."""
