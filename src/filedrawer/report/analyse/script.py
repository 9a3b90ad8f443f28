"""The Python lines that repeat an analysis."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import filedrawer
from filedrawer.inference.result import Result


class Script:
    """Lines of Python, which know the value that each of their variables holds."""

    def __init__(self) -> None:
        self._imports = ["import filedrawer as fd"]
        self._lines: list[str] = []
        self._comments: list[str] = []  # that wait for a line to follow them
        self._values: dict[str, object] = {}

    def __str__(self) -> str:
        return "\n".join([*self._imports, "", *self._lines, ""])

    def continued(self, comment: str) -> Self:
        """A copy to add to. Its new lines, if it gets any, follow this comment."""
        other = type(self)()
        other._imports, other._lines = [*self._imports], [*self._lines]
        other._values, other._comments = {**self._values}, [comment]
        return other

    def needs(self, statement: str) -> None:
        """Add an import."""
        if statement not in self._imports:
            self._imports.insert(0, statement)

    def write(self, line: str) -> None:
        """Add a line that makes no new variable."""
        self._lines += [*self._comments, line]
        self._comments = []

    def assign(self, variable: str, code: str, value: object) -> None:
        """Add the line that gives a variable this value."""
        self.write(f"{variable} = {code}")
        self.holds(variable, value)

    def holds(self, variable: str, value: object) -> None:
        """Record what a variable holds from now on."""
        self._values[variable] = value

    def value(self, value: object) -> str:
        """Write a value: the variable that holds it, or else a literal."""
        if isinstance(value, str | int | float):  # True is True, whichever variable holds it
            return repr(value)
        if isinstance(value, dict) and any(isinstance(one, Result) for one in value.values()):
            return "{" + ", ".join(f"{k!r}: {self.value(v)}" for k, v in value.items()) + "}"
        for name, held in self._values.items():
            if held is value:
                return name
        return repr(value)

    def function(self, function: Callable[..., object]) -> str:
        """Write the name of a function, or of a result's method. An internal one has its path."""
        name = function.__name__
        if hasattr(function, "__self__"):
            return f"{self.value(function.__self__)}.{name}"
        if name in filedrawer.__all__:
            return f"fd.{name}"
        return f"fd{function.__module__.removeprefix('filedrawer')}.{name}"

    def call(self, function: str, args: Sequence[object], kwargs: Mapping[str, Any]) -> str:
        """Write a call."""
        named = [f"{key}={self.value(value)}" for key, value in kwargs.items()]
        return f"{function}({', '.join([*map(self.value, args), *named])})"
