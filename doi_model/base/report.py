"""What was read, kept and dropped on the way to an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape

import pandas as pd

from doi_model.base.findings import Finding
from doi_model.base.wording import listed


@dataclass
class Tally:
    """Rows of one kind: how many were read, and how many were dropped for each reason."""

    read: int = 0
    dropped: dict[str, int] = field(default_factory=dict)

    @property
    def kept(self) -> int:
        return self.read - sum(self.dropped.values())

    def drop(self, reason: str, count: int) -> None:
        if count:
            self.dropped[reason] = self.dropped.get(reason, 0) + int(count)

    def sentence(self, what: str) -> str:
        reasons = listed([f"{count:,} {reason}" for reason, count in self.dropped.items()], quote=False)
        return f"{what}: {self.read:,} read, {self.kept:,} kept" + (
            f". Dropped: {reasons}." if reasons else "."
        )


@dataclass
class DataReport:
    """Counts, a note for every rule that was applied, and doubts: guesses that would spoil a fit if wrong.

    `findings` holds the doubts in their parts. A saved run keeps only their sentences.
    """

    units: Tally = field(default_factory=Tally)
    ties: Tally = field(default_factory=Tally)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list, repr=False, compare=False)

    def find(self, *findings: Finding) -> None:
        """Raise doubts."""
        for finding in findings:
            if str(finding) not in self.doubts:
                self.findings.append(finding)
                self.doubts.append(str(finding))

    def confirm(self, finding: Finding) -> None:
        """The user says that what was assumed is right, so the doubt becomes a note."""
        self.findings.remove(finding)
        self.doubts.remove(str(finding))
        self.notes.append(f"{finding.seen} {finding.assumed} You confirmed this.")

    def sentences(self) -> list[str]:
        """The counts, the notes and then the doubts."""
        return [self.units.sentence("Units"), self.ties.sentence("Ties"), *self.notes, *self.doubts]

    def table(self) -> pd.DataFrame:
        """How many units and ties were read, dropped for each reason, and kept."""
        rows = []
        for what, tally in (("Units", self.units), ("Ties", self.ties)):
            dropped = [(what, f"dropped: {reason}", count) for reason, count in tally.dropped.items()]
            rows += [(what, "read", tally.read), *dropped, (what, "kept", tally.kept)]
        return pd.DataFrame(rows, columns=["what", "fate", "rows"])

    def _html(self, title: str, facts: Mapping[str, str]) -> str:
        """For a notebook."""
        counts = {"Units": self.units, "Ties": self.ties}
        rows = [
            *((what, tally.sentence(what).partition(": ")[2]) for what, tally in counts.items()),
            *facts.items(),
            *(("Note", note) for note in self.notes),
            *(("Warning", doubt) for doubt in self.doubts),
        ]
        left = 'style="text-align: left"'
        cells = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(text)}</td></tr>" for name, text in rows
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><table>{cells}</table></div>'
        )

    def __str__(self) -> str:
        return "\n".join(self.sentences())
