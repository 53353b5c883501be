"""The figures of docs/case-studies.md, from the fits that the pages make. It needs the data in DOI_DATA_DIR."""

import pandas as pd

import doi_model as doi
from doi_model.case_studies import bogota, insurance
from doi_model.case_studies import stereolithography as cylinder
from doi_model.inference.options import FitOptions


def fitted(experiment: doi.Experiment, plan: FitOptions) -> doi.Fit:
    fit = doi.fit(experiment, **vars(plan))
    print(
        f"\n{experiment.title}: {experiment.n_ties:,} ties. {fit.convergence.sentence}",
        *fit.warnings,
        sep="\n",
    )
    return fit


if __name__ == "__main__":
    for at_least in (True, False):
        fit = fitted(doi.bogota(at_least=at_least), bogota.PLAN)
        print("At least 80%" if at_least else "Over 80%", *bogota.answer(fit).values(), sep="\n")

    told = insurance.story(
        {key: fitted(doi.insurance(heard_from=key), insurance.PLAN) for key in insurance.FRIENDS}
    )
    print(*told.answer.values(), *told.meaning, told.spillovers["least squares"].round(3), sep="\n")

    experiment = doi.stereolithography()
    for plan in (cylinder.PLAN, cylinder.SHORT_RANGE_PLAN):
        print(pd.Series(cylinder.findings(cylinder.round_the_circle(fitted(experiment, plan)))).round(3))
    print(pd.DataFrame(cylinder.try_radii(experiment)).round(4).to_string())
