# SPDX-License-Identifier: GPL-3.0-or-later
"""Every GRC block definition, with every choice."""

import re

import pmt
import pytest
import yaml
from companion import drop, dropped, instantiate, platform
from conftest import free_port
from helpers import ROOT

DEFINITIONS = {
    path.name.partition(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}


def choices(definition):
    yield {}
    for param in definition["parameters"]:
        for option in param.get("options", ()):
            yield {param["id"]: option}


@pytest.mark.parametrize("key", DEFINITIONS)
def test_each_choice_works_as_dropped_and_has_the_ports_that_it_shows(key, tmp_path):
    (tmp_path / "phases").write_text("0\n0.3\n")
    (tmp_path / "gains").write_text("1,1j\n")
    for values in choices(DEFINITIONS[key]):
        if "file" in values.values():
            values["path"] = tmp_path / ("phases" if "design" in values else "gains")
        if key == "variable_cof_radio":
            values |= {"sink": "sink", "tx_args": "type=cof_virtual"}
        if values.get("xor") == "True" or values.get("scheme") in ("xor", "af", "sic"):
            code = 'cof.lattice_code("e8", "auto")'
            values["frame"] = f"cof.ofdm_frame({code}, two_way=True, antennas=2)"
        if key == "cof_coordinator" and values.get("predictor") == "wiener":
            values["frame"] = "cof.ofdm_frame(relays=2)"
        if key == "variable_cof_code" and values.get("lattice") == "ldpc":
            values["modulus"] = '"auto"'
        if "network" in key:
            values["address"] = free_port()
        block, errors = dropped(key, **values)
        assert not errors, values
        if key in ("variable_cof_radio", "cof_usrp_channel"):  # the examples open them in the lab
            continue
        made = instantiate(block)
        if block.is_variable:
            assert type(made) is type(block.parent.namespace["block"])
            continue
        sides = (
            (block.active_sinks, made.input_signature(), "in"),
            (block.active_sources, made.output_signature(), "out"),
        )
        for ports, signature, side in sides:
            streams = [port for port in ports if port.domain == "stream"]
            assert signature.min_streams() <= len(streams) <= signature.max_streams(), values
            for index, stream in enumerate(streams):
                size = {"byte": 1, "short": 2, "float": 4, "complex": 8}[stream.dtype]
                assert signature.sizeof_stream_item(index) == size * stream.vlen
            native = made.to_basic_block()
            for name in (pmt.intern(port.key) for port in ports if port.domain == "message"):
                assert native.has_msg_port(name) or getattr(native, f"message_port_is_hier_{side}")(
                    name
                )


@pytest.mark.parametrize("key", DEFINITIONS)
def test_the_help_names_each_port_and_parameter(key):
    definition = DEFINITIONS[key]
    is_hidden = key == "cof_relay_decoder" or "picture" in key or "panel" in key
    assert definition.get("category", "").startswith("[Compute-and-Forward]/") != is_hidden
    for part in "parameters", "inputs", "outputs":
        for entry in definition.get(part, ()):
            if entry.get("id") not in ("plain", "xor", "shown"):  # these cannot be set
                assert f"  {entry.get('label') or entry['id']}: " in definition["documentation"]


@pytest.mark.parametrize(
    "key, values",
    [
        ("variable_cof_code", {"modulus": 2.5}),
        ("variable_cof_codebook", {"bits": 40}),
        ("variable_cof_frame", {"length": 7}),
        ("variable_cof_frame", {"users": 3, "relays": 2}),
        ("variable_cof_ofdm_frame", {"carriers": 64}),
        ("cof_transmitter", {"user": 2}),
        ("cof_destination", {"frame": "cof.frame_format()"}),
        ("cof_relay", {"frame": 5}),
        ("cof_impairment_channel", {"delay": "[1]"}),
        ("cof_burst_scheduler", {"frame": "cof.frame_format()"}),
        ("cof_usrp_channel", {"frame": "cof.frame_format()"}),
    ],
)
def test_a_bad_setting_turns_red(key, values):
    assert any("Assertion" in error for error in dropped(key, **values)[1])


@pytest.mark.parametrize("key", DEFINITIONS)
def test_no_slider_moves_in_silence(key):
    callbacks = " ".join(DEFINITIONS[key]["templates"]["callbacks"])
    for param in DEFINITIONS[key]["parameters"]:
        is_fixed = param["dtype"] in ("enum", "gui_hint") or param.get("hide") == "all"
        assert is_fixed or re.search(rf"\b{param['id']}\b", callbacks), param["id"]


def test_the_encoder_shows_its_lattice_and_the_precoder_its_codebook():
    frame = 'cof.frame_format("d4", "uniform")'
    for key, text in ("lattice_encoder", "d4 modulo 4"), ("phase_precoder", "uniform, 3 bits"):
        assert text in dropped(f"cof_{key}", frame=frame)[0].params["shown"].name


def test_ports_follow_the_frame_and_a_slip_in_it_cuts_no_wire():
    flowgraph = platform().parse_flow_graph(str(ROOT / "examples/07_self_check.grc"))
    canvas = platform().make_flow_graph()
    canvas.import_data(flowgraph)
    wires = len(canvas.connections)
    for length in "7", "1536":
        canvas.get_block("frame").params["length"].set_value(length)
        canvas.rewrite()
    assert len(canvas.connections) == wires
    channel = drop(
        canvas, "cof_fading_channel", "wide", frame="cof.frame_format(users=3, relays=4)"
    )
    canvas.rewrite()
    assert (len(channel.active_sinks), len(channel.active_sources)) == (3, 4)
