# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets, repeats, solving and reassembly, free of the scheduler."""
