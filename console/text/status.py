"""A recorder's status, in words."""

from hybridctl.console.text.formatting import clock_time, file_size
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.common.wording import counted

PHASES = {
    "connecting": "Connecting",
    "watching": "Not recording",
    "preparing": "Measuring impedance",
    "recording": "Recording",
    "closing": "Finishing",
    "saving": "Saving",
}
BATTERY = {"unknown": "no warning", "warning": "LOW", "low": "NEARLY EMPTY"}
_ABSENT = ("silent", "reconnecting")


def samples_lost(status: Json) -> int:
    return sum(stream["lost"] for device in status["devices"] for stream in device["streams"])


def loss(status: Json) -> str:
    """Samples are counted as lost only once a device is back, so until then there is no count."""
    if any(device["state"] in _ABSENT or _missing(device) for device in status["devices"]):
        return "LOSING SAMPLES"
    return f"{counted(samples_lost(status), 'sample')} lost"


def _missing(device: Json) -> list[str]:
    return [stream["name"] for stream in device["streams"] if stream.get("missing")]


def figures(status: Json) -> str:
    written = file_size(status["recording"]["bytes_written"])
    stalled = "" if status["recording"]["writing"] else " (NOT WRITING)"
    return f"{written} written{stalled}, {loss(status)}"


def planned_length(recording: Json, protocol: Json | None) -> float | None:
    """Seconds from start to end: the duration or the protocol's, whichever comes first."""
    left = protocol and protocol.get("left_s")
    lengths = (recording["duration_s"], recording["elapsed_s"] + left if left else None)
    return min(filter(None, lengths), default=None)


def alarms(status: Json) -> list[str]:
    """What is wrong right now, the worst first."""
    found = []
    for number, device in enumerate(status["devices"], 1):
        if device["state"] in _ABSENT:
            found.append(
                f"NO DATA from device {number} ({device['spec']}): {device['state']}. "
                "Check its power and range."
            )
        elif missing := _missing(device):
            found.append(f"NO DATA of {', '.join(missing)} from device {number}. Restart it.")
    if status["phase"] == "recording" and not status["recording"]["writing"]:
        cause = "No data is arriving." if found else "Check the disk."
        found.insert(0, f"NOT WRITING: the file has stopped growing. {cause}")
    for number, device in enumerate(status["devices"], 1):
        if device["battery"] != "unknown":
            level = BATTERY[device["battery"]]
            found.append(f"BATTERY {level} on device {number} ({device['spec']}). Charge it.")
    return found


def status_json(recorder_id: int, status: Json, protocol: Json | None) -> Json:
    """One entry of `status --json`. Its keys are public, unlike those of the recorder's status."""
    recording = status["recording"]
    kept = ("path", "subject", "protocol", "elapsed_s", "bytes_written", "writing")
    return {
        "id": recorder_id,
        "phase": status["phase"],
        "simulated": any(device["simulated"] for device in status["devices"]),
        "montage": status["montage"],
        "devices": [
            {"device": device["spec"], "state": device["state"], "battery": device["battery"]}
            for device in status["devices"]
        ],
        "samples_lost": samples_lost(status),
        "alarms": alarms(status),
        "recording": recording
        and {key: recording[key] for key in kept}
        | {
            "planned_s": planned_length(recording, protocol),
            "trial": protocol and protocol["trial"],
            "trials": protocol and protocol["trials"],
            "paused": bool(protocol and protocol["paused"]),
        },
    }


def status_lines(report: Json) -> list[str]:
    """Lay out what `status_json` gave."""
    simulated = ", SIMULATED" if report["simulated"] else ""
    rows = [("State", f"{PHASES.get(report['phase'], 'Ending')}{simulated} (id {report['id']})")]
    if recording := report["recording"]:
        planned = f" of {clock_time(recording['planned_s'])}" if recording["planned_s"] else ""
        trial = f", trial {recording['trial']} of {recording['trials']}" * bool(recording["trials"])
        trial += ", PAUSED until `hybridctl control resume`" * recording["paused"]
        rows += [
            ("File", recording["path"]),
            ("Subject", recording["subject"]),
            ("Protocol", recording["protocol"] and recording["protocol"] + trial),
            ("Time", clock_time(recording["elapsed_s"]) + planned),
            ("Written", file_size(recording["bytes_written"])),
        ]
    absent = any(device["state"] in _ABSENT for device in report["devices"])
    rows.append(("Lost", counted(report["samples_lost"], "sample") + ", and more now" * absent))
    for number, device in enumerate(report["devices"], 1):
        rows.append((f"Device {number}", f"{device['device']}: {device['state']}"))
    rows += [("ALARM", alarm) for alarm in report["alarms"]]
    return [f"{label:<10}{value}" for label, value in rows if value]
