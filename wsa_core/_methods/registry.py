"""Methods by name: our own, and those of installed packages. Each is imported on first use."""

from collections.abc import ItemsView, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING

from wsa_core._errors import WsaError

if TYPE_CHECKING:
    from wsa_core._methods.base import Method

GROUP = "wsa.methods"


class Registry(Mapping[str, "type[Method]"]):
    """The method classes by name.

    A broken plug-in, or a name that is claimed twice, fails only those who ask for that name.
    """

    def __init__(self, **built_in: str) -> None:
        """Register wsa's methods. Each keyword is a package of `_methods`, and names its class."""
        self._built_in = [
            EntryPoint(package, f"{__package__}.{package}:{class_name}", GROUP)
            for package, class_name in built_in.items()
        ]
        self._loaded: dict[str, type[Method]] = {}

    @cached_property
    def _claims(self) -> dict[str, list[EntryPoint]]:
        claims: dict[str, list[EntryPoint]] = {}
        installed = sorted(entry_points(group=GROUP), key=lambda entry: entry.name)
        for entry in (*self._built_in, *installed):
            claims.setdefault(entry.name, []).append(entry)
        return claims

    def __getitem__(self, name: str) -> "type[Method]":
        if name not in self._loaded:
            claims = self._claims[name]
            entry, *rivals = claims
            if rivals:
                raise WsaError(
                    f"Method {name!r} is defined by {' and by '.join(map(_owner, claims))}. "
                    f"Uninstall {_owner(rivals[-1])}, or give its method another name."
                )
            self._loaded[name] = _plug_in(entry) if entry.dist else entry.load()
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._claims

    def __iter__(self) -> Iterator[str]:
        return iter(self._claims)

    def __len__(self) -> int:
        return len(self._claims)

    def items(self) -> "ItemsView[str, type[Method]]":
        """Return the name and the class of each method that can be loaded."""
        working = {}
        for name in self:
            with suppress(WsaError):
                working[name] = self[name]
        return working.items()


def _owner(entry: EntryPoint) -> str:
    return f"the package {entry.dist.name!r}" if entry.dist else "wsa"


def _plug_in(entry: EntryPoint) -> "type[Method]":
    from wsa_core._methods.base import Method

    try:
        method = entry.load()
        if not (isinstance(method, type) and issubclass(method, Method)):
            raise TypeError("it must be a subclass of wsa_core.Method")
        if getattr(method, "name", None) != entry.name:
            raise TypeError(f"its attribute `name` must be {entry.name!r}, like its entry point")
        method()  # fails if a step is missing, or a setting has no default
    except Exception as error:  # another's code may raise anything
        raise WsaError(
            f"Method {entry.name!r} cannot be loaded from {entry.value} ({type(error).__name__}: "
            f"{error}). Repair or uninstall {_owner(entry)}."
        ) from error
    return method
