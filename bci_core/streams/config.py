"""LSL announces its streams to the whole network unless it is told otherwise."""

import os
from pathlib import Path

from bci_core.errors import InputError

LOOPBACK_CONFIG = Path(__file__).with_name("loopback.cfg")


def check_lsl_config() -> None:
    # liblsl passes over a missing file in silence, and then broadcasts.
    if (path := os.environ.get("LSLAPICFG")) and not Path(path).is_file():
        raise InputError(f"LSLAPICFG names {path}, which is not a file. Correct or unset the variable.")


def keep_lsl_local() -> None:
    """Confine this process and its children to 127.0.0.1, unless the user has set ``LSLAPICFG``.

    liblsl reads its configuration once, so this must come before any other LSL call.
    """
    check_lsl_config()
    if not os.environ.get("LSLAPICFG"):
        os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
