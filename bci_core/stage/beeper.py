"""A short tone, where there is a device to play it."""

import contextlib
import io
from collections.abc import Callable

from bci_core.stage.psychopy_modules import logging


def load_beep(warn: Callable[[str], None]) -> Callable[[], object]:
    """A function that beeps or, after one warning, does nothing."""
    logging.console.setLevel(logging.CRITICAL)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            from psychopy import sound

            tone = sound.Sound(880, secs=0.1)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # PsychoPy's device errors do not derive from Exception.
        warn(f"There is no audio device ({type(error).__name__}), so the run has no beep.")
        return lambda: None
    finally:
        logging.console.setLevel(logging.ERROR)

    def beep() -> None:
        tone.stop()
        tone.play()

    return beep
