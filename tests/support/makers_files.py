"""Recordings laid out as their makers' programs write them, where no library writes the format."""

import struct

import numpy as np
from scipy.io import savemat


def write_gdf(path, names, codes, rate, events):
    """GDF 1.25, by Schlögl's specification. `codes` (samples, channels) count 0.1 µV each."""
    count, records = len(names), len(codes) // rate
    head = b"GDF 1.25" + b"P07 Test_Name".ljust(80) + bytes(80) + b"2021030214050900"
    head += struct.pack("<q44xqIII", 256 * (count + 1), records, 1, 1, count)
    head += b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * count
    head += b"uV      " * count
    for form, value in [("d", -3276.8), ("d", 3276.7), ("q", -32768), ("q", 32767)]:
        head += struct.pack(f"<{form}", value) * count
    head += b" " * 80 * count + struct.pack("<I", rate) * count + struct.pack("<I", 3) * count
    body = codes.reshape(records, rate, count).transpose(0, 2, 1).astype("<i2").tobytes()
    table = b"\x01" + rate.to_bytes(3, "little") + struct.pack("<I", len(events))
    table += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
    table += b"".join(struct.pack("<H", code) for _, code in events)
    path.write_bytes(head + bytes(32 * count) + body + table)
    return path


def write_nirx(folder, light, events):
    """NIRStar 15.2. `light` is (wavelengths, samples, pairs) for S1-D1 at 30 mm and S1-D2 at 8."""
    folder.mkdir()
    files = dict.fromkeys([".set", ".tpl", "_config.txt", ".dat"], "")
    files[".hdr"] = (
        '[GeneralInfo]\nDate="Tue, Mar 2, 2021"\nTime="14:05:09.000"\nDevice="NIRScout"\n'
        'NIRStar="15.2"\n[ImagingParameters]\nWavelengths="760\t850"\nSamplingRate=7.8125\n'
        '[DataStructure]\nS-D-Key="1-1:1,1-2:2,"\n'
    )
    files[".inf"] = '[Subject Demographics]\nName="Test Name"\nAge=30\nGender="F"\n'
    files[".evt"] = "".join(
        "\t".join([str(frame), *f"{code:08b}"[::-1]]) + "\n" for frame, code in events
    )
    for ending, text in files.items():
        (folder / f"run{ending}").write_text(text)
    for number, values in enumerate(light, start=1):
        np.savetxt(folder / f"run.wl{number}", values, "%.7f")
    source, detectors = np.array([[-6.0, 0, 7]]), np.array([[-6.0, 3, 7], [-6.0, -0.8, 7]])  # cm
    probes = {"index_c": [[1, 1], [1, 2]], "coords_s3": source, "coords_d3": detectors}
    probes["coords_c3"] = (source + detectors) / 2
    savemat(folder / "run_probeInfo.mat", {"probeInfo": {"probes": probes}})
    return folder


def write_hitachi(path, light, marks):
    """An ETG-7000's measurement file. `light` is (samples, 44): 22 pairs at two wavelengths."""
    names = [f"CH{pair}({nm})" for pair in range(1, 23) for nm in (698.7, 828.3)]
    lines = ["Header", "File Version,1.18", "ID,P07", "Name,Test Name", "AnalyzeMode,Continuous"]
    lines += ["Date,2021/03/02 14:05", "Mode,3x5", "Wave[nm],695,830"]
    lines += [f"Wave Length,{','.join(names)}", "Sampling Period[s],0.1", "Data"]
    lines += [f"Probe1,{','.join(names)},Mark,Time,BodyMovement,RemovalMark,PreScan"]
    lines += [
        f"{n + 1},{','.join(f'{v:.6f}' for v in row)},{marks.get(n, 0)},14:05:00.00,0,0,0"
        for n, row in enumerate(light)
    ]
    path.write_bytes("\r\n".join([*lines, ""]).encode())
    return path
