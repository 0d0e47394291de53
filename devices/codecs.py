"""Finds the decoder for a device's description."""

from hybridctl.devices.base import sample_packets
from hybridctl.devices.base.packets import Decoder, Description
from hybridctl.devices.m3ba import decoder as m3ba


def decoder_for(description: Description, *, hindsight: bool = False) -> Decoder:
    """With `hindsight`, a decoder may hold samples back for as long as certainty needs."""
    if description.codec == sample_packets.CODEC:
        return sample_packets.SampleDecoder(description)
    return m3ba.M3baDecoder(description, hindsight=hindsight)
