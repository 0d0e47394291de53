"""The header of EDF and BDF files, as the importer and the exporter both see it."""

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"
BLOCK_BYTES = 256  # the file's own header, and each signal's

# Each field's name and its width in bytes, in the file's order. The magic comes first.
FILE_FIELDS = {
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header_bytes": 8,
    "variant": 44,
    "records": 8,
    "record_s": 8,
    "signals": 4,
}
# Each of these is stored for all signals before the next begins.
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
