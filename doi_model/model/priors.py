"""Priors: scaled to the data by default, with the paper's as presets."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.families import FAMILIES


@dataclass(frozen=True)
class Priors:
    """Hyperparameters. Any left as None takes the default for the outcome's type.

    If `scaled`, they are in units of the data's own spread (docs/model.md); otherwise in the data's raw units.

    intercept_sd, beta_mean, beta_sd: normal priors of each arm's intercept, and of the other coefficients.
    gamma_mean, gamma_centre_sd: normal prior of the centre of the clusters' γ. An SD of 0 fixes the centre.
    gamma_sd, level_sd: how far a cluster's γ, and its intercept, lie from the centre.
    sigma_shape, sigma_scale: inverse-gamma prior of a cluster's variance σ².
    lambda_shape, lambda_scale: inverse-gamma prior of an arm's noise variance λ.
    variance_floor: added to every λ, so that no cluster can shrink to a spike. By default the data set it.
    alpha_shape, alpha_scale: gamma prior of the Dirichlet process's concentration α.
    decay_median, decay_sd: log-normal prior of a cluster's rate of decay with distance.
    shock_sd: the scale of the half-normal prior of the SD of groups' shocks.
    """

    scaled: bool = True
    intercept_sd: float | None = None
    beta_mean: float | None = None
    beta_sd: float | None = None
    gamma_mean: float | None = None
    gamma_centre_sd: float | None = None
    gamma_sd: float | None = None
    level_sd: float | None = None
    sigma_shape: float | None = None
    sigma_scale: float | None = None
    lambda_shape: float | None = None
    lambda_scale: float | None = None
    variance_floor: float | None = None
    alpha_shape: float | None = None
    alpha_scale: float | None = None
    decay_median: float | None = None
    decay_sd: float | None = None
    shock_sd: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.numbers().items():
            lowest = (
                -1e50
                if name.endswith("_mean")
                else 0
                if name in ("gamma_centre_sd", "variance_floor")
                else 1e-50
            )
            highest = 1e3 if name.startswith("alpha") else 1e50
            if limits.finite_number(value, f"The prior's {name}") < lowest or value > highest:
                wanted = "above 0" if lowest > 0 else f"from {lowest:g}"
                raise InputError(
                    f"The prior's {name} is {value!r}. Give a number {wanted}, up to {highest:g}."
                )
            object.__setattr__(self, name, float(value))

    def numbers(self) -> dict[str, float]:
        """The hyperparameters that are set."""
        return {name: value for name, value in asdict(self).items() if name != "scaled" and value is not None}

    def replace(self, **changes: Any) -> "Priors":
        """A copy with these hyperparameters changed."""
        if unknown := set(changes) - {field.name for field in fields(self)}:
            raise InputError(
                f"{listed(unknown)} is no hyperparameter. Choose from {listed(asdict(self), 20)}."
            )
        return replace(self, **changes)

    def completed(self, family: str) -> "Priors":
        """With defaults in place of None, apart from the floor."""
        defaults = Priors().replace(**FAMILIES[family].priors) if self.scaled else PRESETS["paper"]
        return defaults.replace(**self.numbers())

    def __repr__(self) -> str:
        parts = ["scaled=False"] * (not self.scaled) + [
            f"{name}={value!r}" for name, value in self.numbers().items()
        ]
        return f"Priors({', '.join(parts)})"


def _paper(sd: float, shape: float, scale: float) -> Priors:
    return Priors(
        scaled=False,
        intercept_sd=sd, beta_mean=0, beta_sd=sd,
        gamma_mean=0, gamma_centre_sd=0, gamma_sd=sd, level_sd=sd,
        sigma_shape=shape, sigma_scale=scale, lambda_shape=shape, lambda_scale=scale, variance_floor=0,
        alpha_shape=1, alpha_scale=1, decay_median=1, decay_sd=0.75,
    )  # fmt: skip


PRESETS = {
    "auto": Priors(),
    "paper": _paper(10, 0.1, 0.1),
    "paper_bogota": _paper(10, 0.01, 0.01),
    "paper_bogota_1": _paper(20, 0.1, 0.1),
    "paper_bogota_2": _paper(5, 0.1, 0.1),
    "paper_bogota_3": _paper(10, 0.01, 0.01),
    "paper_bogota_4": _paper(10, 1, 1),
    "paper_stereolithography": _paper(10**0.5, 1, 1e-7),
}


def as_priors(priors: Any) -> Priors:
    """Priors from a preset's name, or as given."""
    if isinstance(priors, Priors):
        return priors
    if not isinstance(priors, str) or priors not in PRESETS:
        raise InputError(
            f"The priors {priors!r} are unknown. Choose from {listed(PRESETS, 20)}, or pass doi.Priors(...)."
        )
    return PRESETS[priors]


LABELS = {
    "gamma_centre_sd": "SD of the common spillover",
    "gamma_mean": "Mean of the common spillover",
    "gamma_sd": "SD of spillover between clusters",
    "level_sd": "SD of level between clusters",
    "intercept_sd": "SD of each arm's intercept",
    "beta_sd": "SD of β",
    "beta_mean": "Mean of β",
    "alpha_shape": "Shape of α",
    "alpha_scale": "Scale of α",
    "sigma_shape": "Shape of σ²",
    "sigma_scale": "Scale of σ²",
    "lambda_shape": "Shape of λ",
    "lambda_scale": "Scale of λ",
    "variance_floor": "Floor under λ",
    "decay_median": "Median of the decay ρ",
    "decay_sd": "SD of log ρ",
    "shock_sd": "Scale of the groups' shocks",
}
