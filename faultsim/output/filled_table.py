"""A paper's table filled with results: each entry comes from the points that fit both its row and its column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from faultsim.base.errors import listing, quoted, suggest
from faultsim.base.estimate import Z95
from faultsim.output.grids import Cell, Grid, parameter_cell
from faultsim.output.layout import PaperColumn, PaperLayout, PaperRow, Where, same_label
from faultsim.output.numbers import to_figures
from faultsim.output.results import FAULT_COUNTS, Results
from faultsim.output.summaries import Measured, best_of, mean_of, measured, ratio_of
from faultsim.spec.experiment import Row


@dataclass(frozen=True)
class Entry:
    cell: Cell
    measure: Measured | None = None
    """None for text and parameters."""
    rows: tuple[Row, ...] = ()
    """The rows of results that it is the mean of."""


@dataclass(frozen=True)
class FilledTable:
    layout: PaperLayout
    rows: list[PaperRow]
    columns: dict[str, list[Entry]]
    """By header, with an entry for each of `labels`."""

    @property
    def labels(self) -> list[str]:
        """Those of the rows, and then the average's."""
        labels = [row.label.text for row in self.rows]
        return [*labels, self.layout.average] if self.layout.average else labels

    def grid(self, results: Results) -> Grid:
        errors = []
        for column in self.layout.columns:
            entries = self.columns[column.header]
            error = max((entry.measure.standard_error() for entry in entries if entry.measure), default=0)
            if error:
                errors.append(f"{column.header} ±{Z95 * column.scale * error:.2g}")
        notes = [" ".join(self.layout.note.split())] if self.layout.note else []
        if errors:
            notes.append(f"Largest 95% errors: {'; '.join(errors)}.")
        if bests := [column.header for column in self.layout.columns if self._is_sampled_best(column)]:
            notes.append(f"{listing(bests)}: measured afresh, so within its error a best may read worse than the rest.")
        rows = [[entry.cell for entry in row] for row in zip(*self.columns.values(), strict=True)]
        label = self.layout.label or results.label()
        return Grid(results.title, list(self.columns), rows, notes, self.layout.maths, label)

    def _is_sampled_best(self, column: PaperColumn) -> bool:
        entries = self.columns[column.header]
        return column.best_of is not None and any(entry.measure and entry.measure.noise for entry in entries)


def fill(layout: PaperLayout, results: Results) -> FilledTable:
    table = FilledTable(layout, layout.rows or _rows_by_keys(layout.row_keys, results), {})
    for column in layout.columns:
        _check_count(column, "text", column.text, len(table.rows))
        _check_count(column, "published", column.published, len(table.labels))
        entries = _entries(column, table.rows, results)
        if column.divide_by:
            pairs = zip(entries, table.columns[column.divide_by], strict=False)
            entries = [_measure_entry(column, ratio_of(top.measure, bottom.measure)) for top, bottom in pairs]
        if layout.average:
            # The word for the average stands in the first column.
            entries.append(_average(column, entries, "" if table.columns else layout.average))
        table.columns[column.header] = entries
    for (_, label), deviation in layout.deviations.items():
        if not any(same_label(label, known) for known in table.labels):
            raise deviation.node.error(f"no row {quoted(label)}. {suggest(label, table.labels)}")
    return table


def best_cells(layout: PaperLayout, results: Results) -> list[int]:
    """The rows that columns with `best_of` pick."""
    return [index for column in layout.columns if column.best_of for index in _points_of(column, results)]


def _check_count(column: PaperColumn, field: str, entries: list[str] | None, rows: int) -> None:
    if entries is not None and len(entries) != rows:
        raise column.node.error(
            f"{field} has {len(entries)} entries for {rows} rows. Give one for each; - leaves a gap."
        )


def _rows_by_keys(keys: list[str], results: Results) -> list[PaperRow]:
    """A row for each choice of the keys' values that was run."""
    choices = (tuple(results.as_written(index, key) for key in keys) for index in range(len(results.outcomes)))
    rows = []
    for values in dict.fromkeys(choices):
        cells = list(map(parameter_cell, map(results.declared.column, keys), values))
        label = Cell.of(", ".join(cell.text for cell in cells))
        if all(cell.value is not None for cell in cells):
            label = label._replace(value=cells[0].value)
        rows.append(PaperRow(label, {key: [value] for key, value in zip(keys, values, strict=True)}))
    return rows


def _matching(results: Results, indices: list[int], where: Where) -> list[int]:
    """A share such as 10% is matched both as it was written and by the count that it came to."""
    rows = results.main.rows
    for key, values in where.items():
        wanted = set(map(_comparable, values))
        indices = [
            index
            for index in indices
            if _comparable(results.as_written(index, key)) in wanted or rows[index].get(key, ()) in wanted
        ]
    return indices


def _comparable(value: Any) -> Any:
    return "".join(value.lower().split()) if isinstance(value, str) else value


def _points_of(column: PaperColumn, results: Results) -> list[int]:
    rows = results.main.rows
    indices = _matching(results, list(range(len(rows))), column.where)
    if not indices:
        raise column.node.error(f"no point matches the `where` of {quoted(column.header)}. Check it against the runs.")
    if column.best_of:
        best = best_of([rows[index] for index in indices], column.best_of)
        return _matching(results, indices, {column.best_of: [best]})
    return indices


def _entries(column: PaperColumn, rows: list[PaperRow], results: Results) -> list[Entry]:
    if column.text is not None:
        return [Entry(Cell.of(text)) for text in column.text]
    if column.value == "row":
        return [Entry(row.label) for row in rows]
    if column.value not in results.main.columns:
        hint = suggest(column.value, ["row", *results.main.columns])
        raise column.node.error(f"value: no column {quoted(column.value)}. {hint}")
    indices = _points_of(column, results)
    return [_entry(column, row, _matching(results, indices, row.where), results) for row in rows]


def _entry(column: PaperColumn, row: PaperRow, found: list[int], results: Results) -> Entry:
    """From the points that were `found`."""
    name = column.value
    if not found:
        return Entry(Cell(""))
    values = [results.main.rows[index][name] for index in found]
    declared = results.declared.column(name)
    written = {results.as_written(index, name) for index in found}
    if len(found) > 1 and len(written) == 1 and name in FAULT_COUNTS:
        return Entry(parameter_cell(declared, written.pop()))  # one share, which is a count for each graph

    if declared.holds == "given" or name in results.parameters or any(isinstance(value, str) for value in values):
        if len(set(values)) == 1:
            has_digits = (column.digits is not None or column.significant) and isinstance(values[0], int | float)
            return Entry(_number(column, values[0]) if has_digits else parameter_cell(declared, values[0]))
    elif len(found) == 1 or column.mean:
        return _mean_entry(column, found, results)
    raise column.node.error(
        f"{len(found)} points fit row {row.label.text} of {quoted(column.header)}. "
        "Narrow its `where`, or add `over: mean`."
    )


def _mean_entry(column: PaperColumn, found: list[int], results: Results) -> Entry:
    rows = results.main.rows
    random_graphs = len({rows[index].get("graph_seed") for index in found}) == len(found) > 1
    samples = [results.as_winner(i) if column.best_of else (results.outcomes[i], rows[i]) for i in found]
    declared = results.declared.column(column.value)
    mean = mean_of([measured(outcome, row, declared) for outcome, row in samples], random_graphs)
    return Entry(_number(column, mean.value), mean, tuple(row for _, row in samples))


def _average(column: PaperColumn, entries: list[Entry], otherwise: str) -> Entry:
    measures = [entry.measure for entry in entries if entry.measure]
    if len(measures) < len(entries):
        return Entry(Cell.of(otherwise))
    return _measure_entry(column, mean_of(measures))


def _measure_entry(column: PaperColumn, measure: Measured) -> Entry:
    return Entry(_number(column, measure.value), measure)


def _number(column: PaperColumn, value: float | None) -> Cell:
    if value is None:
        return Cell.of(column.empty)
    if isinstance(value, int) and column.scale == 1 and not (column.digits or column.significant):
        return Cell.of(str(value))
    scaled = value * column.scale
    if column.significant:
        return Cell.number(to_figures(scaled, column.significant), scaled)
    return Cell.number(f"{scaled:.6g}" if column.digits is None else f"{scaled:.{column.digits}f}", scaled)
