"""Cells as numbers, under one decimal mark for the whole file."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from wsa_core._arrays import Floats
from wsa_core._errors import WsaError
from wsa_core._reading.cells import DOUBTFUL_MARKERS, FLAGGED_GAP, GAP_MARKERS, NUMBER
from wsa_core._reading.findings import Findings
from wsa_core._reading.table import Table, as_text, nameless
from wsa_core._reading.wording import counted, quote, quoted

Where = Callable[[int], str]
# Thousands go in threes, or in the Indian way in twos before the last three.
_GRAMMAR = {
    ".": r"^(?:\d*|[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3}|(?:[ '\u2019]\d{3})+))(?:\.\d*)?$",
    ",": r"^(?:\d*|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?:[ '\u2019]\d{3})+))(?:,\d+)?$",
}
_SURE_COMMA = r"^-?\d+,(?:\d\d?|\d{4,})$"
_THREE_DECIMALS = r"^[-+]?[1-9]\d{0,2}\.\d{3}$"


def stacked_cells(frame: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    """Some columns end to end: as numbers if all are, or else as text."""
    columns = [nameless(frame[name]) for name in names]
    if all(column.dtype.is_numeric() for column in columns):
        return pl.concat([column.cast(pl.Float64) for column in columns])
    return pl.concat([as_text(column) for column in columns])


def read_numbers(table: Table, names: Sequence[str], findings: Findings) -> Floats:
    """The values, a row for each column, with NaN for a gap."""
    height = table.frame.height
    schema = table.frame.schema
    typed = [index for index, name in enumerate(names) if schema[name].is_numeric()]
    written = [index for index, name in enumerate(names) if not schema[name].is_numeric()]
    values = np.empty((len(names), height))
    for index in typed:
        pieces = table.column(names[index]).cast(pl.Float64).get_chunks()
        np.concatenate([piece.to_numpy() for piece in pieces], out=values[index])
    if written:
        columns = [names[index] for index in written]
        cells = stacked_cells(table.frame, columns)
        stored = None if table.stored is None else stacked_cells(table.stored, columns)
        if stored is not None:
            cells = cells.set(stored.is_not_null(), None)
        parsed = _parse(
            cells, lambda at: table.where(at % height, columns[at // height]), table, findings
        )
        parsed = parsed if stored is None else parsed.fill_null(stored)
        values[written] = parsed.to_numpy().reshape(len(written), height)
    _blank_sentinels(values, lambda at: table.where(at % height, names[at // height]), findings)
    return values


def _parse(cells: pl.Series, where: Where, table: Table, findings: Findings) -> pl.Series:
    plain = cells.cast(pl.Float64, strict=False)
    is_odd = plain.is_null() & cells.is_not_null()
    decimal: str | None = findings.settled.decimal
    has_point = pl.repeat(False, len(cells), eager=True)
    if decimal != ".":
        has_point = plain.is_not_null() & cells.str.contains(".", literal=True)
        # Plain decimal commas are too common to be taken apart one by one.
        if decimal or int(cells.str.contains(_SURE_COMMA).sum()) > int(has_point.sum()) + 100:
            decimal = ","
            with_points = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            plain = plain.fill_null(with_points)
            is_odd &= plain.is_null()
    odd = _dissect(cells, is_odd, where, findings)
    decimal = decimal or _find_decimal(cells, has_point, odd, where, table, findings)
    findings.settle(decimal=decimal)
    if decimal == ",":
        findings.note("The decimal mark is a comma.")
    decimal = decimal or "."
    if decimal == "," and has_point.any():
        odd = pl.concat([odd, _dissect(cells, has_point, where, findings)]).sort("at")
    if odd.is_empty():
        return plain
    fits = pl.col("digits").str.contains(_GRAMMAR[decimal]).fill_null(False)
    fits &= pl.col("open").is_null() == pl.col("close").is_null()
    if not (wrong := odd.filter(~fits)).is_empty():
        raise _not_a_number(wrong, decimal, where)
    size = pl.concat_str(
        pl.col("digits").str.replace_all(f"[^0-9{decimal}]", "").str.replace(",", "."),
        pl.col("exponent").fill_null(""),
    ).cast(pl.Float64)
    signs = pl.col("sign").replace("+", None), "open", "inner", "trailing"
    factor = pl.when(pl.coalesce(signs).is_null()).then(1.0).otherwise(-1.0)
    factor *= pl.when(pl.col("bound").is_in(["<", "<=", "≤"])).then(0.5).otherwise(1.0)
    for signs_of_bound, reading in (("[<≤]", "half the bound"), ("[>≥]", "the bound")):
        if not (bounded := odd.filter(pl.col("bound").str.contains(signs_of_bound))).is_empty():
            findings.warn(
                f"Read {counted(bounded.height, 'cell')} such as {quote(bounded['cell'][0])} "
                f"({where(bounded['at'][0])}) as {reading}. To make gaps of them, set missing."
            )
    if flags := odd["flag"].drop_nulls().str.strip_chars().unique(maintain_order=True).to_list():
        findings.warn(f"Some numbers carry the flags {quoted(flags)}, which were dropped.")
    return plain.scatter(odd["at"], odd.select(size * factor).to_series())


def _dissect(cells: pl.Series, chosen: pl.Series, where: Where, findings: Findings) -> pl.DataFrame:
    """The chosen cells that are not gaps, each with its position and the parts of its number."""
    text = pl.col("cell").str.normalize("NFKC").str.strip_chars()
    # A raised digit is a footnote, which normalising would join to the number.
    text = pl.when(pl.col("cell").str.contains("[¹²³⁰⁴-⁹]")).then("cell").otherwise(text)
    frame = pl.DataFrame({"at": chosen.arg_true(), "cell": cells.filter(chosen)})
    frame = frame.with_columns(text=text).with_columns(lower=pl.col("text").str.to_lowercase())
    hinted = [marker.strip().lower() for marker in findings.hints.missing or ()]
    doubtful = frame.filter(pl.col("lower").is_in(DOUBTFUL_MARKERS - set(hinted)))
    if not doubtful.is_empty():
        markers = doubtful["text"].unique(maintain_order=True).to_list()
        findings.warn(
            f"Took {quoted(markers)} as a gap, not as zero, in {counted(doubtful.height, 'cell')}, "
            f"first on {where(doubtful['at'][0])}. Set missing to confirm."
        )
        findings.settle(missing=(*(findings.settled.missing or ()), *markers))
    is_gap = pl.col("lower").is_in([*GAP_MARKERS, *DOUBTFUL_MARKERS, *hinted])
    is_gap |= pl.col("lower").str.contains(FLAGGED_GAP)
    if used := frame.filter(is_gap, pl.col("text") != "")["text"].unique().sort().to_list():
        findings.note(f"Gaps are marked {quoted(used)}.")
    truth = pl.col("lower").replace_strict({"true": "1", "false": "0"}, default=pl.col("text"))
    return frame.filter(~is_gap).select(
        "at", "cell", truth.str.extract_groups(NUMBER).struct.unnest()
    )


def _find_decimal(
    cells: pl.Series,
    has_point: pl.Series,
    odd: pl.DataFrame,
    where: Where,
    table: Table,
    findings: Findings,
) -> str | None:
    """Let the cells that can be read in only one way decide for those that can be read in two."""
    point, comma = (odd["digits"].str.contains(_GRAMMAR[mark]).fill_null(False) for mark in ".,")
    either = has_point & cells.str.contains(_THREE_DECIMALS)
    for_point = int((point & ~comma).sum()) + int((has_point & ~either).sum())
    for_comma = (comma & ~point).sum()
    open_cells = odd.filter(point & comma & odd["digits"].str.contains("[.,]"))
    if for_point or for_comma:
        decimal = "," if for_comma > for_point else "."
        if decimal == "," and for_comma < 3 and int(either.sum()) >= 30:
            decimal = "."  # A slip or two does not turn every other value into thousands.
    elif not (commas := open_cells.filter(pl.col("digits").str.contains(","))).is_empty():
        doubt = _doubt(commas["cell"][0], "comma", where(commas["at"][0]))
        if not (table.separator == "," or table.printed) or either.any():
            raise WsaError(f"{doubt} Set decimal to ',' for the first or to '.' for the second.")
        findings.warn(f"{doubt} It was read as thousands; if that is wrong, set decimal to ','.")
        decimal = "."
    elif either.any() or not open_cells.is_empty():
        at = either.arg_true()[0] if either.any() else open_cells["at"][0]
        _weigh_points(cells, _doubt(cells[at], "point", where(at)), table, findings)
        decimal = "."
    else:
        return None
    return decimal


def _doubt(cell: str, mark: str, place: str) -> str:
    return f"In {quote(cell)} ({place}) the {mark} may mark decimals or thousands."


def _weigh_points(cells: pl.Series, doubt: str, table: Table, findings: Findings) -> None:
    """Every point has three digits after it. Prices look like that, and so do German counts."""
    has_hundreds = cells.str.contains(r"^\s*-?[1-9]\d\d\s*$").any()
    # Semicolons are the mark of places where the decimal mark is a comma.
    if table.separator == ";" or (has_hundreds and table.separator != ","):
        raise WsaError(f"{doubt} Set decimal to '.' for the first or to ',' for the second.")
    if has_hundreds or table.separator != ",":
        findings.warn(f"{doubt} It was read as decimals; if that is wrong, set decimal to ','.")


def _not_a_number(wrong: pl.DataFrame, decimal: str, where: Where) -> WsaError:
    first = wrong.row(0, named=True)
    others = f", nor are {counted(wrong.height - 1, 'other cell')}" if wrong.height > 1 else ""
    other_mark = "." if decimal == "," else ","
    if first["digits"] and re.match(_GRAMMAR[other_mark], first["digits"]) and not first["open"]:
        return WsaError(
            f"{quote(first['cell'])} ({where(first['at'])}) is not a number when the decimal mark "
            f"is {decimal!r}{others}. Correct it, or set decimal to {other_mark!r}."
        )
    return WsaError(
        f"{quote(first['cell'])} ({where(first['at'])}) is not a number{others}. Correct it, or "
        "add it to missing if it stands for no value."
    )


def _blank_sentinels(values: Floats, where: Where, findings: Findings) -> None:
    """Make gaps of numbers that stand for no value, such as -999."""
    for marker in findings.hints.missing or ():
        if re.fullmatch(r"(?i)[-+]?(?:\d+(?:[.,]\d+)?|inf(?:inity)?)", marker.strip()):
            values[values == float(marker.replace(",", "."))] = np.nan
    lowest = np.fmin.reduce(values, axis=1, initial=np.inf)
    highest = np.fmax.reduce(values, axis=1, initial=-np.inf)
    if np.isneginf(lowest).any() or np.isposinf(highest).any():
        at = int(np.isinf(values).argmax())
        raise WsaError(
            f"The value on {where(at)} is infinite. Correct it, or add "
            f"'{values.flat[at]}' to missing."
        )
    if findings.hints.missing in ((), ("",)):
        return
    for extreme in dict.fromkeys([*lowest[lowest <= -99], *highest[highest >= 9999]]):
        marker = f"{extreme:.15g}"
        if not re.fullmatch(r"-?9+(?:\.9+)?", marker):
            continue
        is_marker = values == extreme
        others = np.where(is_marker, np.nan, values)[is_marker.any(axis=1)]
        stands_apart = not (others / extreme > 0.3).any()
        cells = counted(int(is_marker.sum()), "cell")
        found = f"{marker} in {cells}, first on {where(int(is_marker.argmax()))}"
        if stands_apart and extreme < 0:
            values[is_marker] = np.nan
            findings.warn(f"Took {found}, as a gap. Set missing to confirm, or to '' to keep it.")
            findings.settle(missing=(*(findings.settled.missing or ()), marker))
        elif stands_apart or (extreme < 0 and is_marker.sum() > 2):
            findings.warn(f"Kept {found}. If it stands for no value, add it to missing.")
