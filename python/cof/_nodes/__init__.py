# SPDX-License-Identifier: GPL-3.0-or-later
"""The relay and the ends of a beacon network, as plain objects: samples in, timed bursts out."""
