"""Listen to an amplifier for a moment, to learn what its header does not say or says wrongly."""

from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_core.errors import InputError
from bci_core.signal.quality import assess_channels, typical_amplitude
from bci_core.signal.units import SignalHints, interpret
from bci_core.streams.eeg_stream import EegStream, Identity, channel_fields
from bci_core.streams.texts import CONNECT_TIMEOUT_S

_SILENCE_S = 5.0
_CLOSER_LOOK_S = 6.0
_RATE_TOLERANCE = 0.03
_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 5000)
_PLAUSIBLE_LATENCY_S = (-0.5, 1.0)
_MAX_RATE_HZ = 50_000


class _Listener:
    """For each chunk, notes its last sample's number, stamp and arrival."""

    def __init__(self, inlet: Any, name: str) -> None:
        self._inlet, self._name = inlet, name
        self.chunks: list[np.ndarray] = []
        self._ends: list[tuple[int, float, float]] = []

    def listen(self, seconds: float) -> np.ndarray:
        while len(self._ends) < 3 or self._ends[-1][2] - self._ends[0][2] < seconds:
            samples, stamps = self._inlet.pull_chunk(_SILENCE_S, 4096, min_samples=1, as_numpy=True)
            if not len(stamps):
                raise InputError(
                    f"The stream {self._name} is there but sends no samples. Start the acquisition."
                )
            self.chunks.append(samples.copy())
            count = len(stamps) + (self._ends[-1][0] if self._ends else 0)
            self._ends.append((count, stamps[-1], pylsl.local_clock()))
        ends = np.array(self._ends)
        # A burst may be pulled in pieces; only its last piece tells the time.
        closing = np.append(np.diff(ends[:, 2]) > 0.002, False)
        return (ends[closing] if closing.sum() >= 3 else ends).T


def _slope(x: np.ndarray, y: np.ndarray) -> float:
    """Over pairs half of the data apart, by the median, so that a stall or two does not count."""
    half = len(x) // 2
    return float(np.median((y[half:] - y[: len(y) - half]) / (x[half:] - x[: len(x) - half])))


def _timing(listener: _Listener, seconds: float, name: str) -> tuple[float, float, np.ndarray]:
    """Seconds in a unit of the stamps, the rate, and each chunk's arrival less its stamp."""
    counts, stamps, arrivals = listener.listen(seconds)
    pace = _slope(arrivals, stamps)
    scale = next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 0.3 < pace * unit < 3), None)
    if scale is None:
        raise InputError(
            f"The stamps of {name} advance by {pace:.3g} a second, so they are not times. Have its sender "
            "stamp samples with the LSL clock."
        )
    # Stamps are steadier than arrivals, unless the sender makes them up from a wrong rate.
    times = stamps * scale if abs(pace * scale - 1) < _RATE_TOLERANCE else arrivals
    return scale, 1 / _slope(counts, times), arrivals - stamps * scale


def _rate(nominal_hz: float, measured_hz: float, name: str) -> float:
    if not nominal_hz:
        usual = min(_USUAL_RATES_HZ, key=lambda rate: abs(rate - measured_hz))
        nominal_hz = usual if abs(measured_hz / usual - 1) < 0.01 else max(1, round(measured_hz))
    if abs(measured_hz / nominal_hz - 1) > _RATE_TOLERANCE:
        raise InputError(
            f"{name} declares {nominal_hz:g} Hz but sends {measured_hz:.1f} samples a second. Correct the rate "
            "in the amplifier's program or, if samples are being lost, improve the link."
        )
    if nominal_hz > _MAX_RATE_HZ:
        raise InputError(f"{name} runs at {nominal_hz:g} Hz; the limit is {_MAX_RATE_HZ}. Lower its rate.")
    return float(nominal_hz)


def probe(found: Any, hints: SignalHints, seconds: float = 2.0) -> EegStream:
    name, nominal_hz = found.name(), found.nominal_srate()
    try:
        inlet = pylsl.StreamInlet(found, max_buflen=30, recover=False)
        header = inlet.info(CONNECT_TIMEOUT_S)
        offset = inlet.time_correction(CONNECT_TIMEOUT_S)
        listener = _Listener(inlet, name)
        scale, measured_hz, lags = _timing(listener, seconds, name)
        if not nominal_hz or abs(measured_hz / nominal_hz - 1) > _RATE_TOLERANCE / 2:
            scale, measured_hz, lags = _timing(listener, max(seconds, _CLOSER_LOOK_S), name)
    except (LostError, LslTimeoutError):
        raise InputError(
            f"The stream {name} was found but does not answer. Restart the amplifier's program, and let it "
            "through the firewall (TCP and UDP 16572-16604)."
        ) from None
    rate_hz = _rate(nominal_hz, measured_hz, name)
    samples = np.concatenate(listener.chunks)
    labels, types, units = (channel_fields(header, field) for field in ("label", "type", "unit"))
    info, scaling = interpret(labels, types, units, rate_hz, samples, hints)
    microvolts = samples * np.array(scaling.factors)
    scalp = np.array(info.kinds) == "eeg"
    latency_s = float(lags.min() - offset)
    on_lsl_clock = scale == 1 and _PLAUSIBLE_LATENCY_S[0] < latency_s < _PLAUSIBLE_LATENCY_S[1]
    return EegStream(
        Identity.of(found),
        header.as_xml(),
        info,
        scaling,
        amplitude=typical_amplitude(microvolts[:, scalp], rate_hz) if scalp.any() else 0.0,
        seconds_per_stamp_unit=scale,
        on_lsl_clock=on_lsl_clock,
        clock_offset_s=offset,
        latency_s=latency_s if on_lsl_clock else 0.0,
        measured_rate_hz=measured_hz,
        quality=tuple(assess_channels(info, microvolts, scaling.unit)),
    )
