"""Do what a window manager does when its close button is clicked: python -m tests.close_window TITLE"""

import ctypes
import subprocess
import sys

from pyglet.libs.x11 import xlib

found = subprocess.run(["xdotool", "search", "--name", sys.argv[1]], capture_output=True, check=True)
window, display, event = int(found.stdout.split()[-1]), xlib.XOpenDisplay(None), xlib.XEvent()
event.xclient.type, event.xclient.window, event.xclient.format = xlib.ClientMessage, window, 32
event.xclient.message_type = xlib.XInternAtom(display, b"WM_PROTOCOLS", False)
event.xclient.data.l[0] = xlib.XInternAtom(display, b"WM_DELETE_WINDOW", False)
xlib.XSendEvent(display, window, False, 0, ctypes.byref(event))
xlib.XSync(display, False)
