"""One spelling for each electrode, and which channels are EEG."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_core.errors import InputError, listing

MAX_CHANNELS = 1024

_ROWS = "N|FP|AFP|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I"
_ELECTRODE = re.compile(rf"({_ROWS})(Z|(?:10|[1-9])H?)")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_REFERENCE = re.compile(r"[-_: /]+(REF\d?|LE|RE|AR|AVG?|CAR|A[12]|M[12]|A1A2|M1M2)$")
_NOT_EEG = re.compile(
    r"trig|^trg|mark|^sti|status|event|acc|gyr|^mag|aux|count|batt|valid|time|pack|sample|index"
    r"|ecg|ekg|emg|gsr|eda|ppg|resp|temp|photo|diode|light|analog|digital|^[xyz]$",
    re.IGNORECASE,
)


def _electrode(text: str) -> str | None:
    text = _OLD_NAMES.get(text, text)
    if not _ELECTRODE.fullmatch(text):
        return None
    return text.replace("Z", "z").replace("H", "h").replace("FP", "Fp")


def standard_name(label: str) -> str:
    """The 10-05 spelling of a label or a bipolar pair; any other label is only trimmed."""
    text = re.sub(r"^EEG[-_: ]*", "", label.strip().upper()).strip(". ")
    parts = [_electrode(part.strip(". ")) for part in _REFERENCE.sub("", text).split("-")]
    return "-".join(filter(None, parts)) if all(parts) and len(parts) <= 2 else label.strip()


def is_electrode(name: str) -> bool:
    return all(_electrode(part) for part in name.upper().split("-"))


def _without_common_reference(names: list[str]) -> list[str]:
    """``C3-Cz, C4-Cz, ...`` is a referential montage, not a bipolar one."""
    pairs = [name for name in names if is_electrode(name) and "-" in name]
    if len(pairs) > 2 and len({name.split("-")[1] for name in pairs}) == 1:
        return [name.split("-")[0] if name in pairs else name for name in names]
    return names


def _kind(name: str, declared: str, mostly_electrodes: bool) -> str:
    if "eog" in f"{name} {declared}".lower():
        return "eog"
    if is_electrode(name):
        return "eeg"
    # Many amplifiers declare every channel as EEG, so the name counts for more than the type.
    foreign = _NOT_EEG.search(name) or declared.lower() not in ("", "eeg") or mostly_electrodes
    return "other" if foreign else "eeg"


@dataclass(frozen=True)
class SignalInfo:
    """The channels of a stream or file. A kind is ``eeg``, ``eog``, ``other`` or ``bad``."""

    channels: tuple[str, ...]
    kinds: tuple[str, ...]
    rate_hz: float

    @classmethod
    def from_labels(
        cls, labels: Sequence[str], rate_hz: float, types: Sequence[str] | None = None
    ) -> "SignalInfo":
        if len(labels) > MAX_CHANNELS:
            raise InputError(f"{len(labels)} channels are more than the limit of {MAX_CHANNELS}. Send fewer.")
        names = _without_common_reference(
            [standard_name(label) or f"Ch{number}" for number, label in enumerate(labels, 1)]
        )
        counts = Counter(names)
        repeated = [name for name, count in counts.items() if count > 1 and is_electrode(name)]
        if repeated:
            raise InputError(
                f"More than one channel is named {listing(repeated)}. Name them all, in order, with --labels."
            )
        names = [f"{name}#{i}" if counts[name] > 1 else name for i, name in enumerate(names, 1)]
        mostly_electrodes = sum(map(is_electrode, names)) >= len(names) / 2
        declared = types or [""] * len(names)
        kinds = [_kind(name, kind, mostly_electrodes) for name, kind in zip(names, declared, strict=True)]
        return cls(tuple(names), tuple(kinds), float(rate_hz))

    def of_kind(self, *kinds: str) -> tuple[str, ...]:
        return tuple(name for name, kind in zip(self.channels, self.kinds, strict=True) if kind in kinds)

    def with_bad(self, names: Sequence[str]) -> "SignalInfo":
        kinds = ("bad" if c in names else kind for c, kind in zip(self.channels, self.kinds, strict=True))
        return SignalInfo(self.channels, tuple(kinds), self.rate_hz)

    def find(self, name: str) -> int | None:
        wanted = standard_name(name).casefold()
        return next((i for i, channel in enumerate(self.channels) if channel.casefold() == wanted), None)

    def has(self, derivation: str) -> bool:
        """Whether a channel, or both ends of a bipolar pair, are there."""
        return self.find(derivation) is not None or all(
            self.find(part) is not None for part in derivation.split("-", 1)
        )

    def indices(self, names: Sequence[str]) -> list[int]:
        found = [self.find(name) for name in names]
        missing = [name for name, index in zip(names, found, strict=True) if index is None]
        if missing:
            raise InputError(
                f"The EEG has no channel {listing(missing)}; it has {listing(self.channels)}. If these are "
                "missing or wrong labels, name every channel in order with --labels. To train on other "
                "channels, use --channels."
            )
        indices = [index for index in found if index is not None]
        bad = [self.channels[index] for index in indices if self.kinds[index] == "bad"]
        if bad:
            raise InputError(
                f"The decoder needs {listing(bad)}, where there is no signal (flat, railing or not a "
                "number). Mend the electrode, or train on other channels with --channels."
            )
        return indices

    def derive(self, derivations: Sequence[str]) -> np.ndarray:
        """A row of weights over the channels for each ``C3`` or ``FC3-CP3``."""
        weights = np.zeros((len(derivations), len(self.channels)))
        for row, name in zip(weights, derivations, strict=True):
            ends = [name] if self.find(name) is not None else name.split("-", 1)
            row[self.indices(ends)] = (1.0, -1.0)[: len(ends)]
        return weights

    def common_average(self, names: Sequence[str]) -> np.ndarray:
        """As `derive`, less the mean of the working EEG channels."""
        weights = self.derive(names)
        scalp = np.array(self.kinds) == "eeg"
        return weights - weights.sum(axis=1, keepdims=True) * scalp / max(scalp.sum(), 1)
