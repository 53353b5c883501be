"""What a case study consists of. Its card and its page are drawn from this alone. Texts are Markdown."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from doi_model.case_studies.sources import Source
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions

Figure = Any  # Plotly's


@dataclass(frozen=True)
class Paper:
    """`found` is what it concludes, in our words."""

    authors: str
    doi: str
    found: str

    @property
    def url(self) -> str:
        return f"https://doi.org/{self.doi}"


@dataclass(frozen=True)
class Version:
    """One way to state and fit a study. `options` go to its `build` and its `twin`."""

    plan: FitOptions
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Plain:
    """A regression's mean, lower and upper by effect. `outcome` follows "Change in", and `words` say how it was run."""

    table: pd.DataFrame
    outcome: str
    words: str
    in_points: bool = True


@dataclass(frozen=True, eq=False)
class Table:
    """It is `shown` as text, folded under `title` if there is one, and saved as `exact`."""

    shown: Mapping[str, Any]
    exact: pd.DataFrame
    title: str = ""
    note: str = ""


@dataclass(frozen=True, eq=False)
class Refits:
    """Further fits, which a `button` starts. `produce` yields a row for each."""

    button: str
    produce: Callable[[], Generator[Any, None, None]]
    count: int
    table: Callable[[list[Any]], Table]


@dataclass(frozen=True, eq=False)
class Section:
    """`name` is for its saved files. `figures` are by caption."""

    name: str
    heading: str
    words: str = ""
    figures: Mapping[str, Figure] = field(default_factory=dict)
    note: str = ""
    table: Table | None = None
    refits: Refits | None = None


@dataclass(frozen=True, eq=False)
class Story:
    """What the fits found. `answer` is by heading, and `effects` has the model's figures for the regression's rows.

    A `lesson` stands in place of the fits' own warnings, and `not_its_checks` are the keys of any that concern effects
    which the page does not give. `onward` is a button's label, and the version that it fits.
    """

    answer: Mapping[str, str]
    meaning: Sequence[str]
    effects: pd.DataFrame | None = None
    sections: Sequence[Section] = ()
    lesson: str | None = None
    not_its_checks: Sequence[str] = ()
    onward: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Study:
    """`build` takes the `files`, and `twin` stands in without them. `sketch` is the card's picture, as SVG.

    The reader picks one of the `versions` by the label `choice`; without it, all are fitted together. `regress` and
    `tell` get those that are in use, by name. Without `design`, the groups are drawn as they fell. `take_up`
    says what the offer and taking it up were.
    """

    name: str
    title: str
    question: str
    topics: Sequence[str]
    sketch: Callable[[], str]
    story: str
    paper: Paper
    wary: Sequence[str]
    build: Callable[..., Experiment]
    versions: Mapping[str, Version]
    regress: Callable[[Mapping[str, Experiment]], Plain]
    tell: Callable[[Mapping[str, Fit]], Story]
    files: Sequence[Source] = ()
    twin: Callable[..., Experiment] | None = None
    choice: str = ""
    design: Callable[[Experiment], Figure] | None = None
    take_up: str = ""
