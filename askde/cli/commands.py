"""The subcommands, each a thin layer over `askde.external` or `askde.report`."""

from __future__ import annotations

import json
import sys
from collections import Counter
from pathlib import Path

import click

from askde import __version__, external
from askde._base.checks import unknown
from askde.algorithms.catalogue import list_algorithms, summary
from askde.cli import starter
from askde.cli.reviews import describe_changes, describe_check, list_changes
from askde.cli.summary import describe, describe_patience, status_as_json
from askde.cli.watch import watch
from askde.external import Record, Study, StudyError
from askde.external.parsing.numerals import AmbiguousNumberError, read_number
from askde.external.tables.export import write_blanks

_COUNT = click.IntRange(1, 10**9)
_PATH = click.Path(path_type=Path, readable=False)
_problem = click.argument("problem", type=_PATH)
_local = click.option("--local", is_flag=True, help="Run the solver here, not in the [queue].")


class _Commands(click.Group):
    """Lists the commands in the order of use, and names the nearest for a misspelt one."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands and not ctx.resilient_parsing:
            ctx.fail(unknown("command", cmd_name, self.commands))
        return self.commands.get(cmd_name)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="askde")
def askde() -> None:
    """Optimize with any solver or experiment, described in one TOML file.

    Begin with: askde init my-problem
    """


@askde.command()
@click.argument("directory", metavar="DIR", type=_PATH)
def init(directory: Path) -> None:
    """Write a commented problem that runs as it is."""
    problem = starter.write(directory)
    shown = f'"{problem}"' if " " in str(problem) else problem
    click.echo(f"Wrote {problem} and a small solver beside it. Try:")
    click.echo(f"  askde check {shown}    one trial, to see what is written and read")
    click.echo(f"  askde run {shown}")


@askde.command()
@_problem
@_local
def check(problem: Path, local: bool) -> None:
    """Try the starting design, and show what is read.

    It stores nothing, and exits with 1 if a trial would fail.
    """
    # Imported here so that asking and telling start quickly.
    from askde.external.check import check
    from askde.external.execution.outages import describe_failure

    checked = check(problem, local)
    click.echo(describe_check(checked))
    if reason := checked.outcome.reason:
        failure = describe_failure(reason.splitlines()[0], checked.outcome.detail)
        raise StudyError(f"a trial would fail: {failure}")
    click.echo("If these are the right numbers, the problem is ready for askde run.")


@askde.command()
@_problem
@click.option(
    "--workers",
    type=_COUNT,
    metavar="N",
    help="Trials at once. [default: 1, or the cluster's threads]",
)
@click.option(
    "--budget", type=_COUNT, metavar="N", help="Evaluations in all, in place of the file's budget."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster.")
@_local
def run(
    problem: Path, workers: int | None, budget: int | None, scheduler: str | None, local: bool
) -> None:
    """Start or resume running the solver."""
    with Study(problem) as study:
        status = external.run(
            study, workers=workers, budget=budget, scheduler=scheduler, progress=True, local=local
        )
        click.echo(describe(study, status))


@askde.command()
@_problem
@click.option(
    "-n", "count", type=click.IntRange(1, 10**6), metavar="N", default=1, help="How many trials."
)
@click.option(
    "--format",
    "layout",
    type=click.Choice(["json", "csv"], case_sensitive=False),
    default="json",
    help="One JSON object a line, or a table with empty columns for the results.",
)
def ask(problem: Path, count: int, layout: str) -> None:
    """Print trials for you to evaluate."""
    with Study(problem) as study:
        trials = study.ask_batch(count)
        if layout == "csv":
            write_blanks(sys.stdout, study._session.problem, trials)
        else:
            for trial in trials:
                print(json.dumps({"id": trial.id, "params": trial.params}))
        if len(trials) < count:
            status = study.status()
            if status.stop_reason == "patience":
                return click.echo(f"Note: {describe_patience(study)}", err=True)
            spent = status.budget and status.evaluations + status.pending >= status.budget
            limit = f"the budget of {status.budget}" if spent else "the space"
            left = f"only {len(trials)}" if trials else "no"
            click.echo(f"Note: {limit} had {left} trials left; {status.pending} pending", err=True)


@askde.command()
@_problem
@click.argument("id", type=int, required=False)
@click.argument("results", metavar="[NAME=VALUE]...", nargs=-1)
@click.option("--failed", is_flag=True, help="The trial gave no result.")
@click.option("--reason", metavar="TEXT", help="With --failed: why.")
@click.option(
    "--file", type=_PATH, help="A table of results, as text or .xlsx; - is standard input."
)
def tell(
    problem: Path,
    id: int | None,
    results: tuple[str, ...],
    failed: bool,
    reason: str | None,
    file: Path | None,
) -> None:
    """Report one result, or a table of them.

    In a table, rows with an id answer trials, and rows with parameters and no id are outside
    results. It is applied whole or not at all, and applying it twice does no harm.
    """
    if (id is None) == (file is None) or (file is None) != bool(results or failed):
        raise click.UsageError("give ID NAME=VALUE..., or ID --failed, or --file TABLE")
    if reason is not None and not failed:
        raise click.UsageError("--reason goes with --failed")
    with Study(problem) as study:
        if id is not None:
            why = (reason or "reported as failed") if failed else None
            study.tell(
                id, _read_results(results, [*study._session.problem.required, "f"][0]), reason=why
            )
        elif file is not None:
            new = study.tell_file(sys.stdin.buffer if str(file) == "-" else file)
            kinds = Counter(kind for trial in new for kind in (trial.source, trial.status))
            click.echo(
                f"New results: {len(new)} ({kinds['failed']} failed, {kinds['outside']} from "
                f"outside). Still pending: {study.status().pending}."
            )


def _read_results(results: tuple[str, ...], example: str) -> dict[str, float]:
    outputs = {}
    for result in results:
        name, sign, text = result.partition("=")
        if not sign:
            raise StudyError(
                f"write each result as NAME=VALUE, as in {example}=0.5, not {result!r}"
            )
        try:
            value = read_number(text)
        except AmbiguousNumberError as error:
            raise StudyError(f"{name}: {error}") from None
        if value is None:
            raise StudyError(f"{name} must be a number, not {text!r}; or use --failed")
        if name in outputs:
            raise StudyError(f"{name} is given twice")
        outputs[name] = value
    return outputs


@askde.command()
@_problem
@click.argument("ids", metavar="[ID]...", type=int, nargs=-1)
def retry(problem: Path, ids: tuple[int, ...]) -> None:
    """Make failed trials pending again: all, or these.

    Their budget is given back, and the next run takes them.
    """
    with Study(problem) as study:
        trials = study.retry(ids or None)
    if trials:
        click.echo(f"Pending again, with their budget given back: {_listed(trials)}.")
    else:
        click.echo("No trial has failed that could be run again.")


@askde.command()
@_problem
@click.option("--dry-run", is_flag=True, help="Only show what would change.")
@click.option("--undo", is_flag=True, help="Bring back the values from before the last reread.")
def reread(problem: Path, dry_run: bool, undo: bool) -> None:
    """Read the trials' files again, after [outputs] was edited.

    Nothing is run, and the old values are kept.
    """
    from askde.external.reread import reread, undo_reread

    correction = (undo_reread if undo else reread)(problem, dry_run)
    changes = list_changes(correction)
    read = "" if undo else f"Directories read: {correction.read}. "
    click.echo(f"{read}Trials that {'would change' if dry_run else 'changed'}: {len(changes)}.")
    if changes:
        click.echo(describe_changes(changes))
    if gone := [trial for trial in correction.after if trial.id in correction.gone]:
        click.echo(f"Note: files are gone for {_listed(gone)}; see askde retry", err=True)
    if undo and not dry_run:
        click.echo(f"Now put [outputs] in {problem.name} back as it was.")
    elif changes and not dry_run:
        click.echo("The old values are kept: --undo brings them back.")


def _listed(trials: list[Record]) -> str:
    ids = ", ".join(str(trial.id) for trial in trials[:20])
    more = f" and {len(trials) - 20} more" if trials[20:] else ""
    return f"trial{'s' * (len(trials) > 1)} {ids}{more}"


@askde.command()
@_problem
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--watch", "live", is_flag=True, help="Follow the study until it is finished.")
def status(problem: Path, as_json: bool, live: bool) -> None:
    """Show the counts, and the best design or the front."""
    with Study(problem) as study:
        if live:
            return watch(study, as_json)
        status = study.status()
        click.echo(status_as_json(study, status) if as_json else describe(study, status))


@askde.command()
@_problem
@click.option("--front", is_flag=True, help="Only the feasible trials that nothing dominates.")
def export(problem: Path, front: bool) -> None:
    """Print every trial as CSV."""
    with Study(problem) as study:
        study.export(sys.stdout, front=front)


@askde.command()
@_problem
@click.option("-o", "--output", type=_PATH, help="The page. [default: beside the problem file]")
def report(problem: Path, output: Path | None) -> None:
    """Write one self-contained HTML page, and print its path."""
    try:
        from askde.report import write_report
    except ModuleNotFoundError as error:
        raise StudyError(
            f'a report needs {error.name}: install askde with the extra "report", '
            'as in pip install ".[report]" in its folder'
        ) from None
    with Study(problem) as study:
        page = output or problem.with_suffix(".html")
        if page.resolve() in (study.path.resolve(), study.path.with_suffix(".db").resolve()):
            raise StudyError(f"the report would overwrite {page}")
        write_report(study, page)
    click.echo(page)


@askde.command()
def algorithms() -> None:
    """List the algorithms."""
    names = list_algorithms()
    width = max(map(len, names))
    for name in names:
        click.echo(f"{name:<{width}}  {summary(name)}")
