# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated networks, their statistics and their plots."""
