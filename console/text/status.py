"""A recorder's status, in words."""

import time
from pathlib import Path

from hybridctl.console.text.formatting import clock_time, file_size
from hybridctl.console.text.loss import NO_COUNTER, is_unseen, lost_samples
from hybridctl.devices.base.states import ABSENT
from hybridctl.sessions.common.plain_data import Json
from hybridctl.sessions.common.wording import quoted, rough_time
from hybridctl.sessions.ipc.cues import ProtocolState
from hybridctl.sessions.ipc.status import (
    DeviceStatus,
    RecordingStatus,
    Status,
    StreamStatus,
    disk_alarm,
)
from hybridctl.sessions.storage.history import PastRecording

PHASES = {
    "connecting": "Connecting",
    "watching": "Not recording",
    "preparing": "Measuring impedance",
    "recording": "Recording",
    "closing": "Finishing",
    "saving": "Saving",
    "done": "Ending",
}
_ENDINGS = {
    "completed": "ran to its end",
    **{how: f"was {how}" for how in ("stopped", "aborted", "interrupted")},
}
BATTERY = {"unknown": "no warning", "warning": "LOW", "low": "NEARLY EMPTY"}


def samples_lost(status: Status) -> int:
    return sum(stream.lost for stream in _streams(status))


def is_losing(status: Status) -> bool:
    """Samples are counted as lost only once a device is back, so until then there is no count."""
    return any(device.state in ABSENT or _missing(device) for device in status.devices)


def loss(status: Status) -> str:
    if is_losing(status):
        return "LOSING SAMPLES"
    lost = lost_samples(_streams(status))
    return f"{lost} lost" if lost else "loss unknown"


def _streams(status: Status) -> list[StreamStatus]:
    return [stream for device in status.devices for stream in device.streams]


def _missing(device: DeviceStatus) -> list[str]:
    return [stream.name for stream in device.streams if stream.missing]


def figures(status: Status) -> str:
    assert status.recording is not None
    written = file_size(status.recording.bytes_written)
    stalled = "" if status.recording.writing else " (NOT WRITING)"
    room_s = status.recording.room_s
    room = "" if room_s is None else f", room for {rough_time(room_s)}"
    return f"{written} written{stalled}, {loss(status)}{room}"


def planned_length(recording: RecordingStatus, protocol: ProtocolState | None) -> float | None:
    """Seconds from start to end: the duration or the protocol's, whichever comes first."""
    left = protocol.left_s if protocol else None
    lengths = (recording.duration_s, recording.elapsed_s + left if left else None)
    return min(filter(None, lengths), default=None)


def alarms(status: Status) -> list[str]:
    """What is wrong right now, the worst first."""
    found = []
    for number, device in enumerate(status.devices, 1):
        if device.state in ABSENT:
            found.append(
                f"NO DATA from device {number} ({device.spec}): {device.state}. "
                "Check its power and range."
            )
        elif missing := _missing(device):
            found.append(f"NO DATA of {', '.join(missing)} from device {number}. Restart it.")
    recording = status.recording
    if recording and (disk := disk_alarm(recording)):
        found.insert(0, disk)
    held = recording and recording.disk_trouble and not recording.rescued_to
    if status.phase == "recording" and recording and not recording.writing and not held:
        cause = "No data is arriving." if found else "Check the disk."
        found.insert(0, f"NOT WRITING: the file has stopped growing. {cause}")
    for number, device in enumerate(status.devices, 1):
        if device.battery != "unknown":
            level = BATTERY[device.battery]
            found.append(f"BATTERY {level} on device {number} ({device.spec}). Charge it.")
    return found


def status_json(recorder_id: int, status: Status, protocol: ProtocolState | None) -> Json:
    """One entry of `status --json`. Its keys are public, unlike those of the recorder's status."""
    recording = status.recording
    kept = (
        "path", "subject", "protocol", "elapsed_s", "bytes_written", "writing", "rescued_to",
        "room_s",
    )  # fmt: skip
    return {
        "id": recorder_id,
        "phase": status.phase,
        "simulated": status.simulated,
        "montage": status.montage,
        "devices": [
            {"device": device.spec, "state": device.state, "battery": device.battery}
            for device in status.devices
        ],
        "samples_lost": samples_lost(status),
        "lost_is_estimate": any(stream.lost_is_estimate for stream in _streams(status)),
        "has_counter": not is_unseen(_streams(status)),
        "alarms": alarms(status),
        "recording": recording
        and {key: getattr(recording, key) for key in kept}
        | {
            "planned_s": planned_length(recording, protocol),
            "trial": protocol and protocol.trial,
            "trials": protocol and protocol.trials,
            "paused": bool(protocol and protocol.paused),
        },
    }


def status_lines(recorder_id: int, status: Status, protocol: ProtocolState | None) -> list[str]:
    simulated = ", SIMULATED" if status.simulated else ""
    rows = [("State", f"{PHASES[status.phase]}{simulated} (id {recorder_id})")]
    if recording := status.recording:
        planned_s, steps = planned_length(recording, protocol), [recording.protocol]
        if protocol and protocol.trials:
            steps.append(f"trial {protocol.trial} of {protocol.trials}")
        if protocol and protocol.paused:
            steps.append("PAUSED until `hybridctl control resume`")
        times = [recording.elapsed_s, planned_s] if planned_s else [recording.elapsed_s]
        rows += [
            ("File", recording.path),
            ("Subject", recording.subject),
            ("Protocol", ", ".join(filter(None, steps))),
            ("Time", " of ".join(map(clock_time, times))),
            ("Written", file_size(recording.bytes_written)),
            ("Room", "" if recording.room_s is None else f"for {rough_time(recording.room_s)}"),
        ]
    more = ", and more now" if any(device.state in ABSENT for device in status.devices) else ""
    rows.append(("Lost", (lost_samples(_streams(status)) or f"unknown: {NO_COUNTER}") + more))
    for number, device in enumerate(status.devices, 1):
        rows.append((f"Device {number}", f"{device.spec}: {device.state}"))
    rows += [("ALARM", alarm) for alarm in alarms(status)]
    return [f"{label:<10}{value}" for label, value in rows if value]


def frozen_text(recorder_id: int) -> str:
    return (
        f"Recorder {recorder_id} does not answer, and may not be recording. If it is suspended, "
        f"`kill -CONT {recorder_id}` wakes it."
    )


def ending_text(past: PastRecording) -> str:
    """How a recording ended, and where it is."""
    when = time.strftime("%Y-%m-%d %H:%M", time.localtime(past.changed))
    if past.error:
        return f"The last recording ended badly at {when}. {past.error}"
    if past.saved:
        how = _ENDINGS.get(past.ended, f"ended ({past.ended})")
        moved = "" if Path(past.path).exists() else ", but is no longer there"
        return f"The last recording {how}, and was saved at {when} in {past.path}{moved}."
    if (journal := past.journal()) is None:
        return f"The last recording, {past.path}, was interrupted. Its journal is no longer there."
    return (
        f"The last recording, begun at {when}, was interrupted. Its data are in {journal}: "
        f"`hybridctl recover {quoted(journal)}` finishes it."
    )


def ending_json(past: PastRecording) -> Json:
    journal = None if past.saved else past.journal()
    kept = {key: getattr(past, key) for key in ("path", "ended", "saved", "error")}
    return kept | {"journal": journal and str(journal)}
