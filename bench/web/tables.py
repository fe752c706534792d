"""The report's tables, as plain text for the template to escape."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from resobench import fits, matches
from resobench.matching.design import decibels
from resobench.runs.recorded import Event
from resobench.runs.table import MATCH_PREFIX
from resobench.units import show, show_with_error
from resobench.web.record import Record, seconds_of
from resobench.web.series import Row, Series, scatter
from resobench.web.wording import (
    FIGURES,
    describe_settings,
    design_bandwidth,
    design_kind,
    design_length,
    duration,
    series_name,
    trace_name,
    when,
)

Designs = Mapping[str, Sequence[Mapping[str, Any]]]

_NAMES = {key: figure.name for key, figure in FIGURES.items()} | {"coupling": "Coupling"}
_UNITS = {"hz": "Hz", "s": "s", "m": "m", "ohm": "ohm"}
_PLAIN_UNITS = {"db": "dB", "dbm": "dBm", "wl": "\u03bb"}
_SET_UP = ("instrument", "resource", "ifbw_hz", "averages", "correction", "calibration")
_PARTS = {"distance": "From the load", "stub": "Length", "spacing": "Spacing", "stub2": "Stub 2"}
_MOST_GAPS = 30
_RANGE = ("start_hz", "stop_hz", "points")


class Cell(NamedTuple):
    """`style` is a class of the style sheet: how the text may wrap, and whether it is `broken`."""

    text: str
    style: str = ""
    span: int = 1
    error_bar: str = ""


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def __bool__(self) -> bool:
        return bool(self.rows)


def _words(text: object) -> Cell:
    return Cell("" if text is None else str(text), "name")


def name_of(key: str) -> str:
    """A result's heading: `match_return_loss_db` is "match return loss"."""
    stem, _, suffix = key.rpartition("_")
    return _NAMES.get(key, (stem if suffix in _UNITS | _PLAIN_UNITS else key).replace("_", " "))


def quantity(key: str, value: Any, sigma: float | None = None, digits: int = 5) -> str:
    """A value with the unit that its key ends in."""
    suffix = key.removesuffix("_sigma").rpartition("_")[2]
    if isinstance(value, int) and suffix not in _UNITS | _PLAIN_UNITS:
        return str(value)
    if not isinstance(value, int | float):
        return "-" if value is None else str(value)
    if key.endswith("return_loss_db") and digits == 5:
        return decibels(value)
    if suffix in _PLAIN_UNITS:
        return f"{value:.4g} {_PLAIN_UNITS[suffix]}"
    unit = _UNITS.get(suffix, "")
    return show_with_error(value, sigma, unit) if sigma else show(value, unit, digits)


def results(record: Record) -> tuple[list[str], Callable[[Row], list[Cell]]]:
    """The headers of the results by file, and what makes the cells of a row."""
    rows = record.rows

    def differs(*keys: str) -> bool:
        return len({tuple(row.get(key) for key in keys) for row in rows if row["f0_hz"]}) > 1

    before: dict[str, Callable[[Row], Cell]] = {
        "No.": lambda row: Cell(str(row["number"])),
        "File": lambda row: Cell(row["name"], "file"),
    }
    if any(row["time_s"] for row in rows):
        before["Time (UTC)"] = lambda row: Cell(when(row["time_s"]), "time")
    if differs("power_dbm"):
        before["Power"] = lambda row: Cell(quantity("power_dbm", row.get("power_dbm")))
    if differs("parameter", "geometry"):
        before["Trace"] = lambda row: Cell(trace_name(row), "time")
    limited = (key for bounds in record.limits.values() for key in bounds if key != "flags")
    only_matched = any(map(_design, rows)) and not any(row["f0_hz"] for row in rows)
    keys = list(dict.fromkeys([*(() if only_matched else _NAMES), *limited]))
    after = ["Best match"] * any(map(_design, rows))

    def cells(row: Row) -> list[Cell]:
        made = [cell(row) for cell in before.values()]
        made += [Cell(quantity("", row.get(key), digits=8), "name") for key in record.columns]
        if row["error"] and not row["f0_hz"] and not _design(row):
            made.append(Cell(row["error"], "error", len(keys) + len(after)))
            return [*made, _remarks(row | {"error": None})]
        made += [_figure(row, key) for key in keys]
        return [*made, *(Cell(_cuts(_design(row)), "text") for _ in after), _remarks(row)]

    last = "Limits and flags" if record.limits else "Flags"
    return [*before, *record.columns, *map(name_of, keys), *after, last], cells


def _design(row: Row) -> Row:
    """The best match, which a run keeps in each row."""
    if not row.get(f"{MATCH_PREFIX}topology"):
        return {}
    kept = (key for key in row if key.startswith(MATCH_PREFIX))
    return {key.removeprefix(MATCH_PREFIX): row[key] for key in kept}


def _cuts(design: Row) -> str:
    """Such as "shunt, open: 32.4 mm, 12.3 mm": the lengths in order from the load."""
    if not design:
        return "-"
    parts = (part for part in _PARTS if design.get(f"{part}_m") is not None)
    lengths = ", ".join(design_length(design, part, 1000) for part in parts)
    return f"{design_kind(design)}: {lengths}"


def _figure(row: Row, key: str) -> Cell:
    text = quantity(key, row.get(key), row.get(f"{key}_sigma"))
    if key == "q_0" and row.get("q_0_overcoupled"):
        other = quantity(key, row["q_0_overcoupled"], row.get("q_0_overcoupled_sigma"))
        return Cell(f"{text} or {other}", "time")
    value, sign, error = text.partition(" \u00b1")
    return Cell(value, "broken" * (key in (row.get("broken_limits") or ())), 1, sign + error)


def verdict(row: Row) -> str:
    """Empty where there are no limits."""
    broken = ", ".join(map(name_of, row.get("broken_limits") or ()))
    return f"FAIL ({broken})" if broken else "pass" * bool(row.get("passed"))


def _remarks(row: Row) -> Cell:
    text = "; ".join(filter(None, (verdict(row), ", ".join(row["flags"]), row["error"])))
    return Cell(text, "text broken" if row.get("broken_limits") else "text")


def latest(all_series: Iterable[Series]) -> Table:
    rows = [
        [_words(series_name(series)), Cell(str(len(series.rows)))]
        + [_figure(series.rows[-1], key) for key in _NAMES]
        for series in all_series
    ]
    return Table(["Resonance", "Sweeps", *_NAMES.values()], rows)


def limits(record: Record) -> Table:
    broken = Counter(
        (row["measurement"], key) for row in record.rows for key in row.get("broken_limits") or ()
    )
    counts = Counter(row.get("measurement") for row in record.rows)
    rows = []
    for name, limited in record.limits.items():
        for key, bounds in limited.items():
            failed = broken[name, key]
            outcome = f"broken by {failed} of {counts[name]}" if failed else "met"
            rows.append(
                [_words(name), _words(name_of(key))]
                + [Cell(quantity(key, bounds.get(end), digits=12)) for end in ("min", "max")]
                + [Cell(outcome, "broken" if failed else "")]
            )
    return Table(["Measurement", "Result", "At least", "At most", "Verdict"], rows)


def repeats(all_series: Iterable[Series]) -> Table:
    rows = []
    for series in all_series:
        groups = series.by_power()
        for group in groups:
            name = series_name(series)
            if len(groups) > 1:
                name += f", {quantity('power_dbm', group.rows[0].get('power_dbm'))}"
            for key, figure in FIGURES.items():
                found = scatter(*map(group.column, (key, f"{key}_sigma", "time_s")))
                if found is None:
                    continue
                spreads = (found.overall, found.local, found.error_bar)
                mean = show_with_error(found.mean, found.overall, figure.unit).partition(" \u00b1")
                texts = [figure.name, str(found.count), mean[0]]
                texts += [show(spread, figure.unit, 3) for spread in spreads]
                texts.append(show(found.ratio, digits=3))
                rows.append([_words(name), *map(Cell, texts)])
                name = ""
    headers = ["Resonance", "Result", "Repeats", "Mean", "Scatter", "Less drift", "Error bar"]
    return Table([*headers, "Ratio"], rows)


def flags(rows: Iterable[Row], found: Designs) -> Table:
    """Each flag that was raised, with its advice. A later release may have raised unknown ones."""
    names = [name for row in rows for name in row["flags"]]
    names += [name for some in found.values() for design in some for name in design["flags"]]
    advice = {**matches.ADVICE, **fits.ADVICE}
    counts = Counter(names).most_common()
    cells = [[Cell(name), Cell(str(count)), _words(advice.get(name))] for name, count in counts]
    return Table(["Flag", "Times", "Meaning"], cells)


def designs(found: Designs) -> Table:
    def length(design: Mapping[str, Any], part: str) -> str:
        if design.get(f"{part}_m") is None:
            return ""
        return f"{design_length(design, part)} ({design[f'{part}_wl']:.4f} \u03bb)"

    def texts(design: Mapping[str, Any]) -> dict[str, str]:
        impedance = design.get("line_ohm") or design.get("stub_ohm")
        return {
            "At": show(design["at_hz"], "Hz", 7),
            "Network": design_kind(design),
            **{name: length(design, part) for part, name in _PARTS.items()},
            "Impedance": show(impedance, "ohm") if impedance else "",
            "Return loss": decibels(design["return_loss_db"]),
            "Bandwidth": design_bandwidth(design),
            "Flags": ", ".join(design["flags"]),
        }

    return _sparse(
        {"Load": "" if place else name} | texts(design)
        for name, some in found.items()
        for place, design in enumerate(some)
    )


def _sparse(rows: Iterable[Mapping[str, str]]) -> Table:
    """A table without the columns that are empty throughout."""
    rows = list(rows)
    keys = [key for key in (rows[0] if rows else ()) if any(row[key] for row in rows)]
    styles = {"Load": "file", "Flags": "text"}
    return Table(keys, [[Cell(row[key], styles.get(key, "time")) for key in keys] for row in rows])


def settings(sweeps: Iterable[Row]) -> Table:
    """A block for each set-up. The range and the power may move within one."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in sweeps:
        if "settings" in row:
            set_up = repr([row["settings"].get(key) for key in _SET_UP])
            groups.setdefault((row.get("measurement") or "", set_up), []).append(row)
    rows = []
    for (measurement, _), group in groups.items():
        described = describe_settings(group[-1]["settings"])
        ranges = {repr([row["settings"].get(key) for key in _RANGE]) for row in group}
        if len(ranges) > 1 and "Sweep" in described:
            described["Sweep"] += f" (the last of {len(ranges)} ranges)"
        if len(powers := {row["power_dbm"] for row in group} - {None}) > 1:
            described["Power"] = f"{min(powers):g} to {max(powers):g} dBm"
        name = measurement or group[0]["name"] + f" and {len(group) - 1} more" * (len(group) > 1)
        if measurement and sum(key[0] == measurement for key in groups) > 1:
            name += f", {len(group)} from no. {group[0]['number']}"
        for setting, value in described.items():
            rows.append([_words(name), Cell(setting), _words(value)])
            name = ""
    return Table(["Sweeps", "Setting", "As read back"], rows)


def gaps(events: Sequence[Event]) -> Table:
    """The longest, in the order of time."""

    def length_s(gap: Event) -> float:
        return (seconds_of(gap.end_utc) or math.inf) - (seconds_of(gap.time_utc) or 0.0)

    def cells(gap: Event) -> list[Cell]:
        texts = [when(seconds_of(gap.time_utc)), when(seconds_of(gap.end_utc))]
        texts.append(duration(length_s(gap)) if gap.end_utc else "not ended")
        return [*map(Cell, texts), Cell(quantity("", gap.missed_slots)), _words(gap.message)]

    longest = sorted(events, key=length_s, reverse=True)[:_MOST_GAPS]
    rows = [cells(gap) for gap in sorted(longest, key=lambda gap: gap.time_utc)]
    return Table(["From (UTC)", "To", "Length", "Slots missed", "Cause"], rows)


def messages(events: Iterable[Event]) -> Table:
    """Each message once, however often it came."""
    times: dict[str, list[float | None]] = {}
    for event in events:
        times.setdefault(event.message, []).append(seconds_of(event.time_utc))
    rows = [
        [Cell(when(seen[0])), Cell(when(seen[-1])), Cell(str(len(seen))), _words(message)]
        for message, seen in times.items()
    ]
    return Table(["First (UTC)", "Last", "Times", "Message"], rows)


def warnings(sweeps: Iterable[Row]) -> Table:
    counts = Counter(note for row in sweeps for note in row["warnings"])
    return Table(["Times", "Warning"], [[Cell(str(n)), _words(note)] for note, n in counts.items()])
