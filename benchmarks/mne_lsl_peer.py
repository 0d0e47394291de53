"""The `band_power` work on a running MNE-LSL `StreamLSL`. Needs a network of its own.

The stream gets `filter` and `notch_filter`, and each step calls `acquire`, `get_data` and MNE's
`psd_array_welch`. Only this thread's CPU time counts, and what a bare inlet needs to pull the same
samples is taken off, so MNE-LSL pays nothing for the network.
"""

import json
import time

import numpy as np
from mne.time_frequency import psd_array_welch
from mne_lsl.lsl import StreamInfo, StreamInlet, StreamOutlet, resolve_streams
from mne_lsl.stream import StreamLSL

from benchmarks.band_power import CHANNELS, IN_BAND, NOTCH, RATE, STEP, WARM_STEPS, ratios_to
from hybridctl.processing.arrays import Floats

_TRANSIT_S = 0.002


def run_once(chunks: Floats) -> tuple[float, Floats]:
    """As `band_power.run_once`."""
    info = StreamInfo("bench", "eeg", CHANNELS, RATE, "float64", "bench")
    info.set_channel_names([f"E{number}" for number in range(CHANNELS)])
    info.set_channel_types("eeg")
    info.set_channel_units("volts")
    outlet = StreamOutlet(info, chunk_size=STEP)
    bare = StreamInlet(resolve_streams(timeout=10, name="bench")[0])
    bare.open_stream(timeout=10)
    stream = StreamLSL(bufsize=1, name="bench").connect(acquisition_delay=None, timeout=10)
    stream.filter(0.5, 70).notch_filter(50, iir_params={"sos": NOTCH, "output": "sos"})
    spent = []
    for chunk in chunks:
        outlet.push_chunk(chunk)
        # Waiting by sleep would cool the caches that our own code keeps warm.
        arrived = time.perf_counter() + _TRANSIT_S
        while bare.samples_available < STEP or time.perf_counter() < arrived:
            pass
        began = time.thread_time()
        bare.pull_chunk(timeout=0.0, max_samples=RATE)
        pulled = time.thread_time()
        stream.acquire()
        window = stream.get_data()[0]
        density = psd_array_welch(window, RATE, n_fft=RATE, window="hann", verbose="error")[0]
        power = IN_BAND @ density.T
        spent.append(time.thread_time() - pulled - (pulled - began))
    stream.disconnect()
    bare.close_stream()
    return float(np.mean(spent[WARM_STEPS:])), power


if __name__ == "__main__":
    print(json.dumps(ratios_to(run_once)))
