"""Notes on curves and clusters, for the pages and the report."""

import pandas as pd

from doi_model.base import wording
from doi_model.posterior.posterior import Posterior, inside


def flat_curve_note(fit: Posterior) -> str:
    """Why E-ATE's curve is flat, or nothing if it need not be."""
    model = inside(fit).model
    if not model.family.is_linear or fit.mu.by_arm or len(model.having("arm")):
        return ""
    remedy = (
        ""
        if fit.experiment.treatment.is_continuous
        else " Let spillover differ by own treatment to learn whether it is."
    )
    return (
        "E-ATE is flat by assumption, not as a finding: this model adds the direct effect and the "
        f"spillover.{remedy}"
    )


def cluster_table(fit: Posterior) -> pd.DataFrame:
    table = fit.cluster_summary()
    decimals = wording.decimals_for(table["noise_sd"].min() / 2)
    model = inside(fit).model

    def estimates(name: str) -> list[str]:
        return [wording.estimate(*row) for row in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()]

    shown = {"Units": table["units"].map("{:,}".format)}
    if table["who"].any():
        shown["Who"] = table["who"].replace("", "units that respond on their own")
    shown["What sets it apart"] = table["sets_it_apart"]
    if len(model.having("direct")) and len(table) > 1:
        shown[f"{'Direct' if model.separates else 'Total'} effect (95% interval)"] = estimates("direct")
    if model.separates:
        shown["Full spillover (95% interval)"] = estimates("full_spillover")
    return pd.DataFrame(
        shown
        | {
            "Level": [wording.number(level, decimals) for level in table["level"]],
            "Noise SD": [wording.number(sd, decimals) for sd in table["noise_sd"]],
            "Certainty": table["certainty"].map("{:.0%}".format),
        }
    )


def cluster_table_note(fit: Posterior) -> str:
    treatment = fit.experiment.treatment
    given = "are treated" if treatment.kind == "binary" else f"get '{treatment.label(treatment.typical)}'"
    return (
        f"Full spillover is what a typical unit receives when all the others {given}. Level is its outcome "
        "with nobody treated, against the average unit's. " + inside(fit).family.words.latent_note
    ).strip()
