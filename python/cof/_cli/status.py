# SPDX-License-Identifier: GPL-3.0-or-later
"""What ``gr_cof radio`` prints: a line each second, and the counters at the end."""

from typing import Any

from .._flowgraphs.roles import RadioFlowgraph

_TROUBLES = (
    *("skipped_slots", "late_bursts", "underflows", "overflows", "sequence_errors"),
    *("lock_losses", "peer_losses", "foreign_bursts"),
)


def status_line(node: RadioFlowgraph, row: dict[str, Any]) -> str:
    """From a row of the log."""
    snrs = [row[f"snr{user + 1}_db"] for user in range(node.frame.users)]
    parts = [f"{row['time']:.0f} s"]
    if row["goodput_bps"] is not None:
        parts.append(f"goodput {row['goodput_bps'] / 1e3:,.0f} kbit/s")
    if heard := " and ".join(f"{snr:.0f}" for snr in snrs if snr is not None):
        parts.append(f"SNR {heard} dB")
    if row["evm"] is not None:
        parts.append(f"EVM {row['evm']:.1%}")
    if row["peak_dbfs"] is not None:
        parts.append(f"peak {row['peak_dbfs']:.0f} dBFS")
    parts.append(row["scheme"])
    if row["progress"] is not None:
        parts.append(f"{row['progress']:.0%} sent")
    counters = [part.counters() for part in node.parts.values()]
    for name in _TROUBLES:
        if count := sum(each.get(name, 0) for each in counters):
            parts.append(f"{name.replace('_', ' ')} {count}")
    return ", ".join(parts)


def summary(node: RadioFlowgraph) -> str:
    """Each part's counters, for the end of a run."""
    lines = []
    for name, part in node.parts.items():
        counts = ", ".join(f"{key} {count}" for key, count in part.counters().items() if count)
        if name != "interface":
            lines.append(f"{name}: {counts or 'nothing'}")
    if node.meter:
        cause = "late" if node.channel else "late or lost"
        late = f"{node.meter.score.late_frames} more were {cause}, and do not count"
        lines.append(f"{node.meter.measurement()}; {late}")
    return "\n".join(lines)
