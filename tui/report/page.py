"""The report's page. All text reaches it through `_tag`, which escapes it."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources

from engine.errors import shell_line
from engine.fitting.verdict import fit_sentences
from engine.results.comparison import Comparison
from engine.results.csv_text import printable
from engine.results.folder import folder_name
from engine.results.reopen import what_it_lacks
from engine.results.snapshot import Snapshot
from engine.results.verdict import brief_verdict, verdict
from engine.version import VERSION
from tui.drawing.figures import svg_element
from tui.export import distinctly_labelled, first_plotted, view_of_results
from tui.fit.words import fit_rows, meanings, other_notes, standing
from tui.plots.description import Plot, PlottedRun, View
from tui.plots.grids import kinds_shown, own_scatters, shared_plot
from tui.report.privacy import last_part, shareable, shareable_command
from tui.words import class_rows, run_marks, summary_rows

# The browser itself then refuses any script or request.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_ON_ERRORS = "Every ±, band and error bar is one standard error."
_ON_FITS = "MRR is the model of Madhavan, Richardson and Roomans."


def report(view: View) -> dict[str, bytes]:
    """The page of a view's main result, or of all its results if it compares them."""
    if view.is_comparison:
        runs = _shareable_runs(view.runs)
        title, body = f"{len(runs):,} results compared", _comparison(runs)
    else:
        title, body = view.main.summary.source, _one_result(shareable(view.main))
    style = resources.files("tui.report").joinpath("style.css").read_text("utf-8")
    page = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,">{_tag("title", f"{title}: a datui report")}',
        f"<style>{style}</style></head><body>{_tag('h1', title)}",
        *body,
        _tag("footer", f"Made by datui {VERSION}. {_ON_ERRORS} {_ON_FITS}"),
        "</body></html>\n",
    ]
    return {"report.html": "\n".join(page).encode()}


def _one_result(snapshot: Snapshot) -> Iterator[str]:
    summary, is_fit = snapshot.summary, "fit" in snapshot.tables
    yield _tag("p", run_marks(summary), "aside")
    if is_fit:
        yield from _paragraphs("The fit", fit_sentences(snapshot), "verdict")
        if rows := fit_rows(snapshot):
            about = meanings(snapshot)
            yield _tag("p", f"{standing(snapshot)}:")
            yield _table([[name, estimate, about.get(name, "")] for name, estimate in rows])
    yield from _paragraphs("Verdict on the ticks" if is_fit else "Verdict", verdict(summary))
    yield from _paragraphs("Warnings", _notes(snapshot), "warnings")
    view = view_of_results([PlottedRun(snapshot, "")])
    yield _plots(view, main=True)
    yield _tag("h2", "Numbers") + _table(summary_rows(snapshot))
    if "by" in snapshot.tables:
        yield _table(class_rows(snapshot), headed=True)
    yield _plots(view, main=False)
    command = shareable_command(summary)
    yield from _commands([[*command, "--headless", "--report"]] if command else [])


def _comparison(runs: Sequence[PlottedRun]) -> Iterator[str]:
    comparison = Comparison({run.label: run.snapshot.summary for run in runs})
    view, footnote = first_plotted(view_of_results(runs))
    yield _tag("p", footnote, "aside")
    yield from _paragraphs("Verdict", comparison.sentences())
    yield _table([[run.label, "; ".join(brief_verdict(run.snapshot.summary))] for run in runs])
    notes = [f"{run.label}: {note}" for run in runs for note in _notes(run.snapshot)]
    yield from _paragraphs("Warnings", notes, "warnings")
    yield _tag("h2", "Numbers") + _table(comparison.cells(), headed=True)
    if len(pooled := comparison.pooled_cells()) > 1:
        yield _table(pooled, headed=True)
    yield _plots(view, main=True)
    yield _tag("h2", "The λ-scatter of each result")
    yield _gallery(_figure(plot, []) for plot in own_scatters(view))
    yield _plots(view, main=False)

    folders = [f"{index}-{folder_name(run.label)}" for index, run in enumerate(runs, 1)]
    commands = [shareable_command(run.snapshot.summary) for run in runs]
    each = [
        [*words, "--headless", "--out", out] for words, out in zip(commands, folders, strict=True)
    ]
    show = ["datui", "show", *folders, "--headless", "--report", "--out", "comparison"]
    yield from _commands([*each, show] if all(commands) else [])


def _shareable_runs(runs: Sequence[PlottedRun]) -> list[PlottedRun]:
    """A label is the name of a result's folder, so it is shown only if the sources are alike."""
    labels = [run.snapshot.summary.source for run in runs]
    if len(set(labels)) < len(runs):
        labels = [last_part(run.label) for run in runs]
    snapshots = [shareable(run.snapshot) for run in runs]
    return distinctly_labelled(list(map(PlottedRun, snapshots, labels)))


def _notes(snapshot: Snapshot) -> list[str]:
    notes = other_notes(snapshot) if "fit" in snapshot.tables else snapshot.notes
    return [*notes, *filter(None, [what_it_lacks(snapshot)])]


def _plots(view: View, main: bool) -> str:
    figures = [
        _figure(shared_plot(kind, view), kind.explain(view.main).split("\n\n")[:2])
        for kind in kinds_shown(view)
        # The tape is raw quotes, which are often licensed to the user alone.
        if (kind.page == "main") == main and kind.name != "tape"
    ]
    return _tag("h2", "The main plots" if main else "More plots") + _gallery(figures)


def _commands(commands: Sequence[Sequence[str]]) -> Iterator[str]:
    yield _tag("h2", "To repeat it")
    if not commands:
        yield _tag("p", "Ticks came from Python, so no command repeats this.")
        return
    yield "<pre>" + "\n".join(_tag("code", shell_line(words)) for words in commands) + "</pre>"
    if any(words[1] in ("replay", "fit") for words in commands):
        yield _tag("p", "Files are named without their folders.", "aside")


def _paragraphs(heading: str, texts: Sequence[str], style: str = "verdict") -> Iterator[str]:
    if texts:
        yield _tag("h2", heading)
        yield f'<div class="{style}">{"".join(_tag("p", text) for text in texts)}</div>'


def _gallery(figures: Iterable[str]) -> str:
    return '<div class="plots">' + "\n".join(figures) + "</div>"


def _figure(plot: Plot, explanation: Sequence[str]) -> str:
    caption = "".join(_tag("p", paragraph) for paragraph in explanation)
    return (
        f'<figure class="{"wide" * bool(plot.below)}"><div class="scrolls">{svg_element(plot)}'
        f"</div><figcaption>{caption}</figcaption></figure>"
    )


def _table(rows: Sequence[Sequence[str]], headed: bool = False) -> str:
    """The first cell of each row names it. With `headed`, the first row names the columns."""

    def row(cells: Sequence[str], others: str) -> str:
        return f"<tr>{_tag('th', cells[0])}{''.join(_tag(others, c) for c in cells[1:])}</tr>"

    head = f"<thead>{row(rows[0], 'th')}</thead>" if headed else ""
    body = "\n".join(row(cells, "td") for cells in rows[headed:])
    return f'<div class="scrolls"><table class="{"headed" * headed}">{head}{body}</table></div>'


def _tag(name: str, text: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    text = html.escape(printable(text), quote=False)
    if name == "p":  # A flag must not break at its hyphens.
        text = re.sub(r"(?<!\S)--[a-z][a-z-]*", r"<code>\g<0></code>", text)
    return f"<{opening}>{text}</{name}>"
