"""Terms that reach beyond direct neighbours, and the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from doi_model.base import limits
from doi_model.base.arrays import Array, evenly_spaced, ratio
from doi_model.base.errors import InputError
from doi_model.mu.column import Column
from doi_model.mu.terms import Term
from doi_model.mu.walks import MOST_STEPS, WalkReach
from doi_model.population.network import centrality
from doi_model.population.network.distances import checked_product, shells
from doi_model.population.network.reach import GroupReach, TieReach, without_diagonal
from doi_model.population.population import Population

_UNITS_PROBED = 25


@dataclass(frozen=True)
class GroupShare(Term):
    """The treated share of the others in a unit's group, or in its component if no column is named."""

    column: str | None = None
    latex = r"GAMMA \frac{\sum_{j \in \mathcal{G}_i,\, j \ne i} Z_j}{|\mathcal{G}_i| - 1}"

    @property
    def label(self) -> str:
        return f"share within {self.column or 'component'}"

    def _columns(self, population: Population) -> list[Column]:
        reach = GroupReach.from_codes(population.groups(self.column))
        return [Column(self.label, reach, scale=ratio(1.0, reach.sizes))]


def _shells(population: Population, steps: int) -> list[TieReach]:
    steps = limits.whole_number(steps, "The number of steps", 1, MOST_STEPS)
    return [TieReach(shell) for shell in shells(population.network.neighbours.matrix, steps)]


@dataclass(frozen=True)
class OrderShares(Term):
    """A separate treated share for the neighbours at each distance from 1 to `order`."""

    order: int = 2
    label = "shares by order"

    @property
    def latex(self) -> str:
        return (
            rf"\sum_{{s=1}}^{{{self.order}}} \gamma_{{STEP,s}} \frac{{\sum_{{j:\,d(i,j)=s}} Z_j}}{{|\{{j: "
            rf"d(i,j)=s\}}|}}"
        )

    def _columns(self, population: Population) -> list[Column]:
        found = enumerate(_shells(population, self.order), 1)
        return [
            Column(f"share at distance {step}", reach, scale=ratio(1.0, reach.sizes)) for step, reach in found
        ]


@dataclass(frozen=True)
class Decay(Term):
    """Treated units within `steps` ties, weighted by importance and by a decay that each cluster learns.

    importance: "degree", "eigenvector", "pagerank", a column, or None for equal weights.
    Distance is counted from the direct neighbours, so γ is the effect of one of them.
    """

    importance: str | None = "degree"
    steps: int = 3

    @property
    def label(self) -> str:
        return f"{self.importance or 'count'} with decay"

    @property
    def latex(self) -> str:
        return rf"GAMMA \sum_{{j:\,1 \le d(i,j) \le {self.steps}}} P_j Z_j\, e^{{-\rho_k (d(i,j) - 1)}}"

    def _columns(self, population: Population) -> list[Column]:
        weight = None
        if self.importance is not None:
            weight = centrality.importance(population.network, population.units, self.importance)
        return [
            Column(f"{self.label}, distance {step + 1}", reach, weight, feature=self.label, distance=step)
            for step, reach in enumerate(_shells(population, self.steps))
        ]


@dataclass(frozen=True)
class LinearInMeans(Term):
    """Powers 1 to `powers` of the row-normalised ties, less the paths that return to the unit itself."""

    powers: int = 3
    label = "linear in means"

    @property
    def latex(self) -> str:
        return rf"\sum_{{s=1}}^{{{self.powers}}} \gamma_{{STEP,s}} \sum_{{j \ne i}} (\tilde A^s)_{{ij}} Z_j"

    def _columns(self, population: Population) -> list[Column]:
        ties = (population.network.weights or population.network.neighbours).matrix
        powers = [sparse.csr_array(sparse.diags_array(ratio(1.0, ties.sum(axis=1))) @ ties)]
        for _ in range(limits.whole_number(self.powers, "The number of powers", 1, MOST_STEPS) - 1):
            powers.append(checked_product(powers[-1], powers[0]))
        return [
            Column(f"mean at power {s}", TieReach(without_diagonal(power)))
            for s, power in enumerate(powers, 1)
        ]


@dataclass(frozen=True)
class Travel(Term):
    """The treated share at one step, plus `ratio` times that at two steps, and so on, without a unit's own treatment.

    By default it takes as many `steps` as still carry a thirtieth of the first one's weight, and at most 20.
    """

    ratio: float = 0.55
    steps: int | None = None

    def __post_init__(self) -> None:
        limits.finite_number(self.ratio, "The ratio between steps", 0.01, 1)
        if self.steps is not None:
            limits.whole_number(self.steps, "The number of steps", 1, MOST_STEPS)

    @property
    def label(self) -> str:
        return f"travels{'' if self.steps is None else f' {self.steps} steps'}, keeping {self.ratio:.0%}"

    @property
    def latex(self) -> str:
        limit = "" if self.steps is None else f"^{{{self.steps}}}"
        return rf"GAMMA \sum_{{s \ge 1}}{limit} {self.ratio:g}^{{s-1}} (\tilde A^s Z_{{-i}})_i"

    @property
    def _odds(self) -> float:
        """Far reach is barely told from near, and moves E-ASE much, so it must earn its place."""
        return 0.3 if self.steps is not None else float(np.exp(-4.6 * self.ratio) * 1.2)

    def _columns(self, population: Population) -> list[Column]:
        steps = self.steps or int((self.ratio ** np.arange(MOST_STEPS) >= 1 / 30).sum())
        return [Column(self.label, WalkReach(population.network.neighbours, self.ratio, steps))]


class Hyperedges(Term):
    """Summed over a unit's groups: the other treated members over the group's size. A γ for each kind of group."""

    label = "hyperedge share"
    latex = r"\sum_{e \ni i} \gamma_{STEP,\mathrm{kind}(e)} \frac{\sum_{j \in e,\, j \ne i} Z_j}{|e|}"

    def _columns(self, population: Population) -> list[Column]:
        network = population.network
        kinds = (
            {"": network.neighbours.members}
            if isinstance(network.neighbours, GroupReach)
            else network.hyperedges
        )
        if not kinds:
            raise InputError(
                "The hyperedge term needs memberships. Give the network as a hypergraph or as groups."
            )
        return [
            Column(f"{self.label} {kind}".strip(), GroupReach(members, ratio(1.0, members.sum(axis=0))))
            for kind, members in kinds.items()
        ]


@dataclass(frozen=True)
class Custom(Term):
    """`function(z, experiment)` returns each unit's exposure, given 0/1 treatments (or doses) in row order.

    A unit's exposure must not depend on its own treatment. Saved runs keep the name and not the code.
    """

    function: Callable[[Array, Any], Array] | None
    name: str = ""
    latex = r"GAMMA\, f_i(\mathbf{Z}_{-i})"

    @property
    def label(self) -> str:
        return self.name or getattr(self.function, "__name__", "custom")

    def _call(self, population: Population, signal: Array) -> Array:
        if self.function is None:
            raise InputError(
                f"This needs the custom μ '{self.label}', whose code is not saved. "
                f"In Python, open the run with doi.load(path, functions={{'{self.label}': ...}})."
            )
        try:
            values = np.asarray(self.function(signal.copy(), population), dtype=float)
        except Exception as error:
            raise InputError(
                f"The custom μ '{self.label}' failed: {error!r}. It is called as f(z, experiment)."
            ) from error
        if values.shape != signal.shape:
            raise InputError(
                f"The custom μ '{self.label}' returned shape {values.shape}. Return one number for each of "
                f"the {len(signal):,} units."
            )
        if not np.isfinite(values).all():
            unit = population.shown_ids[int((~np.isfinite(values)).argmax())]
            raise InputError(
                f"The custom μ '{self.label}' returned NaN or infinity for unit '{unit}'. Return 0 where "
                "there is no exposure."
            )
        return values

    def _columns(self, population: Population) -> list[Column]:
        if self.function is not None:
            self._check_own_treatment(population)
        return [Column(self.label, function=partial(self._call, population))]

    def _check_own_treatment(self, population: Population) -> None:
        signal = (population.treatment.values != population.treatment.control).astype(float)
        before = self._call(population, signal)
        for row in evenly_spaced(population.n_units, _UNITS_PROBED):
            flipped = signal.copy()
            flipped[row] = 1 - flipped[row]
            if not np.isclose(
                self._call(population, flipped)[row], before[row], atol=1e-9 * np.abs(before).max()
            ):
                raise InputError(
                    f"The custom μ '{self.label}' changes with the own treatment of unit "
                    f"'{population.shown_ids[row]}'. Leave a unit's own treatment out; use by_arm=True to let "
                    "spillover differ by it."
                )


@dataclass(frozen=True)
class Unsaved(Custom):
    """What a saved run keeps of a user's own subclass of a term: each column's name, feature and distance."""

    parts: tuple[tuple[str, str, float], ...] = ()

    def _columns(self, population: Population) -> list[Column]:
        if len(self.parts) == 1:
            return super()._columns(population)
        missing = partial(Custom(None, self.name)._call, population)
        return [
            Column(name, function=missing, feature=feature, distance=far) for name, feature, far in self.parts
        ]
