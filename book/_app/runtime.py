"""Assemble the browser's Python: Pyodide, its packages and this library, compiled in advance.

Compiling source is most of what a first import costs, so the archives are repacked with bytecode.
Only Python 3.12 can write that, so Pyodide writes it itself, under the Node.js that Playwright has.
"""

import hashlib
import io
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

import playwright
from downloads import PINS, cache_folder, fetch, keep
from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
STDLIB = "python_stdlib.zip"

#: What the chapters import beside the library's own dependencies.
FOR_CHAPTERS = ["seaborn"]

# Type stubs, material for compilers, sample pictures, and MarkupSafe's optional part for Linux.
_UNUSED = ["*.pyi", "*.h", "*.a", "*.c", "*.pxd", "*.pyx", "scipy/misc/*.dat", "*-linux-gnu.so"]
PATCHES = {
    # There are no threads, so tqdm would warn that it cannot start its monitor.
    "tqdm/std.py": (b"monitor_interval = 10", b"monitor_interval = 0"),
    # The list is labelled for a later Matplotlib, which would have it made anew at every start.
    "matplotlib/fontlist.json": (b'"_version": 390', b'"_version": 330'),
}

Files = dict[str, bytes]


def assemble(target: Path) -> None:
    """Write the runtime into a folder, with a lock file that lists just what is there."""
    source = fetch()
    packages = PINS["pyodide"] | PINS["pypi"]
    recipe = b"".join((HERE / name).read_bytes() for name in ("runtime.py", "bytecode.mjs"))
    repacked = cache_folder() / f"repacked-{_sha256(recipe)[:12]}"
    hashes = {STDLIB: PINS["core"][STDLIB]} | {p["file"]: p["sha256"] for p in packages.values()}
    kept = {name: repacked / digest for name, digest in hashes.items()}

    files = {name: _unpack(source / name) for name, path in kept.items() if not path.exists()}
    ours, library = _library()
    files[ours["file"]] = library
    compiled = _compile(files, source)

    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for name, content in files.items():
        if name == ours["file"]:
            (target / name).write_bytes(_pack(_beside_source(content, compiled[name])))
        else:
            archive = _pack(_instead_of_source(content, compiled[name]))
            keep(kept[name] if any(compiled.values()) else target / name, archive)
    for name in [*PINS["core"], *kept]:
        if not (target / name).exists():
            shutil.copyfile(kept.get(name, source / name), target / name)
    entries = {
        name: _lock_entry(name, target / pin["file"], pin.get("depends", []))
        for name, pin in (packages | {"filedrawer": ours}).items()
    }
    lock = {"info": PINS["info"], "packages": entries}
    (target / "pyodide-lock.json").write_text(json.dumps(lock, indent=1), encoding="utf-8")


def _library() -> tuple[dict, Files]:
    """The pin and content of this checkout's wheel. It depends on all that a chapter imports."""
    from filedrawer import __version__

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs, browser = map(Requirement, project["dependencies"]), {"sys_platform": "emscripten"}
    depends = [one.name for one in needs if not one.marker or one.marker.evaluate(browser)]
    depends += FOR_CHAPTERS
    if absent := set(depends) - PINS["pyodide"].keys() - PINS["pypi"].keys():
        raise ValueError(f"The browser needs {', '.join(absent)} too. Add it to pins.toml.")
    files = {
        f"{inside}/{path.relative_to(folder).as_posix()}": path.read_bytes()
        for folder, inside in [
            (ROOT / "src" / "filedrawer", "filedrawer"),
            (ROOT / "data", "filedrawer/_data"),
        ]
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    stem = f"filedrawer-{__version__}"
    metadata = f"Metadata-Version: 2.1\nName: filedrawer\nVersion: {__version__}\n"
    files[f"{stem}.dist-info/METADATA"] = metadata.encode()
    files[f"{stem}.dist-info/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    return {"file": f"{stem}-py3-none-any.whl", "depends": sorted(set(depends))}, files


def _unpack(path: Path) -> Files:
    with zipfile.ZipFile(path) as archive:
        files = {
            name: archive.read(name)
            for name in archive.namelist()
            if not name.endswith("/") and not any(fnmatch(name, unused) for unused in _UNUSED)
        }
    return files | {name: files[name].replace(*PATCHES[name]) for name in PATCHES if name in files}


def _pack(files: Files) -> bytes:
    """An archive whose bytes depend on its content alone."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name], zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _compile(archives: dict[str, Files], pyodide: Path) -> dict[str, Files]:
    """Each archive's bytecode, by the name of its source. Without Node.js there is none."""
    node = shutil.which("node", path=Path(playwright.__file__).with_name("driver")) or "node"
    with tempfile.TemporaryDirectory() as scratch:
        folder, core = Path(scratch, "archives"), Path(scratch, "pyodide")
        core.mkdir()
        for name in PINS["core"]:
            shutil.copyfile(pyodide / name, core / name)
        (core / "pyodide-lock.json").write_text(json.dumps({"info": PINS["info"], "packages": {}}))
        for archive, files in archives.items():
            for name in (name for name in files if name.endswith(".py")):
                (folder / archive / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / archive / name).write_bytes(files[name])
        try:
            subprocess.run([node, HERE / "bytecode.mjs", core, folder], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"No bytecode, so the browser will start slowly: {error}", file=sys.stderr)
            return {archive: {} for archive in archives}
        return {
            archive: {
                path.relative_to(folder / archive).with_suffix(".py").as_posix(): path.read_bytes()
                for path in (folder / archive).rglob("*.pyc")
            }
            for archive in archives
        }


def _instead_of_source(files: Files, bytecode: Files) -> Files:
    """A patched file stays as source, which tqdm's licence asks us to make available."""
    bytecode = {name: code for name, code in bytecode.items() if name not in PATCHES}
    others = {name: content for name, content in files.items() if name not in bytecode}
    return others | {f"{name}c": code for name, code in bytecode.items()}


def _beside_source(files: Files, bytecode: Files) -> Files:
    """Our own source stays, so that a student can read it with ``fd.fit_glmm??``."""
    paths = {PurePosixPath(name): code for name, code in bytecode.items()}
    return files | {f"{p.parent}/__pycache__/{p.stem}.cpython-312.pyc": paths[p] for p in paths}


def _lock_entry(name: str, path: Path, depends: list[str]) -> dict[str, object]:
    """A package, as Pyodide describes one."""
    shared = path.suffix == ".zip"
    with zipfile.ZipFile(path) as archive:
        tops = {member.split("/")[0].split(".")[0] for member in archive.namelist()}
    return {
        "name": name,
        "version": path.stem.split("-")[1],
        "file_name": path.name,
        "install_dir": "dynlib" if shared else "site",
        "package_type": "shared_library" if shared else "package",
        "sha256": _sha256(path.read_bytes()),
        "imports": [] if shared else sorted(filter(str.isidentifier, tops)),
        "depends": depends,
    }


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
