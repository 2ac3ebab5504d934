"""X-11 for any period, as JDemetra+ extends it."""

from wsa_core._methods.x11.method import X11

__all__ = ["X11"]
