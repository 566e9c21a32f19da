"""`datui show`: stored results, on screen or printed, alone or compared."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from engine.errors import UsageError
from engine.results.comparison import FILE_NAMES
from engine.results.destination import Destination
from engine.results.folder import Folder
from engine.results.reopen import find_results, holds_results, load_whole, what_it_lacks
from tui.cli.deliver import check_delivery, deliver, deliver_comparison, is_headless
from tui.cli.flags import Output
from tui.cli.watching import Watching
from tui.console.messages import tell


def run_show(folders: Sequence[str], output: Output, watching: Watching) -> int:
    if output.writes_pictures and not output.out:
        flag = "--figures" if output.figures else "--report"
        raise UsageError(f"{flag} needs a folder. Add --out DIR; it may be the one that is shown.")
    paths = find_results(folders, tell)
    out = _destination(Path(output.out), folders, paths.values()) if output.out else None
    if out:
        check_delivery(output, out.path)
    results = {name: load_whole(path) for name, path in paths.items()}
    code = 0
    if not is_headless(output, watching):
        from tui.cli.on_screen import show_on_screen

        code = show_on_screen(results, watching)
    lacks = {name: what_it_lacks(snapshot) for name, snapshot in results.items()}
    for lack in dict.fromkeys(filter(None, lacks.values())):
        first, *others = (name for name in lacks if lacks[name] == lack)
        tell(f"{first}{f' and {len(others):,} more' * bool(others)}: {lack}")
    if len(results) == 1:
        return deliver(next(iter(results.values())), output, out) or code
    summaries = {name: snapshot.summary for name, snapshot in results.items()}
    return deliver_comparison(summaries, results.__getitem__, output, out) or code


def _destination(out: Path, given: Sequence[str], shown: Iterable[Path]) -> Destination:
    """Writing to a folder replaces its results, which must not happen to those that are shown."""
    around = {folder for path in shown for folder in (path, *path.resolve().parents)}
    if not (holds_results(out) and any(out.samefile(folder) for folder in around)):
        return Destination(out, tell)
    if not all(out.samefile(folder) for folder in given):
        raise UsageError(
            f"Writing to {out} would replace results that are shown. Give --out a new folder."
        )
    return _Addition(out, tell)


class _Addition(Destination):
    """The folder that is shown. It gains pictures and a comparison, and keeps its own tables."""

    def write(self, files: Mapping[str, bytes], stamp: str | None = None) -> None:
        names = [name for name in files if not name.endswith(".csv") or name in FILE_NAMES]
        for note in Folder(self.path).add({name: files[name] for name in names}):
            tell(note)
