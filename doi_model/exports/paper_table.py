"""The table for a paper: effects, effects by saturation and the sample, with a column for each outcome."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Grouped
from doi_model.experiment.experiment import Experiment
from doi_model.exports import formats
from doi_model.exports.latex import escape
from doi_model.exports.result_tables import design_effects
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside

_MOST_SATURATIONS = 5
_COLUMNS_TO_A_PAGE = 4
_PANELS = ("Effects under the design", "Effects by saturation", "Sample and model")


@dataclass(frozen=True)
class Cell:
    """`value` is the number that `text` rounds, if it is one."""

    text: str = ""
    value: float | None = None
    interval: str = ""


Column = dict[tuple[str, str], Cell]  # by panel and row


def _estimate(effect: Effect) -> Cell:
    lower, upper = effect.interval()
    mean, low, high = (
        f"{each:z.{wording.decimals_for(upper - lower)}f}" for each in (effect.mean, lower, upper)
    )
    return Cell(mean, effect.mean, f"[{low}, {high}]")


def _mean(values: Array) -> Cell:
    if not len(values):
        return Cell()
    return Cell(f"{values.mean():z.{wording.decimals_for(values.std() / 5)}f}", float(values.mean()))


def saturations(experiment: Experiment) -> list[float]:
    """Those of a two-stage design, or a few spread over them. Other designs have none."""
    mechanism = getattr(experiment.assignment(), "mechanism", None)
    if not isinstance(mechanism, Grouped) or mechanism.is_whole:
        return []
    levels = np.unique(mechanism.saturations[(mechanism.saturations > 0) & (mechanism.shares > 0)])
    return list(levels[evenly_spaced(len(levels), _MOST_SATURATIONS)].tolist())


def _by_saturation(fit: Posterior) -> dict[str, Cell]:
    """Where everyone is treated, no untreated unit shows the two parts, so only the total is given."""
    treatment, cells = fit.experiment.treatment, {}
    own = f" ({treatment.label(treatment.typical)})" * (treatment.kind != "binary")
    for level in saturations(fit.experiment) if inside(fit).model.separates else ():
        parts = {"e_ate": "Direct effect" + own, "e_ase": "Spillover"} if level < 1 else {}
        for key, name in (parts | {"total": "Total effect" + own}).items():
            cells[f"{name}, {100 * level:.3g}% treated"] = _estimate(fit.effect(key, level))
    return cells


def _sample(fit: Posterior) -> dict[str, Cell]:
    experiment, used = fit.experiment, fit.experiment.has_outcome
    untreated = experiment.treatment.values == experiment.treatment.control
    cells = {"Control mean": _mean(experiment.y[used & untreated])}
    groups = experiment.shock_groups.codes if experiment.shock_groups else experiment.network.groups
    mechanism = getattr(experiment.assignment(), "mechanism", None)
    if isinstance(mechanism, Grouped) and not mechanism.is_whole and 0 in mechanism.saturations:
        is_pure = np.bincount(mechanism.groups, ~untreated)[mechanism.groups] == 0
        cells["Mean in groups with nobody treated"] = _mean(experiment.y[used & is_pure])
    counts = {"Units": int(used.sum())}
    counts |= (
        {"Ties": experiment.n_ties}
        if groups is None
        else {"Groups": len(np.unique(groups[used & (groups >= 0)]))}
    )
    kind = re.sub(
        r"(?<=[a-z])[A-Z]", lambda letter: f" {letter[0].lower()}", type(experiment.design).__name__
    )
    return (
        cells
        | {name: Cell(f"{count:,}", count) for name, count in counts.items()}
        | {
            "Design": Cell(kind.replace("Two stage", "Two-stage")),
            "Outcome": Cell(inside(fit).family.words.kind),
            "Covariates": Cell(str(len(experiment.covariate_names)), len(experiment.covariate_names)),
            "Chains": Cell(fit.convergence.state + ", partial run" * fit.is_partial),
        }
    )


def _column(fit: Posterior) -> Column:
    titles = {"E-ATE": "Direct effect, E-ATE", "E-ASE": "Spillover, E-ASE"}
    effects = {
        name.replace(effect.name, titles.get(effect.name, effect.name), 1): _estimate(effect)
        for name, (_, effect) in design_effects(fit).items()
    }
    panels = zip(_PANELS, (effects, _by_saturation(fit), _sample(fit)), strict=True)
    return {(panel, row): cell for panel, cells in panels for row, cell in cells.items()}


@dataclass(frozen=True, eq=False)
class PaperTable:
    """`panels` holds each row's cells, one for each of `headings`."""

    headings: list[str]
    panels: dict[str, dict[str, list[Cell]]]
    caption: str
    note: str
    synthetic: bool

    @classmethod
    def of(cls, fits: Sequence[Posterior]) -> "PaperTable":
        """A column for each fit."""
        if not fits or not all(isinstance(fit, Posterior) for fit in fits):
            raise InputError("A table is made from fits. Give one that doi.fit returned, or a list of them.")
        columns, experiments = [_column(fit) for fit in fits], [fit.experiment for fit in fits]
        panels: dict[str, dict[str, list[Cell]]] = {}
        keys = dict.fromkeys(key for column in columns for key in column)
        for panel, row in sorted(keys, key=lambda key: _PANELS.index(key[0])):
            panels.setdefault(panel, {})[row] = [column.get((panel, row), Cell()) for column in columns]
        synthetic = any(each.synthetic for each in experiments)
        treatments = wording.listed(dict.fromkeys(each.treatment_name for each in experiments), quote=False)
        return cls(
            [
                f"({place}) " * (len(fits) > 1) + each.outcome_name
                for place, each in enumerate(experiments, 1)
            ],
            panels,
            f"Effects of {treatments}" + ", on synthetic data" * synthetic + ".",
            _note(fits),
            synthetic,
        )

    def frame(self, stacked: bool = True) -> pd.DataFrame:
        """As text. Intervals stand under their estimates, or else beside them."""
        rows = []
        for name, cells in (row for panel in self.panels.values() for row in panel.items()):
            if not stacked:
                rows.append([name, *(f"{cell.text} {cell.interval}".strip() for cell in cells)])
                continue
            rows.append([name, *(cell.text for cell in cells)])
            if any(cell.interval for cell in cells):
                rows.append(["95% interval", *(cell.interval for cell in cells)])
        return pd.DataFrame(rows, columns=["", *self.headings])

    def csv(self) -> bytes:
        """The rows of `frame`."""
        return formats.to_csv(self.frame(), self.synthetic)

    def latex(self) -> bytes:
        """A float that needs no package; with many outcomes, several."""
        starts = range(0, len(self.headings), _COLUMNS_TO_A_PAGE)
        return "\n".join(self._float(slice(start, start + _COLUMNS_TO_A_PAGE)) for start in starts).encode()

    def _float(self, shown: slice) -> str:
        def line(*cells: str) -> str:
            return " & ".join(cells) + r" \\"

        def set_(cell: Cell) -> str:
            return escape(cell.text) if cell.value is None else f"${cell.text.replace(',', '{,}')}$"

        headings = self.headings[shown]
        width = min(0.62 / len(headings), 0.3) - 0.02
        lines = [
            line(
                "",
                *(
                    rf"\parbox[b]{{{width:.2f}\linewidth}}{{\centering {_heading(each)}}}"
                    for each in headings
                ),
            )
        ]
        for panel, rows in self.panels.items():
            lines += [r"\hline", line(rf"\multicolumn{{{len(headings) + 1}}}{{l}}{{\textit{{{panel}}}}}")]
            for name, cells in rows.items():
                lines.append(line(escape(name), *map(set_, cells[shown])))
                if any(cell.interval for cell in cells[shown]):
                    lines.append(
                        line("", *(f"${cell.interval}$" * bool(cell.interval) for cell in cells[shown]))
                    )
        return "\n".join(
            [
                r"\begin{table}[htbp]",
                r"\centering"
                + (r"\small" if len(headings) < 3 else r"\scriptsize\setlength{\tabcolsep}{3pt}"),
                rf"\caption{{{escape(self.caption)}{' (Continued.)' * bool(shown.start)}}}",
                rf"\begin{{tabular}}{{l{'c' * len(headings)}}}",
                r"\hline\hline",
                *lines,
                r"\hline\hline",
                r"\end{tabular}\par\smallskip",
                rf"\parbox{{\linewidth}}{{\footnotesize {escape(self.note)}}}",
                r"\end{table}",
                "",
            ]
        )

    def xlsx(self) -> bytes:
        """Numbers keep every digit, and are shown rounded."""
        from openpyxl import Workbook, styles  # slow to import, and needed only here

        book = Workbook()
        sheet = book.worksheets[0]

        def add(name: str, cells: Sequence[Cell] = (), **font: bool) -> None:
            sheet.append([None])
            for column, cell in enumerate([Cell(name), *cells], 1):
                text = re.sub(r"[\x00-\x1f]", " ", cell.text)
                written = sheet.cell(sheet._current_row, column, text if cell.value is None else cell.value)
                if cell.value is None:
                    written.data_type = "s"  # so that a name is never a formula
                else:
                    written.number_format = "#,##0" + re.sub(r"\d", "0", "".join(text.partition(".")[1:]))
                written.font = styles.Font(**font)
                written.alignment = styles.Alignment(horizontal="left" if column == 1 else "center")
                sheet.column_dimensions[written.column_letter].width = 38 if column == 1 else 22

        add(self.caption, bold=True)
        add("", [Cell(heading) for heading in self.headings], bold=True)
        for panel, rows in self.panels.items():
            add(panel, italic=True)
            for name, cells in rows.items():
                add(name, cells)
                if any(cell.interval for cell in cells):
                    add("", [Cell(cell.interval) for cell in cells])
        add(self.note)
        book.save(content := io.BytesIO())
        return content.getvalue()


def _heading(name: str) -> str:
    """A long column name may break after an underscore."""
    return escape(name).replace(r"\_", r"\_\allowbreak{}") if len(name) > 14 else escape(name)


def _note(fits: Sequence[Posterior]) -> str:
    meanings = (
        "The direct effect is that of a unit's own treatment. The spillover is that of the others' treatment on "
        "an untreated unit, and the total effect is both together. The overall effect is on the mean of all units. "
        "The last three are against nobody treated."
    )
    whole = "Where groups were treated whole, only the total of the direct effect and the spillover is identified."
    separates = [inside(fit).model.separates for fit in fits]
    designs = dict.fromkeys(str(fit.experiment.design) for fit in fits)
    return " ".join(
        [
            "Posterior means with 95% credible intervals, in each outcome's own units"
            + " (for yes or no, a probability)" * any(inside(fit).family.words.factor != 1 for fit in fits)
            + ".",
            *[meanings] * any(separates),
            *[whole] * (not all(separates)),
            "The control mean is over untreated units.",
            f"Design: {'; '.join(designs)}.",
        ]
    )


def table(fits: Sequence[Posterior]) -> pd.DataFrame:
    """As text, with each interval beside its estimate."""
    return PaperTable.of(fits).frame(stacked=False)


def latex(fits: Sequence[Posterior]) -> bytes:
    """As a LaTeX float."""
    return PaperTable.of(fits).latex()


def csv(fits: Sequence[Posterior]) -> bytes:
    """As CSV."""
    return PaperTable.of(fits).csv()


def xlsx(fits: Sequence[Posterior]) -> bytes:
    """As an Excel workbook."""
    return PaperTable.of(fits).xlsx()
