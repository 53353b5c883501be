"""The estimands, each as a contrast of two worlds, with its formula."""

from dataclasses import dataclass, replace

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.assignment import Assignment
from doi_model.estimands.worlds import Contrast, World, exposures_if_all_like_me
from doi_model.experiment.experiment import Experiment
from doi_model.model.model import Model
from doi_model.population.treatment import Fixed


@dataclass(frozen=True)
class Estimand:
    name: str
    meaning: str
    latex: str


_MEAN = r"\frac1N \sum_i "
_EXPECTED = _MEAN + r"\mathbb{E}_{\mathbf{Z} \sim \pi}"
_OTHERS = r"\mathbf{Z}_{-i}"

ESTIMANDS = {
    "e_ate": Estimand(
        "E-ATE",
        "direct effect: a unit's own treatment against the control, while the others follow the allocation",
        rf"{_EXPECTED}\big[Y_i(z, {_OTHERS}) - Y_i(0, {_OTHERS})\big]",
    ),
    "e_ase": Estimand(
        "E-ASE",
        "spillover: the others follow the allocation, against nobody else treated, with own treatment "
        "held fixed",
        rf"{_EXPECTED}\big[Y_i(z, {_OTHERS})\big] - Y_i(z, \mathbf{{0}})",
    ),
    "total": Estimand(
        "Total effect",
        "treated while the others follow the allocation, against untreated with nobody treated",
        rf"{_EXPECTED}\big[Y_i(z, {_OTHERS})\big] - Y_i(0, \mathbf{{0}})",
    ),
    "overall": Estimand(
        "Overall effect",
        "the mean outcome when everyone follows the allocation, against nobody treated",
        rf"{_EXPECTED}\big[Y_i(Z_i, {_OTHERS})\big] - Y_i(0, \mathbf{{0}})",
    ),
    "a_cate": Estimand(
        "A-CATE",
        "direct effect, with the others held at one assignment",
        rf"{_MEAN} Y_i(z, \mathbf{{z}}'_{{-i}}) - Y_i(0, \mathbf{{z}}'_{{-i}})",
    ),
    "a_case": Estimand(
        "A-CASE",
        "spillover of one assignment against another, with own treatment held fixed",
        rf"{_MEAN} Y_i(z, \mathbf{{z}}'_{{-i}}) - Y_i(z, \mathbf{{z}}^*_{{-i}})",
    ),
    "contrast": Estimand(
        "Contrast",
        "the mean outcome under one allocation, less that under another",
        rf"{_MEAN} \mathbb{{E}}_{{\pi}}\big[Y_i(\mathbf{{Z}})\big] - "
        rf"\mathbb{{E}}_{{\pi^*}}\big[Y_i(\mathbf{{Z}})\big]",
    ),
}

UNIT_ESTIMANDS = {
    "spillover": Estimand(
        "Spillover",
        "what the unit received from the others' treatments",
        rf"Y_i(Z_i, {_OTHERS}) - Y_i(Z_i, \mathbf{{0}})",
    ),
    "direct": Estimand(
        "Direct effect",
        "treating the unit, with the others as they were",
        rf"Y_i(z, {_OTHERS}) - Y_i(0, {_OTHERS})",
    ),
    "total": Estimand(
        "Total effect",
        "what happened to the unit, against nobody treated",
        rf"Y_i(Z_i, {_OTHERS}) - Y_i(0, \mathbf{{0}})",
    ),
    "like_me": Estimand(
        "Against everyone getting my treatment",
        "what happened to the unit, against all the others sharing its treatment",
        rf"Y_i(Z_i, {_OTHERS}) - Y_i(Z_i, Z_i \mathbf{{1}})",
    ),
}


def contrast_for(
    estimand: str,
    experiment: Experiment,
    others: Assignment,
    treatment: object = None,
    baseline: Assignment | None = None,
) -> Contrast:
    """`treatment` is the z of the formula: by default the control for a spillover, and else the treated level."""
    levels = experiment.treatment
    baseline = baseline or experiment.treatment.nobody
    given = None if treatment is None else levels.encode(treatment)
    treated = levels.typical if given is None else given
    if estimand in ("e_ate", "a_cate"):
        return World(treated, others), World(levels.control, others)
    if estimand in ("e_ase", "a_case"):
        own = levels.control if given is None else given
        return World(own, others), World(own, baseline)
    if estimand == "total":
        return World(treated, others), World(levels.control, baseline)
    if estimand in ("overall", "contrast"):
        return World("allocated", others), World("allocated", baseline)
    raise InputError(f"The estimand '{estimand}' is unknown. Choose from {listed(ESTIMANDS, 10)}.")


def in_layer(contrast: Contrast, experiment: Experiment, layer: str) -> Contrast:
    """With the other layers as if nobody were treated."""
    if layer not in (layers := experiment.network.layers):
        remedy = (
            f"Choose from {listed(layers)}." if layers else "This network has none, so leave `through` out."
        )
        raise InputError(f"There is no layer called '{layer}'. {remedy}")
    first, second = contrast
    return replace(first, through=layer), second and replace(second, through=layer)


def unit_contrast_for(kind: str, model: Model, others: Fixed, treatment: object = None) -> Contrast:
    experiment, happened = model.experiment, World(others.values, others)
    if kind == "direct":
        return contrast_for("a_cate", experiment, others, treatment)
    if kind == "spillover":
        return happened, World(others.values, experiment.treatment.nobody)
    if kind == "total":
        return happened, World(experiment.treatment.control, experiment.treatment.nobody)
    if kind == "like_me":
        return happened, World(others.values, exposures_if_all_like_me(model, others.values))
    raise InputError(f"The unit-level effect '{kind}' is unknown. Choose from {listed(UNIT_ESTIMANDS)}.")
