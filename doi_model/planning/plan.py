"""Comparing designs before an experiment, and recommending one."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.base.errors import InputError
from doi_model.experiment.dependence import ErrorsBy
from doi_model.experiment.weights import Weights, weights_words
from doi_model.mu.named import as_mu
from doi_model.planning.candidate import (
    DIRECT,
    SPILLOVER,
    TOTAL,
    errors_to_detect,
    grown_freedom,
    power_of,
)
from doi_model.planning.comparison import EXTRAPOLATED, MATCHED, Comparison, compare
from doi_model.planning.expected import Expected
from doi_model.planning.rehearsal import Rehearsal
from doi_model.planning.sample import Sample
from doi_model.planning.setting import as_population
from doi_model.plots.power import power_curves
from doi_model.posterior.posterior import Posterior
from doi_model.simulation.runner import POWER, stream, table_of

WORDS = {DIRECT: "direct effect", SPILLOVER: "spillover", TOTAL: "total effect"}
APPROXIMATE = (
    "These figures are an approximation: least squares that knows the spillover's shape and the correlation. The real "
    "analysis has to learn both, so expect less power from it, above all for the spillover."
)
_ONLY_THE_TOTAL = (
    "The earlier fit treated groups whole, so it gives only the total effect, which stands here as the direct one. "
    "To plan for the two apart, say what you expect of each."
)
_ON_THE_INELIGIBLE = (
    "Where groups are treated whole, the total effect is that on their eligible members, and the spillover is that on "
    "the others."
)
_PERSISTENCE = 0.5
_LEAST_COVERAGE = 0.9
_GROWTH = np.geomspace(1, 1e6, 3000)


class Plan:
    """Designs compared. `table` has a row for each design and effect.

    truth: the effect under that design. power: the chance that its 95% interval leaves out 0. detectable: the least
    effect with a power of 80%. width and coverage: of that interval. note: what stands in the design's way.
    Simulated figures have Monte Carlo errors, in the columns that end in `_se`.
    `inputs` holds what was assumed. `units` is the units' table, with the blocks of any matched designs.
    """

    def __init__(
        self,
        comparison: Comparison,
        simulated: pd.DataFrame | None = None,
        rehearsal: Rehearsal | None = None,
    ) -> None:
        self._comparison, self._rough = comparison, comparison.approximate()
        self.approximation = self._rough.drop(columns=["error", "freedom"])
        self.is_simulated = simulated is not None
        self.table = self.approximation if simulated is None else simulated
        self.designs = {name: candidate.design for name, candidate in comparison.candidates.items()}
        self.inputs = _inputs(comparison, rehearsal)
        self.notes = [*comparison.doubts, *[APPROXIMATE] * (simulated is None), *comparison.sample.notes]
        self.notes += [_ON_THE_INELIGIBLE] * any(
            each.is_whole and each.separates for each in comparison.candidates.values()
        )
        self.notes += [_ONLY_THE_TOTAL] * comparison.expected.is_total

    @property
    def units(self) -> pd.DataFrame:
        """The units' table, with the blocks that the matched designs name. Draw those designs on it."""
        tables = pd.concat([each.population.units for each in self._comparison.candidates.values()], axis=1)
        return tables.loc[:, ~tables.columns.duplicated()]

    @cached_property
    def _ranked(self) -> list[pd.DataFrame]:
        """The rows of each design that can estimate all that is wanted, best first, by its weaker effect."""
        rows = self.table[self.table["effect"].isin(self._comparison.wanted) & self.table["power"].notna()]
        able = [
            own for _, own in rows.groupby("design", sort=False) if len(own) == len(self._comparison.wanted)
        ]

        def merit(own: pd.DataFrame) -> tuple[bool, float]:
            sought = own[own["truth"] != 0]
            reach = (
                (sought["truth"].abs() / sought["detectable"]).min()
                if len(sought)
                else -own["detectable"].max()
            )
            return not _falls_short(own) and EXTRAPOLATED not in set(own["note"]), reach

        return sorted(able, key=merit, reverse=True)

    @property
    def recommended(self) -> str | None:
        """The name of the best design, or None if none can estimate what is wanted."""
        return str(self._ranked[0]["design"].iloc[0]) if self._ranked else None

    @property
    def reason(self) -> str:
        """The recommendation, in a few sentences."""
        wanted = " and the ".join(WORDS[effect] for effect in self._comparison.wanted)
        if not self._ranked:
            notes = self.table.loc[self.table["effect"].isin(self._comparison.wanted), "note"]
            return " ".join(
                [f"None of these designs can estimate the {wanted}.", *dict.fromkeys(filter(None, notes))]
            )
        best, sought = self._ranked[0], self._ranked[0][self._ranked[0]["truth"] != 0]
        if len(self._ranked) > 1:
            merit = "is the best design here" + ", judged by its weaker effect" * (len(best) > 1)
        else:
            merit = f"is the only design here that can estimate the {wanted}"
        text = f"'{self.recommended}' {merit}: {_powers(best)}."
        if (sought["power"] < POWER).any() and 1 < (growth := self._growth_needed(sought)) < _GROWTH[-1]:
            text += f" A power of {POWER:.0%} would take about {_grown(self._comparison.sample, growth)}."
        if len(self._ranked) > 1:
            text += f" Next is '{self._ranked[1]['design'].iloc[0]}': {_powers(self._ranked[1])}."
        if short := [own["design"].iloc[0] for own in self._ranked if _falls_short(own)]:
            text += f" Under {wording.listed(short)} the intervals held the truth too seldom."
        return text

    def _growth_needed(self, rows: pd.DataFrame) -> float:
        """How many times the units it takes to detect these effects. More groups bring degrees of freedom too."""
        is_enough = np.ones(len(_GROWTH), dtype=bool)
        for place, row in rows.iterrows():
            freedom = np.nan_to_num(self._rough["freedom"][place], nan=1e6)
            multiples = errors_to_detect(grown_freedom(freedom, _GROWTH))
            is_enough &= row["detectable"] * multiples / multiples[0] / _GROWTH**0.5 <= abs(row["truth"])
        return float(_GROWTH[is_enough].min(initial=np.inf))

    def by_size(self) -> pd.DataFrame:
        """Approximate power with fewer or more units, whose groups and ties are like these. Groups are counted too."""
        factors, rows = np.geomspace(1 / 4, 8, 21), self._rough.dropna(subset="power").to_dict("records")
        sizes = (factors * self._comparison.population.n_units).round().astype(int)
        found = [
            (row["design"], row["effect"], size, float(power))
            for row in rows
            for size, power in zip(
                sizes,
                power_of(row["truth"], row["error"] / factors**0.5, grown_freedom(row["freedom"], factors)),
                strict=True,
            )
        ]
        table, sample = (
            pd.DataFrame(found, columns=["design", "effect", "units", "power"]),
            self._comparison.sample,
        )
        if sample.n_groups:
            table["groups"] = (table["units"] * sample.n_groups / sample.population.n_units).round(1)
        return table

    def by_saturation(self) -> pd.DataFrame:
        """Approximate power with another chance of treatment or, in two stages, another highest saturation."""
        comparison = self._comparison
        found = [
            (name, effect, level, other.approximate(effect, comparison.expected).get("power", np.nan))
            for name, effect in self._rough.dropna(subset="power")[["design", "effect"]].to_numpy()
            for level, other in comparison.candidates[name].by_saturation.items()
        ]
        return pd.DataFrame(found, columns=["design", "effect", "saturation", "power"])

    def plot(self, against: str = "size") -> Any:
        """A Plotly figure of approximate power against "size" or "saturation"."""
        if against not in ("size", "saturation"):
            raise InputError(f"Power cannot be drawn against '{against}'. Choose 'size' or 'saturation'.")
        table = self.by_size() if against == "size" else self.by_saturation()
        table = table[table["effect"].isin([*self._comparison.wanted, TOTAL])]
        sample = self._comparison.sample
        planned = (sample.n_groups or sample.population.n_units) if against == "size" else None
        return power_curves(
            table.assign(effect=table["effect"].map(WORDS)), list(self.designs), POWER, planned
        )

    def __str__(self) -> str:
        table = [shown.to_string(index=False), ""] if len(shown := readable(self)) else []
        return "\n".join([self._comparison.assumptions, "", *table, self.reason, *remarks(self), *self.notes])

    def __repr__(self) -> str:
        return f"<Plan: {wording.counted(len(self.designs), 'design')}, recommending {self.recommended!r}>"


def _inputs(comparison: Comparison, rehearsal: Rehearsal | None) -> dict[str, Any]:
    sample, expected = comparison.sample, asdict(comparison.expected)
    found = {"units": sample.population.n_units, "groups": sample.n_groups, "ties": sample.population.n_ties}
    found |= {name: value for name, value in expected.items() if name != "is_total"}
    weights = sample.weighted_by and weights_words(sample.weighted_by)
    fits = {"seed": rehearsal.seed, "mu": str(rehearsal.mu)} if rehearsal else {}
    return found | {"earlier": sample.earlier, "weights": weights, "goal": comparison.goal} | fits


def _grown(sample: Sample, growth: float) -> str:
    """A size, in what the user counts."""

    def units(factor: float) -> str:
        return wording.rounded(float(f"{factor * sample.population.n_units:.2g}"))

    if not sample.n_groups:
        return f"{units(growth)} units, with ties like these"
    groups = int(np.ceil(growth * sample.n_groups))
    return f"{groups:,} groups like these, or {units(groups / sample.n_groups)} units"


def record(found: Plan) -> pd.DataFrame:
    """The table to save. Each row also holds its design in words, all the inputs, and the answer."""
    words = found.table["design"].map(lambda name: str(found.designs[name]))
    answer = {"simulated": found.is_simulated, "recommended": found.recommended, "reason": found.reason}
    return found.table.assign(described=words, **found.inputs, **answer)


def _falls_short(rows: pd.DataFrame) -> bool:
    return "coverage_se" in rows and bool(
        (rows["coverage"] + 2 * rows["coverage_se"] < _LEAST_COVERAGE).any()
    )


def _powers(rows: pd.DataFrame) -> str:
    return " and ".join(
        (
            f"{row['power']:.0%} power for the {WORDS[row['effect']]}"
            if row["truth"]
            else f"a smallest detectable {WORDS[row['effect']]} of {wording.rounded(row['detectable'], 2)}"
        )
        + " if its shape is known" * (row["note"] == EXTRAPOLATED)
        for row in rows.to_dict("records")
    )


def readable(found: Plan) -> pd.DataFrame:
    """The rows that have figures, in words. After ± comes the Monte Carlo error."""
    table = found.table.dropna(subset="power")
    decimals = wording.decimals_for(table["width"].min() / 2 if len(table) else 1)

    def cells(name: str, is_share: bool = False) -> list[str]:
        shown = table[[name, f"{name}_se"] if f"{name}_se" in table else [name]].to_numpy()
        return [
            " ± ".join(f"{each:.0%}" if is_share else wording.number(each, decimals) for each in row)
            for row in shown
        ]

    return pd.DataFrame(
        {
            "Design": table["design"].tolist(),
            "Effect": [WORDS[effect].capitalize() for effect in table["effect"]],
            "Expected": cells("truth"),
            "Power": cells("power", True),
            "Smallest detectable": cells("detectable"),
            "Interval width": cells("width"),
        }
        | ({"Coverage": cells("coverage", True)} if found.is_simulated else {})
    )


def remarks(found: Plan) -> list[str]:
    """What matching gains, and what each design cannot do, where the recommendation has not said so."""
    least, gains = found.table.set_index(["design", "effect"])["detectable"].dropna(), defaultdict(list)
    for (name, effect), value in least.items():
        if (twin := (name + MATCHED, effect)) in least:
            gains[name].append(f"{WORDS[effect]} {least[twin] / value - 1:+z.0%}".replace("-", "−"))
    matching = f"Matching on '{found.inputs['earlier']}' changes the smallest detectable effect. " + " ".join(
        f"{name}: {', '.join(each)}." for name, each in gains.items()
    )
    return [matching] * bool(gains) + [
        f"{wording.listed(list(names.unique()), quote=False)}: {note}"
        for note, names in found.table.groupby("note", sort=False)["design"]
        if str(note) not in found.reason
    ]


def plan(
    units: Any,
    network: Any = None,
    designs: Any = None,
    direct: float | None = None,
    spillover: float | None = None,
    noise: float | None = None,
    correlation: float | None = None,
    repeats: int = 200,
    seed: int = 1,
    *,
    baseline: float | None = None,
    shape: str = "linear",
    like: Posterior | None = None,
    goal: str = "both",
    errors_by: ErrorsBy = None,
    weights: Weights = None,
    earlier: str | None = None,
    persistence: float | None = None,
    unit_id: str | None = None,
    mu: Any = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Plan:
    """Compare designs by power, smallest detectable effect, interval width and coverage.

    units: a table without outcomes, a NetworkX graph, a number of units, (groups, size of each), or an Experiment.
    designs: by name, each a design or a coin's probability. By default, those that suit the units.
    direct, spillover: the effects expected. `spillover` is that of having every neighbour treated; the default is 0.
    noise: the outcome's whole SD about its mean; the default is 1.
    correlation: the share of that variance which a group has in common; the default is 0.
    repeats: simulated experiments for each design, each fitted with `mu`. 0 gives the approximation, at once.
    baseline: makes the outcome yes or no, with this chance when nobody is treated. Effects then add to the chance.
    shape: of spillover in the treated share: "linear", "saturating" (its square root) or "any" (one is enough).
    like: an earlier fit, which supplies the effects, noise, correlation and baseline that are not given.
    goal: what to recommend for: "both", "direct", "spillover" or "total" (everyone treated against nobody).
    errors_by: the groups that share the correlation. By default the network's, else a design's.
    weights: the column of survey weights that the analysis will use, or doi.Groups(column).
    earlier: the column of an outcome from before the experiment. Each design is then also tried in blocks that are
        matched on it, which `Plan.units` holds. persistence: its correlation with the outcome; the default is 0.5.
    workers, scheduler: local cores to use, or the address of a Dask scheduler.
    """
    if direct is None and like is None:
        raise InputError("Say what direct effect you expect (direct=), or give an earlier fit (like=).")
    if persistence is not None and earlier is None:
        raise InputError(
            "A persistence needs the column of the earlier outcome. Name it (`earlier=`, `--earlier`)."
        )
    given = {
        "direct": direct,
        "spillover": spillover,
        "noise": noise,
        "correlation": correlation,
        "baseline": baseline,
        "persistence": _PERSISTENCE if earlier is not None and persistence is None else persistence,
    }
    stated: dict[str, Any] = {name: value for name, value in given.items() if value is not None} | {
        "shape": shape
    }
    stated |= {} if direct is None else {"is_total": False}
    expected = Expected(**stated) if like is None else replace(Expected.found_by(like), **stated)
    population = as_population(units, network, unit_id)
    comparison = compare(population, designs, expected, goal, errors_by, weights, earlier)
    if repeats == 0:
        return Plan(replace(comparison, learns_shape=as_mu(mu).select))
    study, results = Rehearsal(comparison, repeats, seed, mu), []
    for result in stream(study, workers, scheduler):
        results.append(result)
        if progress:
            progress(len(results), repeats * len(comparison.candidates))
    return Plan(comparison, table_of(study, results), study)
