# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading the files that users bring, and writing ours safely."""
