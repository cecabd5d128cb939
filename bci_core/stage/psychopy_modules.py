"""PsychoPy, imported so that it needs no display until a window opens."""

import pyglet

# pyglet would otherwise open a hidden window at import.
pyglet.options["shadow_window"] = False

from psychopy import logging  # noqa: E402

logging.console.setLevel(logging.ERROR)

from psychopy import core, event, visual  # noqa: E402

__all__ = ["core", "event", "logging", "visual"]
