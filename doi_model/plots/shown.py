"""Which of a model's effects are worth showing, and under what names."""

from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Truth
from doi_model.model.model import Model


def tells_apart(model: Model) -> bool:
    """Whether E-ATE is a direct effect. With whole groups and no μ it is the total, whatever the model calls it."""
    return model.separates and (bool(model.columns) or not is_treated_whole(model.experiment))


def traced_effects(model: Model) -> dict[str, str]:
    """The name of each traced effect by its key, without a spillover that is zero by assumption."""
    if model.columns or not model.separates:
        return model.traced
    return {"e_ate": "E-ATE" if tells_apart(model) else "Total effect"}


def true_value(truth: Truth | None, key: str) -> float | None:
    """Of generated data. The generator files the total effect of whole groups under E-ATE."""
    return getattr(truth, "e_ate" if key == "total" and truth and not truth.e_ase else key, None)
