"""Names that load on first use. Importing every method, or Dagster, would slow every command."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TypeVar

_T = TypeVar("_T")


class Lazy(Mapping[str, _T]):
    """Maps each key to the object at its "module:attribute", or "module" if that has the key."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._package = package
        self._places = places

    def __getitem__(self, key: str) -> _T:
        module, _, attribute = self._places[key].partition(":")
        return getattr(import_module(f"{self._package}.{module}"), attribute or key)

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
