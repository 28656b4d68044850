# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion's own model of a flowgraph, without its window."""

import functools
from inspect import signature
from types import SimpleNamespace

from gnuradio import gr
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.platform import Platform

FRAMES = {
    **dict.fromkeys(["cof_destination", "cof_coordinator"], "cof.frame_format(relays=2)"),
    **dict.fromkeys(
        ["cof_burst_scheduler", "cof_impairment_channel", "cof_recorder", "cof_usrp_channel"],
        "cof.ofdm_frame()",
    ),
    **dict.fromkeys(
        ["cof_medium", "cof_beacon_end", "cof_beacon_relay"], "cof.ofdm_frame(two_way=True)"
    ),
    **dict.fromkeys(
        ["cof_loading_monitor", "cof_picture_link"],
        'cof.ofdm_frame(cof.lattice_code("cubic", "auto"), "gain", two_way=True)',
    ),
    "cof_two_way_end": "cof.frame_format(two_way=True)",
}


@functools.cache
def platform():
    more = (
        {"install_prefix": gr.prefix()} if "install_prefix" in signature(Config).parameters else {}
    )
    made = Platform(name="test", prefs=gr.prefs(), version=gr.version(), **more)
    made.build_library()
    return made


def drop(flowgraph, key, name, **values):
    block = flowgraph.new_block(key)
    for param, value in {"id": name, **values}.items():
        block.params[param].set_value(str(value))
    return block


def dropped(key, **values):
    """A block alone on a new canvas, and what GRC holds against it but for its open ports."""
    flowgraph = platform().make_flow_graph()
    flowgraph.options_block.params["id"].set_value("test")
    block = drop(flowgraph, key, "block", **values)
    drop(flowgraph, "import", "library", imports="from gnuradio import cof")
    drop(flowgraph, "variable", "frame", value=FRAMES.get(key, "cof.frame_format()"))
    flowgraph.rewrite()
    flowgraph.validate()
    return block, [text for _, text in block.iter_error_messages() if "not connected" not in text]


def instantiate(block):
    names = {"self": SimpleNamespace(), "frame": block.parent.namespace["frame"]}
    exec(block.templates.render("imports"), names)
    exec(
        block.templates.render("var_make")
        if block.is_variable
        else "block = " + block.templates.render("make"),
        names,
    )
    names["self"].block = names["block"]
    for callback in block.get_callbacks():
        exec(callback, names)
    return names["block"]
