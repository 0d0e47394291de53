"""Reads the raw bytes of one M3BA module."""

from dataclasses import replace

import numpy as np

from hybridctl.devices.base.packets import Packet, PacketKind
from hybridctl.devices.base.streams import Block, StreamData, find_gaps
from hybridctl.devices.codecs import codec_for
from hybridctl.devices.m3ba.description import describe_module
from hybridctl.devices.timing.timeline import DeviceTimeline
from hybridctl.sessions.experiment.montages import montage_for
from hybridctl.sessions.formats.importers.source import SourceFile
from hybridctl.sessions.storage.layout import Contents, Header

_PIECE_BYTES = 1 << 18


def read_capture(source: SourceFile) -> Contents:
    """A capture has no arrival times: the EEG's nominal rate is its clock."""
    path, montage = source.path, montage_for(source.choices.montage, modules=1)
    description = describe_module(path.name, 0, montage.module[0], simulated=False)
    codec, pieces = codec_for(description, hindsight=True), []
    with path.open("rb") as file:
        while data := file.read(_PIECE_BYTES):
            pieces.append(codec.feed([Packet(PacketKind.BYTES, 0.0, data)]))
            if sum(len(junk) for _, junk in pieces[0].unreadable) > _PIECE_BYTES / 2:
                break
    pieces.append(codec.finish())
    blocks = [block for piece in pieces for block in piece.blocks]
    unreadable = [(0, time, data) for piece in pieces for time, data in piece.unreadable]
    if not blocks or data or sum(len(junk) for *_, junk in unreadable) > path.stat().st_size / 2:
        raise source.unknown_format()
    timeline = DeviceTimeline(description)
    for block in blocks:
        timeline.observe(replace(block, stamps=block.index / block.stream.rate))
    by_stream = ([b for b in blocks if b.stream is stream] for stream in description.streams)
    streams = [_join(own, timeline) for own in by_stream if own]
    zero = min(stream.time[0] for stream in streams)
    streams = [replace(stream, time=stream.time - zero) for stream in streams]
    triggers = (timeline.place(event) for piece in pieces for event in piece.events)
    events = [replace(event, onset=max(0.0, float(event.onset - zero))) for event in triggers]
    metadata = {"montage": montage.model_dump(mode="json"), "devices": [description.to_json()]}
    return Contents(Header("", "", False), streams, events, metadata, unreadable)


def _join(blocks: list[Block], timeline: DeviceTimeline) -> StreamData:
    data = np.concatenate([block.data for block in blocks])
    time = np.concatenate([timeline.times(block) for block in blocks])
    index = np.concatenate([block.index for block in blocks])
    return StreamData(blocks[0].stream, data, time, find_gaps(index, None))
