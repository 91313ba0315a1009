"""Results go to standard output; progress, warnings and errors to standard error."""

import contextlib
import re
import sys
import threading
from collections.abc import Iterable, Iterator

import click

from weaklb_cli.errors import WeaklbError
from weaklb_cli.interrupts import cleaned_up_by
from weaklb_cli.workers import Progress, ignore_progress

# File and column names are other people's text, and must not steer the terminal.
_CONTROL_CHARACTER = re.compile("[\0-\t\v-\x1f\x7f-\x9f]")


def show(text: str) -> None:
    try:
        _echo(text, err=False)
    except BrokenPipeError:
        pass  # The reader has seen enough, as `head` does. The work is done all the same.
    except OSError as error:
        raise WeaklbError(f"Cannot write to standard output: {error.strerror}.") from None


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _tell(warning, click.style("Warning: ", fg="yellow"))


def show_hint(hint: str) -> None:
    _tell(hint)


def show_error(message: str) -> None:
    _tell(message, click.style("Error: ", fg="red"))


def _tell(message: str, label: str = "") -> None:
    with contextlib.suppress(OSError):
        _echo(message, label, err=True)


def _echo(text: str, label: str = "", *, err: bool) -> None:
    stream = sys.stderr if err else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = _CONTROL_CHARACTER.sub(lambda match: repr(match[0])[1:-1], text)
    # The stream is looked up each time, because a progress bar puts its own in place.
    click.echo(label + text.encode(encoding, "backslashreplace").decode(encoding), stream)


@contextlib.contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    """Says once if code must be compiled, and keeps a bar up while on a terminal."""
    if quiet:
        yield ignore_progress
        return
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    display = _bar() if is_terminal else contextlib.nullcontext(ignore_progress)
    with display as progress, _compile_notice():
        yield progress


@contextlib.contextmanager
def _bar() -> Iterator[Progress]:
    import rich.console
    import rich.progress

    bar = rich.progress.Progress(
        rich.progress.SpinnerColumn(),
        rich.progress.TextColumn("{task.description}"),
        rich.progress.BarColumn(),
        rich.progress.TimeElapsedColumn(),
        console=rich.console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    task = bar.add_task("Starting", total=1)

    def show_step(step: str, done: float) -> None:
        # A task that reaches its total stops the spinner and the clock for good.
        bar.update(task, description=step[:1].upper() + step[1:], completed=min(done, 0.999))

    with cleaned_up_by(bar.stop):
        bar.start()
        yield show_step


@contextlib.contextmanager
def _compile_notice() -> Iterator[None]:
    from weaklb_cli.compiled import compile_listeners

    said = threading.Lock()

    def say_once() -> None:
        if said.acquire(blocking=False):
            _tell("Compiling for this machine. Later runs reuse the result and start faster.")

    compile_listeners.append(say_once)
    try:
        yield
    finally:
        compile_listeners.remove(say_once)
