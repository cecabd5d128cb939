"""From whatever an amplifier sends to microvolts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_core.errors import InputError
from bci_core.signal.channels import SignalInfo
from bci_core.signal.quality import dead_channels, typical_amplitude

_MICROVOLTS_PER = {
    **dict.fromkeys(("v", "volt", "0"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "-3"), 1e3),
    **dict.fromkeys(("uv", "μv", "microvolt", "-6"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "-9"), 1e-3),
}
_PLAUSIBLE_UV = (0.05, 20_000.0)


@dataclass(frozen=True)
class SignalHints:
    """What the user supplies where a stream or file says nothing, or says it wrongly."""

    labels: tuple[str, ...] = ()
    unit: str = ""
    stream: str = ""


@dataclass(frozen=True)
class Scaling:
    """Factors to microvolts. `unit` is ``counts`` where the amplifier's gain is unknown."""

    factors: tuple[float, ...]
    unit: str = "µV"
    note: str = ""


def _declared_factor(unit: str) -> float | None:
    """MNE-LSL writes a unit as its power of ten; everyone else writes a word."""
    return _MICROVOLTS_PER.get(unit.strip().casefold().removesuffix("s"))


def _given_factor(unit: str) -> float:
    try:
        factor = float(unit)
    except ValueError:
        factor = _declared_factor(unit) or 0.0
    if not 0 < factor < math.inf:
        raise InputError(f"--unit {unit} is not a unit. Give V, mV, uV, nV or the microvolts in one count.")
    return factor


def _scaling(info: SignalInfo, units: Sequence[str], samples: np.ndarray, given: str) -> Scaling:
    biological = np.isin(info.kinds, ("eeg", "eog", "bad"))

    def everywhere(factor: float) -> tuple[float, ...]:
        return tuple(np.where(biological, factor, 1.0).tolist())

    if given:
        return Scaling(everywhere(_given_factor(given)))
    scalp = np.array(info.kinds) == "eeg"
    declared = np.array([_declared_factor(unit) or np.nan for unit in units])
    if not scalp.any():
        return Scaling(tuple(np.nan_to_num(declared, nan=1.0).tolist()))
    if np.isfinite(declared[scalp]).any():
        usual = everywhere(float(np.nanmedian(declared[scalp])))
        factors = np.where(np.isfinite(declared) & biological, declared, usual)
        amplitude = typical_amplitude(samples[:, scalp] * factors[scalp], info.rate_hz)
        if amplitude and not _PLAUSIBLE_UV[0] < amplitude < _PLAUSIBLE_UV[1]:
            raise InputError(
                f"The EEG says that its unit is '{units[int(scalp.argmax())]}', which would make its "
                f"amplitude {amplitude:.2g} µV. Give the true unit with --unit V, mV, uV or nV."
            )
        return Scaling(tuple(factors.tolist()))
    values = samples[:, scalp]
    if np.array_equal(values, np.round(values), equal_nan=True):
        note = "The EEG is in counts of unknown size. Give the microvolts in one count with --unit."
        return Scaling(everywhere(1.0), "counts", note)
    amplitude = typical_amplitude(values, info.rate_hz)
    name = "V" if amplitude < 5e-4 else "mV" if amplitude < 0.3 else "uV"
    note = f"The EEG names no unit; its amplitude suggests {name}. If that is wrong, give --unit."
    return Scaling(everywhere(_given_factor(name)), note=note)


def interpret(
    labels: Sequence[str],
    types: Sequence[str],
    units: Sequence[str],
    rate_hz: float,
    samples: np.ndarray,
    hints: SignalHints,
) -> tuple[SignalInfo, Scaling]:
    """Settle names, kinds and units from a header, some raw samples and the user's hints."""
    if hints.labels and len(hints.labels) != len(labels):
        raise InputError(
            f"--labels names {len(hints.labels)} channels, but the EEG has {len(labels)}. Name every "
            "channel in order; call those that are not EEG aux1, aux2 and so on."
        )
    info = SignalInfo.from_labels(hints.labels or labels, rate_hz, types)
    info = info.with_bad(dead_channels(info, samples))
    return info, _scaling(info, units, samples, hints.unit)
