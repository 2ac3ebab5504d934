"""Commands on one file, with no store."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from wsa_assets._cli import model_flags
from wsa_assets._cli.arguments import (
    Country,
    File,
    MethodName,
    Output,
    TransformName,
    with_reading_options,
)
from wsa_assets._cli.output import emit, say, warn
from wsa_assets._progress import progress
from wsa_core import WsaError
from wsa_core._reading import Reading, ReadOptions, read_file
from wsa_core._writing import check_destination

if TYPE_CHECKING:
    from wsa_assets._settings import Options
    from wsa_core._engine import Specification
    from wsa_core._panel import PanelRun
    from wsa_core._revisions import Estimate


@with_reading_options
def read(file: File, output: Output = None, *, hints: ReadOptions) -> None:
    """Print a file as series,date,value, and say how it was understood."""
    check_output(file, output)
    reading = read_file(file, hints)
    for note in reading.notes:
        say(note)
    warn(reading.warnings)
    emit(reading.frame, output)


@with_reading_options
def adjust(
    file: File,
    method: MethodName = "dwr",
    transform: TransformName = "auto",
    country: Country = None,
    output: Output = None,
    *,
    settings: model_flags.MethodSettings = None,
    outliers: model_flags.Outliers = None,
    rejected: model_flags.RejectedOutliers = None,
    excluded: model_flags.Excluded = None,
    holidays: model_flags.Holidays = None,
    regressors: model_flags.Regressors = None,
    working_days: model_flags.WorkingDays = None,
    hints: ReadOptions,
) -> None:
    """Adjust every series of a file once, with no store; -o NAME.html writes a report."""
    from wsa_core._panel import panel_frame

    spec, options = model_flags.spec_from_flags(
        method,
        transform,
        country,
        settings=settings or (),
        outliers=outliers or (),
        rejected=rejected or (),
        excluded=excluded or (),
        holidays=holidays or (),
        regressors=regressors or (),
        working_days=working_days,
    )
    page = output if output and output.suffix.lower() in (".html", ".htm") else None
    if page:
        from wsa_assets._report import check_report_path, write_fits_report

        check_report_path(page)
    else:
        for source in (file, *(regressors or ()), *model_flags.holiday_files(holidays or ())):
            check_output(source, output)
    reading = read_file(file, hints)
    warn(reading.warnings)
    run = _panel_run(reading, spec, options)
    if page:
        write_fits_report(_results(run, keep_fits=True), run.failures, page, file.name)
        warn(map(model_flags.with_flags, run.warnings()))
        say(f"Wrote the report to {page}.")
        return
    frame = panel_frame(_results(run, keep_fits=len(run.names) == 1))
    warn(map(model_flags.with_flags, run.warnings()))
    emit(frame, output)


def _panel_run(reading: Reading, spec: "Specification", options: "Options | None") -> "PanelRun":
    """Give each series its country and its regressors."""
    from wsa_core._panel import PanelRun, countries_of, own_specs, read_members

    keys, terms = reading.keys, {}
    if options:
        from wsa_assets._sources import CalendarReader

        reader = CalendarReader(keys, Path())
        spec = reader.shared_spec(options)
        terms = reader.own_terms(dict.fromkeys(keys.names, options))
        warn(reader.warnings)
    members = read_members(reading.frame, spec)
    countries = countries_of(keys, reading.options.country_column)
    return PanelRun(members, spec, specs=own_specs(members, spec, terms, countries))


def _results(run: "PanelRun", keep_fits: bool) -> Iterator[tuple[str, "Estimate"]]:
    """Yield each result, and say what was done: the model of one series, or a count of several."""
    from wsa_core._engine import model_lines

    count = len(run.names)
    logs = adjusted = 0
    with progress("adjusting", count) as advance:
        # Whole fits are too large to wait for their turn in memory.
        for name, estimate in run.results(
            lambda whole: whole, keep_fits=keep_fits, by_span=not keep_fits, on_progress=advance
        ):
            logs += estimate.log
            adjusted += 1
            if count == 1 and (fit := estimate.fit):
                say("\n".join([*model_lines(fit), f"Outliers: {len(fit.parts.outliers)}"]))
            yield name, estimate
    run.require_any()
    if count > 1:
        say(f"Adjusted {adjusted:,} series: {logs:,} in logs, {adjusted - logs:,} in levels.")


def check_output(file: Path, output: Path | None) -> None:
    """Refuse an output that cannot be written, or that would overwrite the input `file`."""
    if output is not None:
        check_destination(output)
        if output.exists() and file.exists() and output.samefile(file):
            raise WsaError(f"The output would overwrite {file}. Give it another name.")
