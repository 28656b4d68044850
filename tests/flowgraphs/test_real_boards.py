# SPDX-License-Identifier: GPL-3.0-or-later
"""Where real boards are harsh: each shows through the stock blocks, and the adapter meets it."""

import json
import sys

import numpy as np
import pytest
from oracles import CLOCK_NOISE, allan_deviation

PRELUDE = """
import json, sys, time, numpy as np
from gnuradio import analog, blocks, cof, gr, uhd
def stock(kind, args, channels=(0,), more=""):
    stream = uhd.stream_args(cpu_format="fc32", args=more, channels=list(channels))
    return kind(args, stream, *[""] * (kind is uhd.usrp_sink))
def tune(block, rate, gain):
    block.set_samp_rate(rate), block.set_center_freq(915e6), block.set_gain(gain)
    return block
def listen(source, seconds, sink=None, hertz=0, keep=1):
    flowgraph, heard, rate = gr.top_block(), blocks.vector_sink_c(), source.get_samp_rate()
    if sink:
        flowgraph.connect(analog.sig_source_c(rate, analog.GR_COS_WAVE, hertz, 0.3), sink)
    flowgraph.connect(source, blocks.integrate_cc(keep), heard)
    flowgraph.start(), time.sleep(seconds), flowgraph.stop(), flowgraph.wait()
    return np.array(heard.data()) / keep
def pair(first, second, rate, reference="internal"):
    sink, source = stock(uhd.usrp_sink, first), stock(uhd.usrp_source, second)
    sink.set_clock_source(reference), source.set_clock_source(reference)
    return tune(sink, rate, sink.get_gain_range().stop() - 20), tune(source, rate, 25)
A, B = sys.argv[1:3]
"""


def run(lab, code, first, second="", seconds=60):
    process = lab.start(
        sys.executable, "-c", f"{PRELUDE}{code}\nprint(json.dumps(out))", first, second
    )
    return json.loads(lab.output(process, seconds=seconds).splitlines()[-1])


WANDER = """
sink, source = pair(A, B, 1e5, "{}")
phases = np.unwrap(np.angle(listen(source, {}, sink, {}, keep=10)[10000:-5000]))
# The mean over a millisecond takes out the beat with the receiver's IQ image.
out = phases[: len(phases) // 10 * 10].reshape(-1, 10).mean(axis=1).tolist()
"""


@pytest.mark.alone
def test_a_tone_between_two_models_has_their_allan_deviation(lab):
    radios = (lab.device(n, model="b210", loss=40, ppm=n) for n in (0, 1))
    phases = run(lab, WANDER.format("internal", 4, 0), *radios)
    white, walk = CLOCK_NOISE["tcxo"]
    for seconds in 0.01, 0.03:  # test_channels.py has the longer times, in simulated time
        found = allan_deviation(np.array(phases) / (2 * np.pi * 915e6), 1e-3, seconds)
        assert found == pytest.approx(np.sqrt(2 * (white / seconds + walk * seconds / 3)), rel=0.2)


@pytest.mark.alone
def test_radios_on_one_reference_share_their_oscillator(lab):
    radios = [lab.device(n, model="b210", loss=40) for n in "ab"]
    # The LO misses 915 MHz by less than 1 Hz, so a tone at 0 Hz would beat slowly with its image.
    scripts = (WANDER.format(name, 3, 1000) for name in ("external", "gpsdo"))
    shared, own = (run(lab, script, *radios) for script in scripts)

    def bend(phases):
        """Over tenths of a second. The median passes over a step, which a stalled host leaves."""
        phases = np.array(phases)
        return np.median(np.abs(phases[200:] - 2 * phases[100:-100] + phases[:-200]))

    assert bend(shared) < 0.003 and bend(own) > 0.015


LINK_SNR = """
sink, source = pair(A, B, 1e5)
source.set_gain(55)  # so that the converter's steps are far below the noise
heard = listen(source, 1, sink, 1e4)[30000:][:40000].reshape(-1, 200)
powers = np.mean(np.abs(np.fft.fft(heard)) ** 2, axis=0)
out = 10 * np.log10(powers.max() / np.median(powers) / 200 * (0.17 / 0.3) ** 2)
"""


def test_link_snr_stands_in_for_a_models_loss(lab):
    radios = (lab.device(n, model="b210", link_snr=12, ppm=0, cable=0) for n in "ab")
    assert run(lab, LINK_SNR, *radios) == pytest.approx(12, abs=1)


RETUNING = """
source = tune(stock(uhd.usrp_source, A), 1e6, 0)
flowgraph, out = gr.top_block(), []
flowgraph.connect(source, blocks.null_sink(8))
flowgraph.start(), time.sleep(0.2)
for change, value in (source.set_center_freq, 5.8e9), (source.set_samp_rate, 2e5):
    try:
        change(value)
    except (RuntimeError, ValueError) as error:
        out.append(str(error))
flowgraph.stop(), flowgraph.wait()
"""


def test_a_streaming_radio_is_not_tuned_past_its_channels_limits(lab):
    errors = run(lab, RETUNING, lab.device("a", profile="tdl-a", speed=500))
    assert len(errors) == 2 and all("speed, in km/h" in error for error in errors)


DOUBLING = """
if B:
    sink, source = cof.radio_adapter(A, A, 2, 2).open()
else:
    source = tune(stock(uhd.usrp_source, A, (0, 1)), 1e6, 0)
before = source.get_time_now().get_real_secs()
source.start(), source.stop()
out = source.get_time_now().get_real_secs() / before
"""


def test_a_b210s_time_doubles_unless_its_master_clock_is_fixed(lab):
    radio = lab.device("a", model="b210", start=1000)
    assert run(lab, DOUBLING, radio) == pytest.approx(2, abs=0.02)
    assert run(lab, DOUBLING, radio, "adapter") == pytest.approx(1, abs=1e-6)


def test_an_n210_loses_packets_that_pass_a_frame(lab):
    code = """
forced = len(listen(tune(stock(uhd.usrp_source, A, more="spp=1000"), 1e6, 0), 1))
out = forced, len(listen(cof.radio_adapter(rx_args=A).open()[1], 1))
"""
    forced, adapted = run(lab, code, lab.device("a", model="n210"))
    assert forced == 0 < adapted


STALL = """
source = cof.radio_adapter(rx_args=A).open()[1] if B else tune(stock(uhd.usrp_source, A), 1e6, 0)
class Stalling(gr.sync_block):
    stamps = calls = 0
    def work(self, inputs, outputs):
        tags = self.get_tags_in_window(0, 0, len(inputs[0]))
        self.stamps += sum(str(tag.key) == "rx_time" for tag in tags)
        self.calls += 1
        time.sleep(0.08 * (self.calls == 20))
        return len(inputs[0])
flowgraph, slow = gr.top_block(), Stalling("slow", [np.complex64], [])
flowgraph.connect(source, slow)
flowgraph.start(), time.sleep(1.5), flowgraph.stop(), flowgraph.wait()
out = slow.stamps - 1
"""


@pytest.mark.alone
def test_a_b210_overflows_in_a_short_stall_unless_it_has_more_frames(lab):
    radio = lab.device("a", model="b210")
    assert run(lab, STALL, radio) > 0 == run(lab, STALL, radio, "adapter")


@pytest.mark.alone
@pytest.mark.parametrize("words", [["--subdev", "A:B"], ["--antennas", 2]])
def test_late_bursts_are_counted_on_either_side_of_a_b210(words, lab):
    radio = lab.device("a", model="b210", late=4)
    result = lab.result(lab.radio("beacon", "--args", radio, "--seconds", 3, *words), 1)
    counts = result["counters"]["station"]
    assert counts["late_bursts"] > counts["bursts"] / 6 and result["lead"] > 0.01


def test_a_neighbour_overloads_a_b210_unless_its_filter_is_set(lab):
    code = """
wide = tune(stock(uhd.usrp_source, A), 1e6, 50)
out = [np.std(listen(wide, 1))]
out += [np.std(listen(cof.radio_adapter(rx_args=A, rx_gain=50).open()[1], 1))]
"""
    wide, narrow = run(lab, code, lab.device("a", model="b210", neighbour=-45))
    assert wide > 30 * narrow > 0


@pytest.mark.alone
def test_an_odd_decimation_costs_the_edges_17_db_and_is_avoided(lab):
    code = """
def level(rate, share):
    sink, source = pair(A, B, rate)
    return 20 * np.log10(np.median(abs(listen(source, 1, sink, share * rate)[-100000:])))
out = [level(rate, 0.02) - level(rate, 0.375) for rate in (1e6, 125e6 / 124)]
out += [cof.radio_adapter(A, B).sample_rate]
"""
    odd, even, rate = run(lab, code, *(lab.device(n, model="n310", loss=30) for n in "ab"))
    assert odd == pytest.approx(17, abs=1) and abs(even) < 1 and round(125e6 / rate) == 126


@pytest.mark.alone
def test_an_n310_is_tuned_after_its_reference_is_chosen(lab):
    radio = lab.device("a", model="n310", loss=30)
    code = """
sink, source = pair(A, A, 125e6 / 124)
source.set_clock_source("external")
sink.set_center_freq(915e6)
out = np.median(abs(listen(source, 1, sink)))
"""
    assert run(lab, code, radio) < 0.002
    words = "--args", radio, "--relay-args", radio, "--reference", "external", "--seconds", 2
    assert lab.result(lab.radio("one-host", *words, "--relays", 1, "--rx-gain", 15))["frames"] > 0


@pytest.mark.alone
def test_an_empty_slot_of_an_x310_is_passed_over(lab):
    radios = "--args", lab.device("a", model="x310", empty="A")
    radios += "--relay-args", lab.device("b", model="b206mini")
    assert lab.result(lab.radio("check", *radios))["tx_channels"] == 1
    assert "has 1 transmit channel" in lab.result(lab.radio("one-host", *radios), 1)["error"]
    error = lab.result(lab.radio("end", *radios[:2], "--subdev", "A:0"), 1)["error"]
    assert "no daughterboard in A:0" in error


@pytest.mark.alone
def test_the_check_raises_no_gain_without_samples(lab):
    code = """
from gnuradio.cof._flowgraphs import bench_check
bench_check._PATIENCE = 2
radio = cof.radio_adapter(A, A, 2, 2)
check = bench_check.BenchCheck(cof.ofdm_frame(), radio, "auto", 0, (None, None))
check._source.set_start_time(check._source.get_time_now() + uhd.time_spec(1e6))
try:
    check.measure(print)
except OSError as error:
    out = str(error), check.tx_gain
"""
    error, gain = run(lab, code, lab.device("a", model="b210"))
    assert "no samples" in error and gain == 0


@pytest.mark.alone
@pytest.mark.parametrize("metres", [0, 0.05])
def test_one_b210_gains_what_the_check_promises(metres, lab):
    radio = lab.device("a", model="b210", loss=35, cable=metres, isolation=90)
    found = lab.result(lab.radio("check", "--args", radio))
    assert found["phase"] == pytest.approx(-360 * 915e6 * metres / 2.1e8, abs=2)

    def gain(*more):
        words = "--args", radio, "--relay-args", radio, "--relays", 1, "--seconds", 2, *more
        words += "--tx-gain", found["tx_gain"], "--rx-gain", found["rx_gain"], "--codebook"
        runs = (lab.radio("one-host", *words, book) for book in ("deep-hole", "none"))
        precoded, plain = (lab.result(run)["mean_rate"] for run in runs)
        return precoded - plain

    assert gain() == pytest.approx(found["precoding_gain"], abs=0.6)
    assert gain("--phase", found["best_turn"]) == pytest.approx(found["best_gain"], abs=0.6)
    assert found["best_gain"] > 3 and (found["precoding_gain"] < 0.1) == (metres == 0)


@pytest.mark.alone
def test_the_check_measures_the_wander_of_two_oscillators(lab):
    def check(clock):
        radios = [lab.device(n, model="b210", clock=clock) for n in "ab"]
        return lab.result(lab.radio("check", "--args", radios[0], "--relay-args", radios[1]))

    stock, ideal = check("tcxo"), check("ideal")
    # The error of a line through two phases a slot apart, n slots on.
    slot, (white, walk) = 0.0146, CLOCK_NOISE["tcxo"]
    n = round(stock["feedback_age"] / slot)
    variance = white * slot * n * (n + 1) + walk * slot**3 * n * n * (n + 1) / 3
    assert stock["wander"] == pytest.approx(360 * 915e6 * np.sqrt(2 * variance), rel=0.3)
    assert stock["precoding_left"] < 0.85 and ideal["wander"] < 1 and ideal["precoding_left"] > 0.9


@pytest.mark.alone
def test_a_beacon_network_takes_10_mhz_alone(lab):
    words = "--reference", "external", "--seconds", 4
    lab.radio("beacon", "--args", lab.device("r", model="b206mini"), *words)
    end = lab.result(lab.radio("end", "--args", lab.device("a", model="b200mini", ppm=2), *words))
    # It is steered from 1,830 Hz, and still wanders.
    assert end["counters"]["station"]["beacons"] and abs(end["status"]["carrier_offset"]) < 100


LEAKAGE = """
if B:
    sink, source = cof.radio_adapter(A, A, tx_gain=60, rx_gain=25).open()
else:
    sink, source = pair(A, A, 1e6)
    sink.set_gain(60), source.set_bandwidth(1e6)
burst = np.zeros(200_000, np.complex64)
tags = [gr.python_to_tag((0, pmt.intern("burst_length"), pmt.from_long(burst.size)))]
flowgraph, heard = gr.top_block(), blocks.vector_sink_c()
flowgraph.connect(blocks.vector_source_c(burst, True, 1, tags), sink)
flowgraph.connect(source, heard)
flowgraph.start(), time.sleep(1), flowgraph.stop(), flowgraph.wait()
out = 20 * np.log10(abs(np.mean(heard.data()[-200_000:]))), source.get_bandwidth()
"""


@pytest.mark.alone
def test_a_narrow_filter_spoils_a_b210s_calibration_unless_it_is_narrowed_later(lab):
    radio = lab.device("a", model="b210", loss=20, cable=0)
    (spoilt, _), (good, width) = (run(lab, "import pmt" + LEAKAGE, radio, x) for x in ("", "ours"))
    assert spoilt - good == pytest.approx(29, abs=2) and width == 1e6


RESTART = """
source = cof.radio_adapter(rx_args=A).open()[1] if B else tune(stock(uhd.usrp_source, A), 1e6, 0)
flowgraph, heard = gr.top_block(), blocks.vector_sink_c()
flowgraph.connect(source, heard)
for _ in range(2):
    time.sleep(0.5), heard.reset()
    began = source.get_time_now().get_real_secs()
    flowgraph.start(), time.sleep(0.4), flowgraph.stop(), flowgraph.wait()
out = next(sum(pmt.to_python(t.value)) for t in heard.tags() if str(t.key) == "rx_time") - began
"""


def test_a_restarted_source_has_a_stale_time_unless_its_packet_is_read_away(lab):
    radio = lab.device("a", model="b210")
    stale, fresh = (run(lab, "import pmt" + RESTART, radio, x) for x in ("", "ours"))
    assert stale < -0.4 and fresh >= 0


@pytest.mark.alone
def test_a_short_burst_waits_for_a_b210s_amplifier(lab):
    radios = [lab.device(n, model="b210", clock="ideal", link_snr=35) for n in "ab"]
    words = "--args", radios[0], "--relay-args", radios[1], "--relays", 1, "--seconds", 2
    found = lab.result(lab.radio("one-host", *words, "--sample-rate", "4M", "--lead", 0.006))
    assert found["error_rate"] < 0.1 and found["mean_rate"] > 7


@pytest.mark.alone
def test_an_x310s_packets_are_cut_by_its_frames(lab):
    code = """
if B:
    source = cof.radio_adapter(rx_args=A).open()[1]
else:
    source = tune(stock(uhd.usrp_source, A, more="spp=1000"), 1e6, 0)
sizes = []
class Sizes(gr.sync_block):
    def work(self, inputs, outputs):
        sizes.append(len(inputs[0]))
        return sizes[-1]
flowgraph, sink = gr.top_block(), Sizes("sizes", [np.complex64], [])
flowgraph.connect(source, sink)
flowgraph.start(), time.sleep(1), flowgraph.stop(), flowgraph.wait()
out = np.median(sizes)
"""
    radio = lab.device("a", model="x310")
    assert run(lab, code, radio) >= 1996 and run(lab, code, radio, "ours") < 1500


def test_a_gpsdo_gets_its_time_to_lock(lab):
    words = "--args", lab.device("r", model="b210"), "--reference", "gpsdo", "--seconds", 1
    assert "heard no burst" in lab.result(lab.radio("beacon", *words), 1)["error"]


def test_the_adapter_follows_the_blocks_channels_and_overrules_no_tuning(lab):
    code = """
sink, out = stock(uhd.usrp_sink, A, (0, 1)), []
sink.set_center_freq(2.45e9)
try:
    cof.radio_adapter(A).attach(sink)
except ValueError as error:
    out.append(str(error))
cof.radio_adapter(A, frequency=2.45e9).attach(sink)
out += sink.get_gain(0), sink.get_gain(1)
"""
    error, *gains = run(lab, code, lab.device("a", model="b210"))
    assert "tuned to 2450 MHz" in error and gains == [78, 78]
