"""The entry point: runs a command, and turns any fault into a message and an exit code."""

import atexit
import contextlib
import gc
import os
import sys
import threading
from collections.abc import Sequence

from tui.console.exit_codes import INTERRUPTED


def run(arguments: Sequence[str]) -> int:
    import click

    from engine.errors import DatuiError, describe
    from tui.cli.commands import datui
    from tui.console.messages import tell

    try:
        return datui.main(list(arguments), "datui", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0 if not arguments else error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "datui"
        tell(f"{error.format_message()} See {command} --help.")
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except Exception as error:
        if os.environ.get("DATUI_DEBUG"):
            raise
        tell(describe(error, ["datui", *arguments]))
        return error.exit_code if isinstance(error, DatuiError) else 1


def main() -> None:
    # The matrices here are small, and BLAS threads that spin would only take the other core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes a great many objects that all stay alive; do not keep visiting them.
    gc.set_threshold(200_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    code = 1

    # Exit handlers run last to first, so this follows those of every library. It skips taking
    # numba's objects apart one by one, which is a twentieth of a short run.
    @atexit.register
    def leave() -> None:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(code)

    try:
        from engine.machine.memory import reuse_freed_memory

        reuse_freed_memory()
        code = run(sys.argv[1:])
    except KeyboardInterrupt:
        code = INTERRUPTED
    if threading.active_count() > 1:  # One that is compiling, or blocked on a pipe, may never end.
        leave()
