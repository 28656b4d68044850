# SPDX-License-Identifier: GPL-3.0-or-later
"""What a node on a real or virtual radio needs, free of the scheduler."""
