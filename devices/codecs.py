"""Finds the codec for a device's description."""

from hybridctl.devices.base import sample_packets
from hybridctl.devices.base.packets import Codec, Description
from hybridctl.devices.m3ba import codec as m3ba


def codec_for(description: Description, *, hindsight: bool = False) -> Codec:
    """With `hindsight`, a codec may hold samples back for as long as certainty needs."""
    if description.codec == sample_packets.CODEC:
        return sample_packets.SampleCodec(description)
    return m3ba.M3baCodec(description, hindsight=hindsight)
