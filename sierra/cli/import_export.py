"""`sierra import` and `sierra export`: lists to and from spreadsheets."""

import json
import re
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sierra.cli.common import Folder, open_site
from sierra.errors import Invalid
from sierra.i18n import _, labelled, ngettext
from sierra.records.audience import SITE_ITSELF, Audience

if TYPE_CHECKING:
    from sierra.spreadsheets.imports.report import Report

commands = typer.Typer()

Kind = Annotated[
    str, typer.Argument(metavar="KIND", help="The list: resources, places, activities, people...")
]

_MOST_PRINTED = 50


@commands.command("import")
def import_(
    folder: Folder,
    kind: Kind,
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="CSV, TSV, XLSX, XLS or ODS; - for standard input.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and save nothing.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Save the good rows anyway.")
    ] = False,
    withdraw_missing: Annotated[
        bool, typer.Option("--withdraw-missing", help="Withdraw records whose rows are gone.")
    ] = False,
    prefer: Annotated[
        str | None,
        typer.Option(metavar="file|site", help="Whose value stands where both changed. [default: the safer]"),
    ] = None,
    mapping: Annotated[
        list[str] | None, typer.Option("--map", metavar="HEADING=FIELD", help="Also =detail or =ignore.")
    ] = None,
    matches: Annotated[
        list[str] | None,
        typer.Option("--match", metavar="KEY=ANSWER", help="Answer a doubtful match, or set a category."),
    ] = None,
    sheets: Annotated[
        list[str] | None, typer.Option("--sheet", help="Read this sheet. May be repeated.")
    ] = None,
    header_row: Annotated[
        int | None, typer.Option(help="The row of the headings; 0 if there are none.")
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="list|places|items|sizes",
            help="A row for each item, or a column for each place, item or size.",
        ),
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")] = None,
    dates: Annotated[str | None, typer.Option(metavar="day-first|month-first")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252, if the file is not Unicode.")] = None,
    separator: Annotated[str | None, typer.Option(help="One character, or “tab”.")] = None,
    source: Annotated[str | None, typer.Option(help="Name the list that this file is a version of.")] = None,
    audience: Annotated[Audience | None, typer.Option(help="Who sees the records.")] = None,
    publish_details: Annotated[
        bool | None,
        typer.Option("--publish-details/--private-details", help="Add unknown columns to descriptions."),
    ] = None,
    afresh: Annotated[bool, typer.Option("--afresh", help="Pass over the choices remembered.")] = False,
    take_up_details: Annotated[
        bool, typer.Option("--take-up-details", help="In place of FILE, read details that now have fields.")
    ] = False,
) -> None:
    """Import a spreadsheet, all or nothing. A repeat changes nothing; an edited file updates the same records."""
    from sierra.accounts.audit import COMMAND_LINE
    from sierra.records.validation_errors import validated
    from sierra.spreadsheets.imports.kept_details import details_as_file
    from sierra.spreadsheets.imports.options import ImportOptions, parse_pairs
    from sierra.spreadsheets.imports.report_text import summary
    from sierra.spreadsheets.imports.service import import_file
    from sierra.spreadsheets.registry import table_kind

    if (file is not None) == take_up_details:
        raise typer.BadParameter("Give either a FILE or --take-up-details.")
    given = {
        "dry_run": dry_run,
        "skip_bad_rows": skip_bad_rows,
        "withdraw_missing": withdraw_missing,
        "prefer": prefer,
        "mapping": parse_pairs("--map", mapping),
        "matches": parse_pairs("--match", matches),
        "sheets": sheets or (),
        "header_row": header_row,
        "layout": layout,
        "decimal": decimal,
        "dates": dates,
        "encoding": encoding,
        "separator": "\t" if separator in ("tab", r"\t") else separator,
        "source": source,
        "audience": audience,
        "publish_details": publish_details,
        "afresh": afresh,
    }
    options = validated(ImportOptions, given)
    with open_site(folder) as site, _error_as_json(as_json), _progress_bar() as progress:
        table = table_kind(site.store, kind)
        report = import_file(
            site.store,
            table,
            _read(file) if file else details_as_file(site.store, table),
            options,
            author=COMMAND_LINE,
            file_name=file.name if file else "",
            progress=progress,
        )
        sentences = list(summary(site.store, report))
    if as_json:
        print(json.dumps(asdict(report)))
    else:
        _print_report(report, sentences, dry_run)
    _print_problems(report)
    if not report.acceptable:
        can_skip = not report.unreadable and report.skipped < report.rows
        hint = " " + _("Mend these rows, or add --skip-bad-rows.") if can_skip else ""
        raise Invalid(_("Nothing was saved.") + hint)


@commands.command()
def export(
    folder: Folder,
    kind: Kind,
    form: Annotated[
        str | None,
        typer.Option("--format", help="csv, xlsx, json, turtle or ntriples. [default: by FILE, or csv]"),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: standard output]")] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Write a blank template, csv or xlsx.")
    ] = False,
) -> None:
    """Export this site's own records of one kind."""
    from shutil import copyfileobj
    from tempfile import TemporaryFile

    from sierra.accounts.audit import COMMAND_LINE
    from sierra.spreadsheets.exports.service import blank_template, export_list, get_format
    from sierra.spreadsheets.registry import table_kind

    # Written aside first, so that a failure leaves an earlier export as it was.
    with open_site(folder, even_if_moved=True) as site, TemporaryFile() as whole:
        table = table_kind(site.store, kind)
        chosen = get_format(table, form or (output.suffix[1:] if output else "") or "csv")
        if chosen.suffix == "xlsx" and not output and sys.stdout.isatty():
            raise Invalid(_("A workbook cannot be shown in a terminal. Add --output FILE."))
        if template:
            whole.write(blank_template(site.store, table, chosen.suffix, SITE_ITSELF))
        else:
            export_list(site.store, table, chosen, whole, viewer=SITE_ITSELF, author=COMMAND_LINE)
        whole.seek(0)
        if output and str(output) != "-":
            with output.open("wb") as target:
                copyfileobj(whole, target)
        else:
            copyfileobj(whole, sys.stdout.buffer)


def _read(file: Path) -> bytes:
    from sierra.tables.limits import MAX_BYTES

    if str(file) == "-":
        return sys.stdin.buffer.read(MAX_BYTES + 1)
    with file.open("rb") as source:
        return source.read(MAX_BYTES + 1)


@contextmanager
def _error_as_json(wanted: bool) -> Iterator[None]:
    """Print an error as a report, so that a program that asked for JSON gets it for an unreadable file too."""
    from sierra.errors import SierraError
    from sierra.spreadsheets.imports.report import Report

    try:
        yield
    except SierraError as error:
        if wanted:
            print(json.dumps(asdict(Report.from_error(error))))
        raise


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(_("Importing"), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print_report(report: "Report", sentences: list[str], dry_run: bool) -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # The import is saved by now, and must not seem to fail over a letter that the terminal lacks.
        sys.stdout.reconfigure(errors="replace")
    if not report.unreadable:
        print(*sentences, sep="\n")
    width = max((len(column.heading) for column in report.columns), default=0)
    for column in report.columns:
        print(f"  {column.heading:{width}}  ->  {column.field}")
    for warning in report.warnings[:_MOST_PRINTED]:
        print(warning)
    for doubt in report.doubts[:_MOST_PRINTED]:
        other = "|".join(answer for answer in doubt.choices if answer != doubt.chosen)
        taken = _("“%(text)s” was taken as: %(answer)s.", text=doubt.text, answer=doubt.choices[doubt.chosen])
        print(f'{taken} (--match "{doubt.key}={other}")')
    for group in report.category_groups:
        if not group.chosen:
            rows = ngettext("%(num)s row", "%(num)s rows", group.rows)
            print(labelled(f"  --match {_quoted(f'{group.key}=CATEGORY')}", f"{group.text} ({rows})"))
    for conflict in report.conflicts[:_MOST_PRINTED]:
        print(conflict)
    if dry_run:
        print(_("This was a dry run. Nothing was saved."))


def _print_problems(report: "Report") -> None:
    for problem in report.problems[:_MOST_PRINTED]:
        print(problem, file=sys.stderr)
    if len(report.problems) > _MOST_PRINTED:
        print(_("There are more problems, which --json lists."), file=sys.stderr)
    for question in report.questions:
        print(question.text, file=sys.stderr)
        for answer, meaning in question.choices.items():
            option = question.option.replace("_", "-")
            print(labelled(f"  --{option} {_quoted(answer)}", meaning), file=sys.stderr)


def _quoted(argument: str) -> str:
    """Return an argument as a shell takes it. Double quotes suit Windows too, but leave some signs active."""
    if re.fullmatch(r"[\w=:.-]+", argument):
        return argument
    return shlex.quote(argument) if re.search(r'["$`\\!]', argument) else f'"{argument}"'
