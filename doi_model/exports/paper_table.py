"""The table for a paper: effects, effects by saturation and the sample, with a column for each outcome."""

import io
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from doi_model.base import wording
from doi_model.base.errors import InputError
from doi_model.checks.suite import run_checks
from doi_model.exports import formats
from doi_model.exports.design_words import design_sentence
from doi_model.exports.latex import escape
from doi_model.exports.paper_rows import PANELS, Cell, column_of
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.support import is_extrapolated
from doi_model.results.table import results_of

_COLUMNS_TO_A_PAGE = 4
Panels = dict[str, dict[str, list[Cell]]]


@dataclass(frozen=True, eq=False)
class PaperTable:
    """`panels` holds each row's cells, one for each of `headings`."""

    headings: list[str]
    panels: Panels
    caption: str
    note: str
    synthetic: bool

    @classmethod
    def of(cls, fits: Sequence[Posterior]) -> "PaperTable":
        """A column for each fit."""
        if not fits or not all(isinstance(fit, Posterior) for fit in fits):
            raise InputError("A table is made from fits. Give one that doi.fit returned, or a list of them.")
        columns, experiments = [column_of(fit) for fit in fits], [fit.experiment for fit in fits]
        panels: Panels = {}
        keys = dict.fromkeys(key for column in columns for key in column)
        for panel, row in sorted(keys, key=lambda key: PANELS.index(key[0])):
            panels.setdefault(panel, {})[row] = [column.get((panel, row), Cell()) for column in columns]
        synthetic = any(each.synthetic for each in experiments)
        treatments = wording.listed(dict.fromkeys(each.treatment_name for each in experiments), quote=False)
        return cls(
            [
                f"({place}) " * (len(fits) > 1) + each.outcome_label
                for place, each in enumerate(experiments, 1)
            ],
            panels,
            f"Effects of the treatment ({treatments})" + ", on synthetic data" * synthetic + ".",
            _note(fits, panels),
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

    def html(self) -> str:
        """With each interval beside its estimate, and a heading over each panel."""
        starts = itertools.accumulate(map(len, self.panels.values()), initial=0)
        return formats.html_table(self.frame(stacked=False), dict(zip(starts, self.panels, strict=False)))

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
        width = min(0.52 / len(headings), 0.3)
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
                rf"\smallskip\begin{{tabular}}{{l{'c' * len(headings)}}}",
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


def _failed_checks(fit: Posterior) -> str:
    checks = fit.checks() if hasattr(fit, "checks") else run_checks(fit)  # a Fit keeps them
    titles = [check.title.lower() for check in checks if check.verdict == "warning"]
    return f"Checks that failed for {fit.experiment.outcome_name}: {'; '.join(titles)}." * bool(titles)


def _note(fits: Sequence[Posterior], panels: Panels) -> str:
    meanings = (
        "The direct effect is that of a unit's own treatment. The spillover is that of the others' treatment on "
        "an untreated unit, and the total effect is both together. The overall effect is on the mean of all units. "
        "The last three are against nobody treated."
    )
    whole = "Where groups were treated whole, only the total of the direct effect and the spillover is identified."
    separates = [not fit.experiment._is_whole for fit in fits]
    regressions = dict.fromkeys(results_of(fit)[0].of.plain.sentence(in_a_table=True) for fit in fits)
    designs = dict.fromkeys(design_sentence(fit.experiment) for fit in fits)
    return " ".join(
        [
            "Posterior means with 95% credible intervals, in each outcome's own units"
            + " (for yes or no, a probability)" * any(inside(fit).family.words.factor != 1 for fit in fits)
            + ".",
            *[meanings] * any(separates),
            *[whole] * (not all(separates)),
            *["Hardly a unit was near nobody treated, so effects against that are extrapolations."]
            * any(inside(fit).model.columns and is_extrapolated(fit.experiment) for fit in fits),
            *(f"The regression is l{each[1:]}" for each in regressions),
            *["The design alone gives adjusted Hájek estimates."] * (PANELS[3] in panels),
            "These have 95% confidence intervals.",
            *filter(None, dict.fromkeys(fit.experiment.outcome_coding for fit in fits)),
            "The control mean is over untreated units"
            + ", and the pure one over groups with nobody treated"
            * ("Pure control mean" in panels[PANELS[-1]])
            + ".",
            *["Percentages are of the mean with nobody treated."]
            * any(inside(fit).has_percentages for fit in fits),
            *designs,
            *filter(None, map(_failed_checks, fits)),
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
