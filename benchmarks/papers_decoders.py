"""The papers' decoders on public recordings, as ``bci evaluate`` scores them."""

from bci_core.decoders import BandpowerLda, Blda, CspSvm, ErdSvm, ErrpGaussian, RelevanceSvr
from bci_core.training import evaluate, load_recording
from benchmarks.common import SCRATCH, show
from tests.real_data import DATA, HANDS, physionet, write_gtec_fif


def main():
    graz = {
        f"OVTK_GDF_{name}": label for name, label in (("Left", "left"), ("Right", "right"), ("Up", "foot"))
    }
    sets = {
        "physionet S007": (physionet("S007"), HANDS),
        "c3c4-gtec": ([write_gtec_fif(SCRATCH / "gtec_raw.fif")], None),
        "graz-openvibe a": ([DATA / "graz-openvibe/a.edf"], graz),
        "oddball-muse": (sorted(DATA.glob("oddball-muse/*")), None),
        "left-right-muse": (sorted(DATA.glob("left-right-muse/*")), None),
    }
    cases = [
        ("physionet S007", BandpowerLda()),
        ("physionet S007", CspSvm()),
        ("physionet S007", ErdSvm()),
        ("c3c4-gtec", ErdSvm(window_s=(0.5, 3))),
        ("c3c4-gtec", ErdSvm(window_s=(0.5, 3), hits_only=False)),
        ("c3c4-gtec", ErdSvm(window_s=(0.5, 3), band_hz=(8, 30), hits_only=False)),
        ("graz-openvibe a", CspSvm()),
        ("graz-openvibe a", CspSvm(channels=("PO7", "Oz", "PO8"))),
        ("oddball-muse", ErrpGaussian(channels=("TP9", "TP10"))),
        ("left-right-muse", Blda()),
        (
            "left-right-muse",
            RelevanceSvr(channels=("TP9", "TP10"), search="coarse", before_s=0.1, after_s=0.1),
        ),
        ("left-right-muse", RelevanceSvr(channels=("TP9", "TP10"), search="coarse")),
    ]
    rows = []
    for name, decoder in cases:
        paths, events = sets[name]
        score = evaluate(decoder, [load_recording(path) for path in paths], events)
        figures = {
            "trials": score.n_trials,
            "accuracy": score.accuracy,
            "bound": score.chance_bound,
            "AUC": score.auc,
        }
        rows.append({"data": name, **figures, "decoder": " ".join(repr(decoder).split())})
    show("Leave one file out; with one file, 10-fold", rows)


if __name__ == "__main__":
    main()
