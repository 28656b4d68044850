# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion's own model of a flowgraph, without its window."""

import functools
from inspect import signature
from types import SimpleNamespace

from gnuradio import gr
from gnuradio.grc.core.Config import Config
from gnuradio.grc.core.platform import Platform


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
    flowgraph.rewrite()
    flowgraph.validate()
    return block, [text for _, text in block.iter_error_messages() if "not connected" not in text]


def instantiate(block):
    names = {"self": SimpleNamespace()}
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
