"""Where the 10-05 electrodes lie."""

import functools
import warnings

import numpy as np


@functools.cache
def positions() -> dict[str, np.ndarray]:
    """Unit vectors from the head's centre: x to the right, y to the nose, z up."""
    import mne

    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")
        montage = mne.channels.make_standard_montage("standard_1005").get_positions()["ch_pos"]
    centre = np.mean([montage[name] for name in ("T7", "T8", "Fpz", "Oz")], axis=0)
    return {name: (at - centre) / np.linalg.norm(at - centre) for name, at in montage.items()}
