"""Run an experiment from your own script: it starts the recording, and marks its own trials.

python examples/stimuli.py --device sim --subject P01 --visit 1
hybridctl train P01_visit-01_run-01.h5 --active move --rest rest -o model.json

It shows its cues as lines of text. With PsychoPy, draw the stimulus and call
`win.callOnFlip(recorder.mark, label, duration=seconds)` before `win.flip()`.
"""

import argparse
import random
import time

import hybridctl

CUES = {"move": "Open and close your right hand", "rest": "Rest"}

parser = argparse.ArgumentParser(description="Cue movement and rest, and record them.")
parser.add_argument("--device", action="append", default=[], help="default: the saved devices")
parser.add_argument("--subject", default="P01")
parser.add_argument("--visit", default="1")
parser.add_argument("--trials", type=int, default=12, help="of each kind")
parser.add_argument("--seconds", type=float, default=5.0, help="of each trial")
asked = parser.parse_args()

labels = list(CUES) * asked.trials
random.shuffle(labels)

with hybridctl.record(asked.device, subject=asked.subject, visit=asked.visit) as recorder:
    for label in labels:
        print(CUES[label], flush=True)
        recorder.mark(label, duration=asked.seconds)
        time.sleep(asked.seconds)
        print("+", flush=True)
        time.sleep(asked.seconds * random.uniform(0.4, 0.6))
        for alarm in recorder.status().alarms:
            print(f"ALARM: {alarm}")

print(f"Saved in {recorder.path}")
