"""What is known about an EEG stream once it has been listened to."""

from dataclasses import dataclass, field
from typing import Any

from bci_core.signal import SignalInfo
from bci_core.signal.quality import ChannelQuality
from bci_core.signal.units import Scaling


@dataclass(frozen=True)
class Identity:
    """`uid` changes when a sender restarts; the rest finds it again."""

    name: str
    kind: str
    source_id: str
    hostname: str
    channel_count: int
    channel_format: int
    nominal_rate_hz: float
    uid: str = field(compare=False)

    @classmethod
    def of(cls, stream: Any) -> "Identity":
        return cls(
            stream.name(),
            stream.type(),
            stream.source_id(),
            stream.hostname(),
            stream.channel_count(),
            stream.channel_format(),
            stream.nominal_srate(),
            stream.uid(),
        )


@dataclass(frozen=True)
class EegStream:
    """`latency_s` is the least time seen from a sample's stamp to its arrival."""

    identity: Identity
    header_xml: str
    info: SignalInfo
    scaling: Scaling
    amplitude: float = 0.0
    seconds_per_stamp_unit: float = 1.0
    on_lsl_clock: bool = True
    clock_offset_s: float = 0.0
    latency_s: float = 0.0
    measured_rate_hz: float | None = None
    quality: tuple[ChannelQuality, ...] = ()


def channel_fields(stream: Any, name: str) -> list[str]:
    """One field of each channel's description; blanks where the header does not list every channel."""
    values = []
    channel = stream.desc().child("channels").child("channel")
    while not channel.empty():
        values.append(channel.child_value(name))
        channel = channel.next_sibling("channel")
    return values if len(values) == stream.channel_count() else [""] * stream.channel_count()
