"""The table of methods."""

from typing import TYPE_CHECKING

from wsa_core._methods.registry import Lazy

if TYPE_CHECKING:
    from wsa_core._methods.base import Method

METHODS: "Lazy[type[Method]]" = Lazy(
    __name__,
    {
        "dwr": "dwr:DWR",
        "movereg": "movereg:MoveReg",
        "x11": "x11:X11",
        "amb": "amb:AMB",
        "stl": "stl:STL",
        "canonical": "canonical:Canonical",
        "robust": "robust:Robust",
    },
)
