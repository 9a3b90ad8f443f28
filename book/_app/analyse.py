"""Write the page "Analyse your review" into the site."""

import json
import shutil
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment

from filedrawer.report.review import SUFFIX, Review, pack
from filedrawer.tables import data_folder, load
from filedrawer.tables.facts import CREDIT
from filedrawer.tables.limits import MOST_BYTES

PAGE = Path(__file__).with_name("page")
EXAMPLES = tomllib.loads(PAGE.with_name("examples.toml").read_text(encoding="utf-8"))


class Sample(NamedTuple):
    """A shipped data set that the page offers, with the answers that it needs."""

    text: str
    authors: str
    options: dict[str, Any] = {}


SAMPLES = {
    "telomerase": Sample("A small review: telomerase", "Glas et al."),
    "ivd": Sample("2x2 tables: catheter cultures", "Safdar et al."),
    "feno": Sample("Several thresholds: FeNO", "Karrasch et al.; Schneider et al."),
    "heart_failure_exercise": Sample(
        "Trials: exercise for heart failure",
        "Molloy et al., Cochrane review CD003331",
        {"better": dict.fromkeys(load("heart_failure_exercise")["outcome"], "lower")},
    ),
    "magnesium": Sample(
        "Trials: magnesium after a heart attack",
        "Egger et al.",
        {"better": {"Death": "lower"}},
    ),
    "back_pain": Sample("Two outcomes: back pain", "Cochrane review CD000335"),
    "ki67": Sample("Survival: Ki67", "reconstructed from de Azambuja et al."),
}

# The packages that each step adds to those before it. The last is only for ABSORB.
_STAGES = {
    "reading": ["pandas", "scipy", "openpyxl", "xlrd"],
    "report": ["matplotlib", "jinja2"],
    "sampler": ["emcee", "tqdm", "arviz"],
}
# Pyodide fetches these for itself.
_PYTHON = ["pyodide.asm.wasm", "python_stdlib.zip"]
# Matplotlib needs these only for PDF and for drawing straight on a page.
_NOT_NEEDED = {"fonttools", "matplotlib-pyodide"}


def stages(runtime: Path) -> dict[str, dict]:
    """The files that the page downloads for each step, and their size."""
    packages = json.loads((runtime / "pyodide-lock.json").read_text(encoding="utf-8"))["packages"]
    seen = {"openblas", *_NOT_NEEDED}

    def files_of(names: list[str]) -> list[str]:
        files = []
        for name in names:
            if name not in seen:
                seen.add(name)
                files += [*files_of(packages[name]["depends"]), packages[name]["file_name"]]
        return files

    files = {"python": [*_PYTHON, packages["openblas"]["file_name"]]}
    files |= {stage: files_of(names) for stage, names in _STAGES.items()}
    files["reading"].append(packages["filedrawer"]["file_name"])
    return {
        stage: {"files": names, "size": sum((runtime / name).stat().st_size for name in names)}
        for stage, names in files.items()
    }


def saved_sample(name: str) -> bytes:
    """A sample as a saved review, so that its credit and its answers come with it."""
    table = data_folder() / f"{name}.csv"
    credit = load(name).attrs[CREDIT]
    return pack(Review(table.name, table.read_bytes(), SAMPLES[name].options, credit=credit))


def write(site: Path, missing: str = "") -> None:
    """Write the page. If the runtime is `missing`, the page gives that reason and does no more."""
    target = site / "analyse"
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(PAGE, target, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in ("samples", "templates"):
        (target / folder).mkdir()
    for name in SAMPLES:
        (target / "samples" / f"{name}{SUFFIX}").write_bytes(saved_sample(name))
    for name, example in EXAMPLES.items():
        (target / "templates" / f"{name}.csv").write_text(example["table"], encoding="utf-8")
    settings = {
        "mostBytes": MOST_BYTES,
        "stages": None if missing else stages(site / "runtime"),
        "modules": sorted(path.name for path in PAGE.glob("*.py")),
    }
    values = {"examples": EXAMPLES.items(), "samples": SAMPLES.items(), "suffix": SUFFIX}
    for path in target.glob("*.html"):
        page = Environment(autoescape=True).from_string(path.read_text(encoding="utf-8"))
        path.write_text(page.render(settings=settings, missing=missing, **values), encoding="utf-8")
