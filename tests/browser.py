"""Load a page in headless Chromium."""

import os
import shutil
import subprocess

import pytest


def chromium(page, profile, *flags):
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    command = [
        program,
        "--headless",
        *quiet.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={profile}",
    ]
    command += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    return subprocess.run(
        [*command, *flags, page.as_uri()], capture_output=True, check=True, timeout=120
    ).stdout.decode()
