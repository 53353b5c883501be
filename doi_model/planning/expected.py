"""What a planned experiment is expected to find, and outcomes drawn to match."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from doi_model.base import limits
from doi_model.base.arrays import Array, Span
from doi_model.base.errors import InputError
from doi_model.base.wording import listed, rounded
from doi_model.experiment.dependence import is_treated_whole
from doi_model.population.exposure import exposure_level
from doi_model.posterior.posterior import Posterior, inside
from doi_model.simulation.outcomes import Outcome, Rng, shared_noise
from doi_model.stats.variances import intraclass_correlation

# The part of the full spillover that a unit gets, from the treated share of its neighbours.
SHAPES: dict[str, Callable[[Array], Array]] = {
    "linear": lambda share: share,
    "saturating": np.sqrt,
    "any": lambda share: 1.0 * (share > 1e-9),
}
MOST_CORRELATION = 0.95


@dataclass(frozen=True)
class Expected:
    """`spillover` is the effect of having every neighbour treated.

    With a `baseline`, the outcome is yes or no with that chance when nobody is treated, and effects add to the chance.
    `persistence` is the outcome's correlation with an earlier one, and `correlation` is then that of the rest.
    """

    direct: float
    spillover: float = 0.0
    noise: float = 1.0
    correlation: float = 0.0
    baseline: float | None = None
    shape: str = "linear"
    persistence: float = 0.0
    is_total: bool = (
        False  # whether `direct` stands for both effects, which an earlier fit could not tell apart
    )

    def __post_init__(self) -> None:
        limits.finite_number(self.direct, "The direct effect")
        limits.finite_number(self.spillover, "The spillover")
        limits.finite_number(self.correlation, "The correlation", 0, MOST_CORRELATION)
        limits.finite_number(self.persistence, "The persistence", 0, MOST_CORRELATION)
        if limits.finite_number(self.noise, "The noise", 0) == 0:
            raise InputError("The noise is 0. Give the outcome's SD, which must be above 0.")
        if self.shape not in SHAPES:
            raise InputError(f"The shape '{self.shape}' is unknown. Choose from {listed(SHAPES)}.")
        if self.baseline is not None:
            limits.finite_number(self.baseline, "The baseline chance", 0.001, 0.999)
            reached = self.baseline + np.array([self.direct, self.spillover, self.direct + self.spillover])
            if (worst := reached[np.abs(reached - 0.5).argmax()]) < 0 or worst > 1:
                raise InputError(
                    f"These effects would take the chance of a yes from {self.baseline:.0%} to {worst:.0%}. Give "
                    "them as changes in that chance, such as 0.05 for five points."
                )

    def __str__(self) -> str:
        effects = (
            f"direct effect {rounded(self.direct, 3)}, {self.shape} spillover {rounded(self.spillover, 3)}"
        )
        rest = (
            f"SD {rounded(self.noise, 3)}"
            if self.baseline is None
            else f"baseline chance {self.baseline:.0%}"
        )
        return f"{effects}, {rest}, {self.correlation:.0%} of the variance shared"

    def outcome(self, groups: Array, earlier: Array, rng: Rng) -> Outcome:
        """About an index that is 0 with nobody treated. `earlier` has mean 0 and SD 1."""
        chance, carried = self.baseline, self.persistence
        if chance is not None and carried:  # yeses are cut from a normal, which loses some of the correlation
            normal = special.ndtri(
                stats.rankdata(earlier + 1e-9 * rng.random(len(earlier))) / (len(earlier) + 1)
            )
            kept = np.corrcoef(earlier, normal)[0, 1] * stats.norm.pdf(special.ndtri(chance))
            earlier, carried = -normal, min(carried * np.sqrt(chance * (1 - chance)) / kept, 0.99)
        shared = self.correlation if chance is None else _latent_share(chance, self.correlation)
        noise = carried * earlier + np.sqrt(1 - carried**2) * np.add(*shared_noise(rng, groups, shared))
        if chance is None:
            return Outcome(lambda index: index + self.noise * noise)
        return Outcome(lambda index: 1 * (special.ndtr(noise) < chance + index))

    @classmethod
    def found_by(cls, fit: Posterior) -> "Expected":
        """An earlier fit's effects, with the noise and correlation left after its covariates and treatments."""
        if not isinstance(fit, Posterior):
            raise InputError(f"like= is a {type(fit).__name__}. Give a fit, as doi.fit and doi.load return.")
        experiment, used = fit.experiment, fit.experiment.has_outcome
        if experiment.treatment.is_continuous:
            raise InputError("Plans are for a treatment that is given or not, and this fit's is a dose.")
        model = inside(fit).model
        if is_total := not model.separates or (not model.columns and is_treated_whole(experiment)):
            direct, spillover = fit.total_effect().mean, 0.0
        else:
            tied = (experiment.network.degree[used] > 0).mean()  # E-ASE averages over the others too
            direct, spillover = fit.e_ate().mean, float(fit.e_ase(1.0).mean / (tied or 1))
        y, treated, span = experiment.y[used], experiment.treatment.values != 0, Span(int(used.sum()))
        exposure = exposure_level(experiment)
        for column in (treated, exposure, *experiment.covariates.values.values()):
            span.add(column[used])
        rest, groups = span.residual(y), experiment.shock_groups
        correlation = (
            0.0 if groups is None else min(intraclass_correlation(rest, groups.codes[used]), MOST_CORRELATION)
        )
        noise = float(np.sqrt(rest @ rest / max(len(y) - span.rank, 1)))
        baseline = None
        if np.isin(y, (0, 1)).all():
            untreated = y.mean() - direct * treated[used].mean() - spillover * exposure[used].mean()
            reach = (0, direct, spillover, direct + spillover)
            baseline = float(np.clip(untreated, 0.01 - min(reach), 0.99 - max(reach)))
        return cls(direct, spillover, noise, correlation, baseline, is_total=is_total)


def _latent_share(chance: float, correlation: float) -> float:
    """The correlation of two normals, at which the yeses cut from them have this one."""

    def excess(latent: float) -> float:
        apart = 2 * special.owens_t(special.ndtri(chance), np.sqrt((1 - latent) / (1 + latent)))
        return float(1 - apart / (chance * (1 - chance)) - correlation)

    return float(optimize.brentq(excess, 0, 1)) if correlation > 1e-9 else 0.0
