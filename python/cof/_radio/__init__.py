# SPDX-License-Identifier: GPL-3.0-or-later
"""The adapter for UHD: opening radios, their clocks, and the virtual USRP."""
