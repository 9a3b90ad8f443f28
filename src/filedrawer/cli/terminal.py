"""Messages as a terminal needs them: choices as flags, in letters that it can print."""

import io
import re
import sys

from filedrawer.notes import Option, name_and_values, spell
from filedrawer.report.options import OPTIONS, Form


def allow_any_letter() -> None:
    """Print a letter that the console's code page lacks as an escape, rather than fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def tell(message: str) -> None:
    """Print a message on standard error."""
    print(f"filedrawer: {spell(message, _as_flag)}", file=sys.stderr)


def _as_flag(option: Option) -> str:
    name, values = name_and_values(option)
    spec = OPTIONS.get(option.name)
    if spec and spec.form is Form.TEXTS and isinstance(option.value, list):
        values = [*map(str, option.value)]  # The flag is repeated, since a label may hold commas.
    # Double quotes, because they are the only ones that every shell of Windows knows.
    values = [text.replace('"', '\\"') for text in values]
    quoted = (text if re.fullmatch(r"[\w.,-]+", text) else f'"{text}"' for text in values)
    return " ".join(f"--{name} {text}" for text in quoted) or f"--{name}"
