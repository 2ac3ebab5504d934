"""The table of methods."""

from wsa_core._methods.registry import Registry

METHODS = Registry(
    auto="Auto",
    dwr="DWR",
    movereg="MoveReg",
    x11="X11",
    amb="AMB",
    stl="STL",
    canonical="Canonical",
    robust="Robust",
)
