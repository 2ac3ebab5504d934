"""The setting that changes an automatic choice, as a user would write it."""

import json
import math
from typing import NamedTuple

BY_THE_USER = "the user chose this"


class Overrule(NamedTuple):
    """A setting with its value, or with None to hand the choice back to wsa.

    Examples
    --------
    >>> overrule = Overrule("drop", ["Easter"], method="auto")
    >>> print(overrule.in_python(), overrule.in_toml(), sep="; ")
    Auto(drop=["Easter"]); auto = { drop = ["Easter"] }
    """

    setting: str
    value: object
    method: str | None = None  # the method whose setting it is, unless it is a general one

    def in_python(self) -> str:
        """Write it as an argument of `adjust`, or as the method to pass to that."""
        argument = f"{self.setting}={_written(self.value, python=True)}"
        return f"{self.method.capitalize()}({argument})" if self.method else argument

    def in_toml(self) -> str:
        """Write it as a line for a series' table in `wsa.toml`."""
        if self.value is None:
            return f"remove {self.method}.{self.setting}"
        line = f"{self.setting} = {_written(self.value, python=False)}"
        return f"{self.method} = {{ {line} }}" if self.method else line


def _written(value: object, python: bool) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_written(item, python) for item in value)}]"
    if isinstance(value, float) and math.isinf(value):
        return f'float("{value}")' if python else str(value)
    is_constant = value is None or isinstance(value, bool)
    return repr(value) if python and is_constant else json.dumps(value, ensure_ascii=False)
