"""The templates of the web page and the Word file, and the way in which text enters them."""

import re
from importlib.resources import files
from typing import Any

from filedrawer import __version__
from filedrawer.notes import Note
from filedrawer.report.document.blocks import Document

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text, with a visible mark for each character that XML or UTF-8 cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def text_of(name: str) -> str:
    """The content of a file in this folder."""
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def fill(name: str, document: Document, **more: Any) -> str:
    """Fill a template with a document. Every value is escaped, so users' text stays text."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: document.spell(value) if isinstance(value, Note) else value,
    )
    environment.tests |= {"a": lambda block, name: type(block).__name__ == name}
    environment.filters |= {"lines": lambda text: document.spell(text).splitlines()}
    fields = vars(document) | {"sections": document.numbered(), "trouble": document.trouble()}
    fields["version"] = __version__
    return printable(environment.from_string(text_of(name)).render(fields | more))
