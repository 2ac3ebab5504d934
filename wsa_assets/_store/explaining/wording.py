"""A figure's story as the lines of one screen."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from wsa_assets._hashing import canonical_json
from wsa_assets._store.explaining.story import Delivery, FigureStory, PastValue
from wsa_assets._store.ledger.clock import time_text
from wsa_core._engine import OUTLIER_WORDS, decimals_for, plural

_WIDTH = 100
_MOST_PARTS, _MOST_VALUES, _MOST_OUTLIERS = 8, 10, 3
_SHORT_CHECKSUM = 16


def story_lines(story: FigureStory) -> Iterator[str]:
    """Yield the lines of a story. What would not fit on a screen is summed up, and says so."""
    words = _Wording(story)
    when = f"week to {story.date}" if story.unit == "week" else story.date
    yield f"{story.series}, {when}: {words.figure(story.adjusted)} adjusted, {_standing(story)}"
    sections = {
        "Raw value": words.deliveries(),
        "From raw to adjusted": words.effects(),
        f"Parts ({story.approach})": words.parts(),
        "Model": _wrapped(model_facts(story)),
        "Release": _wrapped(release_facts(story)),
        "Values": words.history(),
        "Not recorded": _wrapped([("", "; ".join(story.not_recorded))]),
    }
    for title, lines in sections.items():
        if lines:
            yield title
            yield from (f"  {line}" for line in lines)


def _standing(story: FigureStory) -> str:
    """Say which vintage a story is of, and where that stands."""
    when = time_text(story.published_at) if story.published_at else "further notice"
    return f"vintage {story.vintage}, " + {
        "draft": "a draft",
        "embargoed": f"under embargo until {when}",
        "withdrawn": f"published {when} and since withdrawn",
    }.get(story.status, f"published {when}")


def model_facts(story: FigureStory, with_choices: bool = True) -> list[tuple[str, str]]:
    """Return the model behind a figure as labelled texts. One that is empty does not apply."""
    policy = story.policy
    if story.factors_from != story.vintage:
        policy += f"; this figure's factors are those of vintage {story.factors_from}"
    choices = (f"{each.topic}: {each.choice}" for each in story.choices if with_choices)
    settings = (f"{key} = {canonical_json(value)}" for key, value in story.settings.items())
    return [
        ("Method", f"{story.method}, in {'logs' if story.transform == 'log' else 'levels'}"),
        ("Choices", "; ".join(choices)),
        ("Outlier", _outliers(story)),
        ("Policy", policy),
        ("Review", story.review or ""),
        ("Settings", ", ".join(settings) or "the defaults"),
        ("Code", story.code_version),
        *(("Warning", warning) for warning in story.warnings),
    ]


def release_facts(story: FigureStory) -> list[tuple[str, str]]:
    """Return who decided what about a figure's vintage, as labelled texts."""
    facts = []
    for each in story.decisions:
        text = f"by {each.by}, " if each.by else ""
        text += time_text(each.at)
        if each.action == "published":
            text += ", by a refresh that needed no approval"
        facts.append((each.action.capitalize(), f"{text}: {each.note}" if each.note else text))
    return facts or [("Approved", "by nobody so far")]


def _outliers(story: FigureStory) -> str:
    def size(effect: float) -> str:
        if story.transform == "log":
            return f"{effect - 1:+z.1%}"
        return f"{effect:+z,.{decimals_for([effect], 3)}f}"

    named = [
        f"a {OUTLIER_WORDS.get(each.kind, each.kind)} on {each.date}"
        + ("" if each.effect is None else f" of {size(each.effect)}")
        for each in story.outliers[-_MOST_OUTLIERS:]
    ]
    if (earlier := len(story.outliers) - len(named)) > 0:
        named.insert(0, f"{earlier} earlier shifts")
    if story.outlier_effect is None:
        return "; ".join(named) or "none"
    stays = f"{size(story.outlier_effect)} in this {story.unit}, which stays in the adjusted figure"
    return "; ".join([*named, stays])


class _Wording:
    """Words the tables of a story, with one number of decimals for all its figures."""

    def __init__(self, story: FigureStory) -> None:
        self._story = story
        self._decimals = decimals_for([story.observed, story.adjusted], 6)

    def figure(self, value: float | None, sign: str = "") -> str:
        return "no value" if value is None else f"{value:{sign}z,.{self._decimals}f}"

    def deliveries(self) -> list[str]:
        story = self._story
        rows = [
            (self.figure(each.value), "corrected" if at else "delivered", _origin(each))
            for at, each in enumerate(story.deliveries)
        ]
        return _aligned(rows, "><<") or [f"The source has had no value for this {story.unit}."]

    def effects(self) -> list[str]:
        story = self._story
        rows = [("observed", "", self.figure(story.observed), "")]
        for each in story.effects:
            step = (
                self.figure(-each.effect, "+") if each.kind == "amount" else f"/ {each.effect:.5f}"
            )
            leaves = "" if each.leaves is None else self.figure(each.leaves)
            rows.append((each.term, step, leaves, each.note or ""))
        return _aligned([*rows, ("adjusted", "", self.figure(story.adjusted), "")], "<>><")

    def parts(self) -> list[str]:
        parts = sorted(self._story.parts, key=lambda part: -abs(part.weight * (part.adjusted or 0)))
        shown = parts if len(parts) <= _MOST_PARTS else parts[: _MOST_PARTS - 1]
        rows = [
            (each.series, f"{each.weight:g}", *map(self.figure, (each.observed, each.adjusted)))
            for each in shown
        ]
        if rest := parts[len(shown) :]:
            observed = sum(each.weight * (each.observed or 0) for each in rest)
            adjusted = sum(each.weight * (each.adjusted or 0) for each in rest)
            label = f"{len(rest):,} more (see --json)"
            rows.append((label, "", self.figure(observed), self.figure(adjusted)))
        return _aligned([("", "weight", "observed", "adjusted"), *rows], "<>>>") if rows else []

    def history(self) -> list[str]:
        rows = []
        for run in _runs(self._story.history):
            first, last = run[0], run[-1]
            label, cause = f"vintage {last.vintage}", last.cause
            revision = None if last.revision is None else sum(each.revision or 0 for each in run)
            if len(run) > 1:
                label = f"vintages {first.vintage}-{last.vintage}"
                cause = f"{plural(len(run), 'smaller change')} (see --json)"
            elif last.status == "withdrawn":
                cause += " (since withdrawn)"
            day = f"{last.at:%Y-%m-%d}" if last.at else ""
            moved = "" if revision is None else self.figure(revision, "+")
            rows.append((label, day, self.figure(last.adjusted), moved, cause))
        return _aligned(rows, "<<>><")


def _origin(delivery: Delivery) -> str:
    checksum = f", checksum {delivery.checksum[:_SHORT_CHECKSUM]}" if delivery.checksum else ""
    return f"{time_text(delivery.loaded_at)} from {delivery.source}{checksum}"


def _runs(values: Sequence[PastValue]) -> list[list[PastValue]]:
    """Give each value a line. Of many, the small revisions between two notable values share one."""
    if len(values) <= _MOST_VALUES:
        return [[value] for value in values]
    by_size = sorted(range(len(values)), key=lambda at: -abs(values[at].revision or 0))
    notable = {len(values) - 1, *by_size[:3]}
    for at, value in enumerate(values):
        if value.revision is None or value.status == "withdrawn":
            notable |= {at, at + (value.status == "withdrawn")}
    runs = groupby(range(len(values)), key=lambda at: at if at in notable else None)
    return [[values[at] for at in run] for _, run in runs]


def _wrapped(facts: Sequence[tuple[str, str]]) -> list[str]:
    return _aligned([fact for fact in facts if fact[1]], "<<")


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Set rows in columns, each to its side. A last column that is too long runs on below."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ]
        start = "".join(f"{cell}  " for cell in cells[:-1] if cell)
        room = max(_WIDTH - 2 - len(start), 30)
        first, *further = textwrap.wrap(cells[-1], room, break_on_hyphens=False) or [""]
        lines += [f"{start}{first}".rstrip(), *(" " * len(start) + line for line in further)]
    return lines
