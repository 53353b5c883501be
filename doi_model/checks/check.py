"""The record that every check returns."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd


@dataclass(frozen=True, eq=False)
class Check:
    """A "warning" means do not rely on the fit as it stands. A "note" is something to know beside the estimate."""

    key: str
    title: str
    verdict: Literal["pass", "note", "warning"]
    reason: str
    advice: str = "Nothing to do."
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __str__(self) -> str:
        return self.reason if self.verdict == "pass" else f"{self.reason} {self.advice}"
