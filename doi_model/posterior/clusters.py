"""The summary clusters, and what sets each apart."""

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property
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
    ("larger direct effect", "smaller direct effect"),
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
        """Draws by clusters by (spillover with all others treated, direct effect, level with nobody treated, noise SD).

        They are NaN where no cluster of the draw matches.
        """
        model, draws, treatment = self.model, self.draws, self.model.experiment.treatment

        def average_columns(exposures: Array, arms: Array) -> Array:
            return model.cluster_columns(exposures[:, model.rows], arms).mean(axis=1)

        nobody, everyone = (
            evaluate(model.columns, treatment, np.full(model.experiment.n_units, value))
            for value in (treatment.control, treatment.typical)
        )
        untreated, treated = (
            treatment.arms(np.full(len(model.rows), x)) for x in (treatment.control, treatment.typical)
        )
        directions = [
            average_columns(everyone, model.arms) - average_columns(nobody, model.arms),
            average_columns(model.expected, treated) - average_columns(model.expected, untreated),
            average_columns(nobody, untreated),
        ]
        spillover, direct, level = (draws.coefficients @ np.array(directions).T).T
        shared = model.problem.columns[: model.n_shared_columns].mean(axis=1)
        common = (
            draws.theta[:, model.parameter_of[treated[0]]] - draws.theta[:, model.parameter_of[0]]
        ) @ shared
        doses = model.dose_powers(np.array([treatment.typical, treatment.control])) @ [1, -1]
        direct = direct + (common + draws.theta[:, model.dose_slopes] @ doses)[draws.draw_of_row]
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
            for value in (1, spillover, direct, level, sd)
        ]
        with np.errstate(invalid="ignore"):
            return (np.array(totals[1:]) / totals[0]).T.reshape(
                len(draws), -1, len(_TRAITS)
            ) * model.family.scale

    def _differences(self, cluster: int) -> list[str]:
        largest = int(self.sizes.argmax())
        gaps = self._traits[:, cluster] - self._traits[:, largest]
        gaps = gaps[~np.isnan(gaps[:, 0])]
        if not len(gaps):
            return []
        gaps[:, :2] *= np.where(np.nanmean(self._traits[:, [cluster, largest], :2], axis=(0, 1)) < 0, -1, 1)
        gaps[np.abs(gaps) < 1e-9 * self.model.family.scale] = 0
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
            ""
            if "spillover" in found[0] or "direct" in found[0]
            else ": shape of the outcome, not interference"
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
                    "level": figures["mean"][2] if len(self.sizes) > 1 else 0.0,
                    "noise_sd": figures["mean"][3],
                    "sets_it_apart": self._describe(cluster),
                    "direct": figures["mean"][1],
                    "direct_lower": figures["lower"][1],
                    "direct_upper": figures["upper"][1],
                }
            )
        return pd.DataFrame(rows).set_index("cluster")

    def sentence(self) -> str:
        if len(self.sizes) == 1:
            largest = self.draws.sizes[self.draws.first_row[:-1]].mean() / self.sizes.sum()
            if largest > 0.9 and self.model.family.is_linear:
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
        found = " ".join(word for cluster in range(len(self.sizes)) for word in self._differences(cluster))
        effects = {"spillover": "the spillover they receive", "direct": "their direct effect"}
        verdict = (
            f"They differ in {' and in '.join(differing)}."
            if (differing := [words for key, words in effects.items() if key in found])
            else "None clearly differs in spillover or direct effect: they may only reflect the shape of the outcome."
        )
        certainty = self.partition.certainty.mean()
        return (
            f"The units fall into {counted(len(self.sizes), 'cluster')}. {verdict} A unit's place is "
            f"{certainty:.0%} certain on average."
        )
