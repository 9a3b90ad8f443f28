"""From a document to a Word file: a zip of XML parts, of which the main one is a template.

It is filled in as text, so that a Word file needs no package that the web page does not.
"""

import io
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from PIL import Image

from filedrawer.report.document.blocks import Document, FigureBlock, TableBlock
from filedrawer.report.figures import DPI, Picture
from filedrawer.report.files import zipped
from filedrawer.report.templates import fill, text_of

# The room for a figure and its caption on the template's A4 page, in inches.
_WIDTH, _HEIGHT = 6.69, 9.0
_FIRST_HEIGHT = 3.4  # The first figure shares its page with the answer.
_SMALLEST_SCALE = 0.6
_LETTER = 0.075  # The width of a bold letter in a table, with some to spare.
# Word's units of length, to the inch: one for tables and one for pictures.
_TWIPS, _EMU = 1440, 914400

_SCHEMAS = "http://schemas.openxmlformats.org"
_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml"
_TYPES = f"""<Types xmlns="{_SCHEMAS}/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="png" ContentType="image/png"/>
<Override PartName="/word/document.xml" ContentType="{_WORD}.document.main+xml"/>
<Override PartName="/word/styles.xml" ContentType="{_WORD}.styles+xml"/>
<Override PartName="/word/settings.xml" ContentType="{_WORD}.settings+xml"/>
</Types>"""
# Without this, Word opens the file in the compatibility mode of its 2007 version.
_SETTINGS = f"""<w:settings xmlns:w="{_SCHEMAS}/wordprocessingml/2006/main"><w:compat>
<w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word"
 w:val="15"/></w:compat></w:settings>"""


def render(document: Document, draw: Callable[[FigureBlock], Picture]) -> bytes:
    """The content of a .docx file."""
    images: dict[str, bytes] = {}

    def embed(picture: Picture, first: bool) -> Iterator[tuple[int, int, int]]:
        for png, width, height in _pages(picture, _FIRST_HEIGHT if first else _HEIGHT):
            images[f"image{len(images) + 1}"] = png
            yield len(images), round(width * _EMU), round(height * _EMU)

    body = fill("word.xml", document, draw=draw, embed=embed, widths=_widths)
    links = [(part, part, f"{part}.xml") for part in ("styles", "settings")]
    links += [(name, "image", f"media/{name}.png") for name in images]
    return zipped(
        {
            "[Content_Types].xml": _TYPES,
            "_rels/.rels": _relationships([("main", "officeDocument", "word/document.xml")]),
            "word/document.xml": body,
            "word/styles.xml": text_of("word_styles.xml"),
            "word/settings.xml": _SETTINGS,
            "word/_rels/document.xml.rels": _relationships(links),
            **{f"word/media/{name}.png": png for name, png in images.items()},
        }
    )


def _relationships(links: list[tuple[str, str, str]]) -> str:
    items = "".join(
        f'<Relationship Id="{name}" Type="{_SCHEMAS}/officeDocument/2006/relationships/{kind}" '
        f'Target="{target}"/>'
        for name, kind, target in links
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{items}</Relationships>'


def _widths(table: TableBlock) -> list[int]:
    """Give each column room for its longest word, and share the rest by its longest line."""
    columns = zip(table.header, *(row for row in table.rows if len(row) > 1), strict=True)
    words, lines = np.array(
        [
            (_longest(f"{name} {' '.join(cells)}".split()), _longest("\n".join(cells).splitlines()))
            for name, *cells in columns
        ]
    ).T
    least = _LETTER * (words + 2)
    widths = least + max(0, _WIDTH - least.sum()) * lines / lines.sum()
    return [round(_TWIPS * _WIDTH * width / widths.sum()) for width in widths]


def _longest(texts: list[str]) -> int:
    return min(40, max([1, *map(len, texts)]))


def _pages(picture: Picture, room: float) -> Iterator[tuple[bytes, float, float]]:
    """The figure and its printed size. One too tall to read on a page is cut between its rows."""
    scale = min(1, _WIDTH / picture.width)
    if picture.height * min(scale, _SMALLEST_SCALE) <= _HEIGHT:
        scale = min(scale, max(room, _SMALLEST_SCALE * picture.height) / picture.height)
        yield picture.png, scale * picture.width, scale * picture.height
        return
    image = Image.open(io.BytesIO(picture.png))
    lightness = np.asarray(image.convert("L")).sum(axis=1)
    page, slack, cuts = int(_HEIGHT / scale * DPI), DPI // 3, [0]
    while (end := cuts[-1] + page) < image.height:
        cuts.append(end - int(np.argmax(lightness[end : end - slack : -1])))
    for top, bottom in pairwise([*cuts, image.height]):
        file = io.BytesIO()
        image.crop((0, top, image.width, bottom)).save(file, "png", dpi=(DPI, DPI))
        yield file.getvalue(), scale * picture.width, scale * (bottom - top) / DPI
