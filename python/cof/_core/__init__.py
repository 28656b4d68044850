# SPDX-License-Identifier: GPL-3.0-or-later
"""Lattices, codes, codebooks, searches, frames and statistics."""
