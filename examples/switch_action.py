"""Turn the brain switch's firings into an action: here, a lamp that goes on and off.

hybridctl monitor --model model.json       # in one terminal
python examples/switch_action.py           # in another

Put your own action in `set_lamp`, such as a key press or a byte to a serial port.
"""

import hybridctl


def set_lamp(on, seconds):
    print(f"{seconds:7.1f} s  the lamp is {'ON' if on else 'off'}", flush=True)


with hybridctl.connect() as recorder:  # leaving does not stop the recorder
    print("Listening to the switch.", flush=True)
    lamp_is_on = False
    for decision in recorder.decisions():
        if decision.mode == "self-paced" and decision.fired:
            lamp_is_on = not lamp_is_on
            set_lamp(lamp_is_on, decision.time)
