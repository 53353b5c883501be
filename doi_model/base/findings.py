"""What is likely but not sure about the data: a question in the dashboard, and a warning elsewhere."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


class Doubt(str):
    """Among the notes on a file, one that is a warning. If it is about a `column`, then only where that is used."""

    column: str | None = None


class FileWarning(UserWarning):
    """A file may not have been read as it was meant. The experiment's report says so too."""


@dataclass(frozen=True, eq=False)
class Answer:
    """A reply, and the keyword arguments of `Experiment` or `read_network` that say the same."""

    label: str
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Finding:
    """Three sentences: what was seen, what was assumed, and the option that settles it.

    With a `question`, the dashboard offers the `answers`, and `keep` for leaving things as assumed.
    """

    seen: str
    assumed: str = ""
    remedy: str = ""
    question: str = ""
    answers: tuple[Answer, ...] = ()
    keep: str = "No"

    def __str__(self) -> str:
        return " ".join(filter(None, (self.seen, self.assumed, self.remedy)))
