"""For a reader's own review in a notebook: blank templates, and a form that takes a file."""

import os
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from filedrawer.display.explorer import STATIC
from filedrawer.notes import spell
from filedrawer.reading import KINDS, Kind
from filedrawer.tables import load

if TYPE_CHECKING:  # The report loads every model, so it is imported only when one is made.
    from filedrawer.report import Report

HEADERS: dict[Kind, str] = {
    "studies": "study,tp,fp,fn,tn",
    "thresholds": "study,threshold,tp,fp,fn,tn",
    "survival": "study,time,n_high,n_low,surv_high,surv_low,hr,hr_lower,hr_upper,median_follow_up",
    "outcomes": "study,n,y1,se1,y2,se2",
    "trials": "study,outcome,events_t,n_t,events_c,n_c,mean_t,sd_t,mean_c,sd_c,measure",
}
_SAMPLES: dict[Kind, tuple[str, dict[str, Any]]] = {
    "studies": ("ivd.csv", {"min_sensitivity": 0.7, "min_specificity": 0.7}),
    "thresholds": ("feno.csv", {}),
    "survival": ("ki67.csv", {"time": 3, "tipping": 0.55}),
    "outcomes": ("back_pain.csv", {"outcomes": ["Function", "Pain"]}),
    "trials": ("heart_failure_exercise.csv", {"better": {"*": "lower"}}),
}


def sample_report(kind: Kind) -> "Report":
    """The book's sample report of one kind, made from a shipped data set."""
    from filedrawer.report.document.blocks import CodeBlock
    from filedrawer.report.pipeline import SAVE_FRAME, document_of, make_report

    name, options = _SAMPLES[kind]
    report = make_report(load(name), name=name, **options)
    save = f"fd.load({name.removesuffix('.csv')!r}).to_csv({name!r}, index=False)"
    advice = SAVE_FRAME.format(name=name)
    report.results["python"] = report.results["python"].replace(advice, save)
    for section in document_of(report).sections:
        section.blocks = [
            CodeBlock(block.text.replace(advice, save)) if isinstance(block, CodeBlock) else block
            for block in section.blocks
        ]
    return report


def templates() -> Any:
    """Show links that download a blank CSV template for each kind of table.

    The links hold the files, so they need no network and no checkout.

    Examples
    --------
    >>> from filedrawer.display import templates
    >>> templates().data.count("download=")
    5
    """
    from IPython.display import HTML

    items = []
    for kind, header in HEADERS.items():
        name, address = f"{kind}-template.csv", f"data:text/csv,{quote(header)}%0D%0A"
        items.append(
            f'<li><a download="{name}" href="{address}">{name}</a>, for {KINDS[kind]}: '
            f"{header.replace(',', ', ')}</li>"
        )
    return HTML(f"<ul>{''.join(items)}</ul>")


def upload(**options: Any) -> Any:
    """Show a button that takes a review's file and shows its report, with a link to save it.

    The file goes to the notebook's own Python, and nothing is written to disk. While the book is
    built (see `explore`), a sentence stands in for the button.

    Parameters
    ----------
    **options
        Passed to `filedrawer.make_report`, such as ``sheet="Data"`` or ``prevalence=0.1``.

    Examples
    --------
    >>> from filedrawer.display import upload
    >>> form = upload(prevalence=0.1)
    """
    if os.environ.get(STATIC):
        from IPython.display import HTML

        return HTML(
            "<p><em>In the live notebook, an upload button appears here. To use it, download "
            "this chapter and open it in JupyterLab.</em></p>"
        )
    import ipywidgets

    from filedrawer.report import make_report
    from filedrawer.report.messages import explain

    button = ipywidgets.FileUpload(description="Your file", layout={"width": "12em"})
    samples = ipywidgets.Dropdown(
        options=[("choose a kind", None), *((text, kind) for kind, text in KINDS.items())],
        description="or a sample",
        style={"description_width": "initial"},
    )
    result = ipywidgets.HTML()

    def show(make: Callable[[], "Report"]) -> None:
        result.value = "<p>Working. This takes from a few seconds to a minute.</p>"
        try:
            result.value = make()._repr_html_()
        except Exception as error:  # A notebook would hide an error in a callback.
            reason = spell(explain(error), str)  # `upload` takes keywords, but gives no fit.
            result.value = (
                '<p role="alert" class="tex2jax_ignore mathjax_ignore"><strong>No report.</strong> '
                f"{'<br>'.join(escape(reason).splitlines())}</p><p>Options go in the brackets of "
                "<code>upload()</code>. Run the cell again after changing them.</p>"
            )

    def uploaded(_change: object) -> None:
        if button.value:
            # Emptied, the button reports a change even if the same file is chosen again.
            file, button.value, samples.value = button.value[-1], (), None
            show(lambda: make_report(file["content"], **{"name": file["name"], **options}))

    def sampled(_change: object) -> None:
        if samples.value:
            show(lambda: sample_report(samples.value))

    button.observe(uploaded, names="value")
    samples.observe(sampled, names="value")
    row = ipywidgets.HBox([button, samples], layout={"flex_flow": "row wrap"})
    return ipywidgets.VBox([row, result])
