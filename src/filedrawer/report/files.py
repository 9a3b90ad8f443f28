"""Write a report whole or not at all, and never over data."""

import io
import os
import secrets
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from filedrawer.errors import DataError

#: The formats that are zip files.
ZIPPED = (".docx", ".zip")
#: The endings of formats that we do not write, by what to do. Any other asks for the web page.
_NOT_WRITTEN = {
    "Write report.html, and print that to PDF from a browser.": ".pdf .ps",
    "Write report.docx, and save that in another format from a word processor.": (
        ".doc .docm .odt .rtf .pages .txt .md .rst .tex .epub"
    ),
    "Write report.zip, which has each table as CSV, and each figure as SVG and PNG.": (
        ".csv .tsv .xls .xlsx .xlsm .ods .dta .sav .ppt .pptx .odp "
        ".png .svg .jpg .jpeg .gif .tif .tiff .eps .emf .bmp .webp .tar .gz .7z .rar"
    ),
    "The JSON is what the command prints with --json, and a report's results.": ".json .xml",
    "Write report.html, report.docx or report.zip.": ".filedrawer .rm5 .ipynb .py .r .rmd .qmd",
}


def check_target(path: str | os.PathLike[str], source: Path | None) -> Path:
    """Return the file that `path` leads to, if a report may be written there."""
    name = os.fspath(path)
    target = Path(os.path.realpath(os.path.expanduser(name)))
    if target.exists():
        if source is not None and source.exists() and target.samefile(source):
            raise DataError(f"{name} is the file being analysed. Give the report another name.")
        if not target.is_file():
            raise DataError(f"{name} is not an ordinary file. Give a name such as report.html.")
        suffix, empty = target.suffix.lower(), not target.stat().st_size
        if suffix in ZIPPED and not (empty or _is_untouched_report(target)):
            raise DataError(
                f"{name} exists, and is not a report as filedrawer wrote it, so it was left alone. "
                "Give another name."
            )
        if suffix not in (".html", ".htm", *ZIPPED) and not empty:
            raise DataError(
                f"{name} exists and is not a web page, so it was left alone. Give a name such as "
                "report.html."
            )
    elif name.endswith(("/", os.sep)) or not target.parent.is_dir():
        raise DataError(f"The folder for {name} does not exist. Make it, or choose another.")
    for cure, endings in _NOT_WRITTEN.items():
        if target.suffix.lower() in endings.split():
            raise DataError(f"{name} names a format that filedrawer does not write. {cure}")
    if not os.access(target.parent, os.W_OK):
        raise DataError(f"The folder for {name} cannot be written to. Choose another.")
    return target


def write_whole(target: Path, content: bytes) -> None:
    """Write beside the target and then rename, so that a failure leaves it as it was."""
    partial = target.with_name(f".filedrawer-{secrets.token_hex(6)}.part")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(f"{target} could not be written: {error.strerror or error}.") from error
    finally:
        partial.unlink(missing_ok=True)


def zipped(members: Mapping[str, str | bytes]) -> bytes:
    """A sealed zip file. It holds no date, so the same report gives the same bytes."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16  # an ordinary file, which others may read
            method = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            archive.writestr(entry, content, method)
        archive.comment = _seal(archive)
    return file.getvalue()


def _seal(archive: zipfile.ZipFile) -> bytes:
    """A mark that no longer fits once a member is edited, added or removed."""
    contents = ascii([(member.filename, member.CRC) for member in archive.infolist()])
    return b"filedrawer %08x" % zlib.crc32(contents.encode())


def _is_untouched_report(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _seal(archive)
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return False
