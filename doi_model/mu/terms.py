"""μ as a sum of terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.families import FAMILIES
from doi_model.mu.column import Column
from doi_model.population.population import Population


@dataclass(frozen=True)
class Term:
    """One way in which the others' treatments reach a unit.

    With a categorical treatment it has a coefficient for each level, unless `dose` asks for the levels'
    numbers to be summed instead.
    """

    dose: bool = field(default=False, kw_only=True, repr=False)

    @property
    def label(self) -> str:
        """The term's name in tables and plots."""
        raise NotImplementedError

    @property
    def latex(self) -> str:
        """The term's formula, with GAMMA where its coefficient goes."""
        raise NotImplementedError

    @property
    def _odds(self) -> float:
        """Its prior weight among the terms that are averaged over."""
        return 1.0

    def _columns(self, population: Population) -> list[Column]:
        raise NotImplementedError

    def __add__(self, other: "Term") -> "Mu":
        return Mu([self]) + other


@dataclass(frozen=True)
class Mu:
    """The mean of the DoI.

    intercept: whether clusters differ in level. By default they do for a Gaussian outcome, and not for a probit.
    by_arm: whether γ differs by a unit's own treatment, so that E-ATE can vary with the allocation.
    select: average over which one or two of the terms are in, instead of keeping all.
        With no terms, the usual candidates for the data are used: that is `mu="auto"`.
    layers: pairs of a layer's name and its own form. `mu={"village": "any"}` is the short way to give them.
    """

    terms: Sequence[Term] = ()
    intercept: bool | None = None
    by_arm: bool = False
    select: bool = False
    layers: Sequence[tuple[str, "Mu"]] = ()

    def __post_init__(self) -> None:
        terms = (self.terms,) if isinstance(self.terms, Term) else tuple(self.terms)
        if strays := [term for term in terms if not isinstance(term, Term)]:
            raise InputError(
                f"{strays[0]!r} is not a term of μ. Use those in doi.mu, such as doi.mu.Share()."
            )
        object.__setattr__(self, "terms", terms)
        object.__setattr__(self, "layers", tuple(map(tuple, self.layers)))

    def __add__(self, other: Term) -> "Mu":
        return replace(self, terms=(*self.terms, other))

    def has_intercept(self, family: str) -> bool:
        """Whether clusters differ in level, for an outcome of this family."""
        return FAMILIES[family].has_level if self.intercept is None else self.intercept

    def latex(self, family: str = "gaussian") -> str:
        """The formula, a term to a line."""
        arm = ",Z_i" if self.by_arm else ""
        parts = [r"\gamma_{k,0}"] * self.has_intercept(family)
        for number, term in enumerate(self.terms, 1):
            switch = rf"s_{{{number}}}\," if self.select else ""
            parts.append(
                term.latex.replace("GAMMA", rf"{switch}\gamma_{{k,{number}{arm}}}").replace(
                    "STEP", f"k,{number}{arm}"
                )
            )
        per_line = 3 if self.select else 2
        lines = [" + ".join(parts[start : start + per_line]) for start in range(0, len(parts), per_line)]
        return r"\begin{aligned}\mu_i &= " + (r"\\ &\quad + ".join(lines) or "0") + r"\end{aligned}"


def bind(mu: Mu, population: Population) -> list[Column]:
    """μ's exposure columns: by term, then by the term's own order, then by level. Saved runs rely on that order."""
    treatment = population.treatment
    bound: dict[str, Column] = {}
    for place, term in enumerate(mu.terms):
        by_level = treatment.kind == "categorical" and not term.dose
        levels: Sequence[int | None] = (
            range(1, treatment.n_arms) if by_level or treatment.kind == "binary" else [None]
        )
        for column in term._columns(population):
            if column.shape is not None and None in levels:
                raise InputError(
                    f"'{term.label}' counts treated neighbours, so it cannot sum doses. Use count or share."
                )
            for level in levels:
                suffix = f" [{treatment.levels[level]}]" if by_level and level else ""
                name, feature = column.name + suffix, (column.feature or column.name) + suffix
                if name in bound:
                    raise InputError(f"The term '{name}' is in μ twice. Keep one.")
                bound[name] = replace(column, name=name, feature=feature, level=level, term=place)
    limits.check_count(
        len(bound), limits.EXPOSURE_COLUMNS, "terms in μ", "Use fewer terms or treatment levels."
    )
    return list(bound.values())
