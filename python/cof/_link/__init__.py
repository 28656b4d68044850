# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets, repeats and frame matching, free of the scheduler."""
