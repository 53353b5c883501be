"""The summary clusters, and what sets each apart."""

from functools import cached_property

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.wording import counted
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor, variances
from doi_model.mu.column import evaluate
from doi_model.posterior.effect import summarise
from doi_model.posterior.partition import summarise_partition
from doi_model.sampler.draws import Draws

_MINOR_SHARE, _DOMINANT_SHARE = 0.05, 0.85
_TRAITS = (
    ("stronger spillover", "weaker spillover"),
    ("higher level", "lower level"),
    ("more noise", "less noise"),
)


class Clusters:
    """Numbered so that a new seed keeps their colours: a dominant one, the main ones by rising DoI, the rest."""

    def __init__(self, model: Model, draws: Draws) -> None:
        self.model, self.draws = model, draws
        predictor = Predictor(model)
        some = evenly_spaced(len(draws), 200)
        self.doi: Array = sum(predictor.doi(draws, draw) for draw in some) / len(some)  # type: ignore[assignment]
        partition = summarise_partition(draws.labels)
        sizes = np.bincount(partition.labels)
        mean_doi = np.bincount(partition.labels, self.doi) / sizes
        minor, dominant = sizes < _MINOR_SHARE * sizes.sum(), sizes > _DOMINANT_SHARE * sizes.sum()
        self.partition = partition.reordered(np.lexsort((mean_doi, -sizes * minor, minor, ~dominant)))
        self.sizes = np.bincount(self.partition.labels)

    @cached_property
    def _traits(self) -> Array:
        """Draws by clusters by (spillover with all others treated, level with none, noise SD); NaN if unmatched."""
        model, draws, treatment = self.model, self.draws, self.model.experiment.treatment

        def average_columns(value: float) -> Array:
            exposures = evaluate(model.columns, treatment, np.full(model.experiment.n_units, value))
            return model.cluster_columns(exposures[:, model.rows], model.arms).mean(axis=1)

        none = average_columns(treatment.control)
        spillover, level = (
            draws.coefficients @ np.array([average_columns(treatment.typical) - none, none]).T
        ).T
        level = (
            level - (np.bincount(draws.draw_of_row, level * draws.sizes) / len(model.rows))[draws.draw_of_row]
        )
        noise = (
            model.hyper.floor
            + model.family.has_spread * variances(draws.log_lambda).mean(axis=1)[draws.draw_of_row]
        )
        sd = np.sqrt(noise + variances(draws.log_sigma2))
        cell = draws.draw_of_row * len(self.sizes) + np.concatenate(self.partition.matches)
        totals = [
            np.bincount(cell, draws.sizes * value, len(draws) * len(self.sizes))
            for value in (1, spillover, level, sd)
        ]
        with np.errstate(invalid="ignore"):
            return (np.array(totals[1:]) / totals[0]).T.reshape(len(draws), -1, 3) * model.family.scale

    def _differences(self, cluster: int) -> list[str]:
        largest = int(self.sizes.argmax())
        gaps = self._traits[:, cluster] - self._traits[:, largest]
        gaps = gaps[~np.isnan(gaps[:, 0])]
        if not len(gaps):
            return []
        gaps[:, 0] *= np.sign(np.nanmean(self._traits[:, [cluster, largest], 0])) or 1
        bounds = summarise(gaps)
        signs = zip(_TRAITS, bounds["lower"], bounds["upper"], strict=True)
        return [more if lower > 0 else less for (more, less), lower, upper in signs if lower > 0 or upper < 0]

    def _describe(self, cluster: int) -> str:
        if cluster == self.sizes.argmax():
            return (
                "the largest; the others are compared with it" if len(self.sizes) > 1 else "holds every unit"
            )
        found = self._differences(cluster)
        if not found:
            return "its outcomes stand apart, but the data cannot say in what"
        return ", ".join(found) + (
            "" if "spillover" in found[0] else ": shape of the outcome, not interference"
        )

    def table(self) -> pd.DataFrame:
        rows = []
        for cluster, size in enumerate(self.sizes):
            traits = self._traits[:, cluster]
            figures = summarise(traits[~np.isnan(traits[:, 0])] if np.isfinite(traits).any() else traits)
            rows.append(
                {
                    "cluster": cluster + 1,
                    "units": size,
                    "share": size / self.sizes.sum(),
                    "certainty": self.partition.certainty[self.partition.labels == cluster].mean(),
                    "full_spillover": figures["mean"][0],
                    "full_spillover_lower": figures["lower"][0],
                    "full_spillover_upper": figures["upper"][0],
                    "level": figures["mean"][1] if len(self.sizes) > 1 else 0.0,
                    "noise_sd": figures["mean"][2],
                    "sets_it_apart": self._describe(cluster),
                }
            )
        return pd.DataFrame(rows).set_index("cluster")

    def sentence(self) -> str:
        if len(self.sizes) == 1:
            largest = self.draws.sizes[self.draws.first_row[:-1]].mean() / self.sizes.sum()
            if largest > 0.9 and self.model.family.has_spread:
                return (
                    "One cluster: the data show no kinds of unit that receive spillover differently. One "
                    "rule describes them all."
                )
            reason = self.model.family.words.unclear_units
            return (
                f"One cluster: the data cannot tell kinds of unit apart. {reason}, so the sampler's "
                "groupings are little more than the prior's, and they are not coloured. Units may still "
                "differ."
            )
        differing = sum(
            "spillover" in " ".join(self._differences(cluster)) for cluster in range(len(self.sizes))
        )
        verdict = (
            "They differ in the spillover they receive."
            if differing
            else "None clearly differs in spillover: they may only reflect the shape of the outcome."
        )
        certainty = self.partition.certainty.mean()
        return (
            f"The units fall into {counted(len(self.sizes), 'cluster')}. {verdict} A unit's place is "
            f"{certainty:.0%} certain on average."
        )
