"""The summary clusters, and what sets each apart."""

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property
from doi_model.base.wording import counted, estimate, rounded
from doi_model.estimands.contrasts import prepare
from doi_model.estimands.definitions import contrast_for
from doi_model.model import block_words
from doi_model.model.blockings import Search, plain_exposures, straightened
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor, variances
from doi_model.mu.column import evaluate
from doi_model.posterior.effect import Curve, summarise
from doi_model.posterior.partition import Labelling, in_lasting_order, summarise_clusters
from doi_model.sampler.draws import Draws

_SURE = 0.8
_SHARES = np.linspace(0, 1, 11)
_SPILLOVER, _DIRECT = 0, 1  # places among the traits
_TRAITS = (
    ("stronger spillover", "weaker spillover"),
    ("larger direct effect", "smaller direct effect"),
    ("higher level", "lower level"),
    ("more noise", "less noise"),
)


class Clusters:
    """`partition.chances` has each unit's chance of each cluster, and `kinds` the same for its block's kind alone."""

    def __init__(self, model: Model, draws: Draws) -> None:
        self.model, self.draws = model, draws
        predictor = Predictor(model)
        some = evenly_spaced(len(draws), 200)
        self.doi: Array = sum(predictor.doi(draws, draw) for draw in some) / len(some)  # type: ignore[assignment]
        found = summarise_clusters(Labelling.of(model, draws))
        found = found.reordered(in_lasting_order(found.partition.labels, self.doi))
        self.partition, self.kinds, self._kind_of = found.partition, found.kinds, found.kind_of
        self.sizes = np.bincount(self.partition.labels)

    @cached_property
    def members(self) -> list[str]:
        """Who is in each cluster, in the user's terms. It is blank for one that follows no blocks."""
        kinds = self.kinds
        return [
            block_words.who(self.model, kinds.labels == kind, kinds.chances[kind])
            if kinds and kind >= 0
            else ""
            for kind in self._kind_of
        ]

    def curve(self, cluster: int) -> Curve:
        """E-ASE over treated shares, among a cluster's surer members."""
        experiment, certainty = self.model.experiment, self.partition.certainty
        members = self.partition.labels == cluster
        members &= certainty >= min(_SURE, np.median(certainty[members]))
        contrasts = [
            contrast_for("e_ase", experiment, experiment.assignment(float(each))) for each in _SHARES
        ]
        weights = members * self.model.unit_weights
        found = prepare(self.model, contrasts, weights / (weights.sum() or 1), atoms=10_000)
        return Curve(
            "E-ASE", "share", _SHARES, found.average(self.draws.take(evenly_spaced(len(self.draws), 200)))
        )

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

    def _differences(self, cluster: int) -> dict[int, bool]:
        """The traits in which it clearly differs from the largest, and whether it has more of each."""
        largest = int(self.sizes.argmax())
        gaps = self._traits[:, cluster] - self._traits[:, largest]
        gaps = gaps[~np.isnan(gaps[:, 0])]
        if not len(gaps):
            return {}
        gaps[:, :2] *= np.where(np.nanmean(self._traits[:, [cluster, largest], :2], axis=(0, 1)) < 0, -1, 1)
        gaps[np.abs(gaps) < 1e-9 * self.model.family.scale] = 0
        bounds = summarise(gaps)
        signs = enumerate(zip(bounds["lower"], bounds["upper"], strict=True))
        return {trait: lower > 0 for trait, (lower, upper) in signs if lower > 0 or upper < 0}

    def _describe(self, cluster: int) -> str:
        if cluster == self.sizes.argmax():
            return (
                "the largest; the others are compared with it" if len(self.sizes) > 1 else "holds every unit"
            )
        found = self._differences(cluster)
        if not found:
            return "its outcomes stand apart, but the data cannot say in what"
        words = ", ".join(_TRAITS[trait][not more] for trait, more in found.items())
        return words + ": shape of the outcome, not interference" * (min(found) > _DIRECT)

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
                    "who": self.members[cluster],
                }
            )
        return pd.DataFrame(rows).set_index("cluster")

    def sentence(self) -> str:
        if len(self.sizes) == 1:
            return self._of_one()
        found = {trait for cluster in range(len(self.sizes)) for trait in self._differences(cluster)}
        effects = {_SPILLOVER: "the spillover they receive", _DIRECT: "their direct effect"}
        verdict = (
            f"They differ in {' and in '.join(differing)}."
            if (differing := [words for trait, words in effects.items() if trait in found])
            else "None clearly differs in spillover or direct effect: they may only reflect the shape of the outcome."
        )
        certainty = self.partition.certainty.mean()
        return (
            f"The units fall into {counted(len(self.sizes), 'cluster')}. {verdict} {self._of_kinds()}A unit's "
            f"place is {certainty:.0%} certain on average."
        )

    def _of_kinds(self) -> str:
        blocking, text = self.model.blueprint.blocking, ""
        if not (self.kinds and blocking):
            return text
        noun = block_words.blocks_noun(blocking)
        if not any(self.members):
            return f"Some {noun} receive more spillover than others, but the data cannot say which. "
        for cluster, row in self.table().iterrows():
            if row["who"]:
                full = estimate(
                    row["full_spillover"], row["full_spillover_lower"], row["full_spillover_upper"]
                )
                text += f"Cluster {cluster} is {row['who']}"
                text += (
                    f", with a spillover of {full} if all others are treated. "
                    if self.model.family.is_linear
                    else ". "
                )
        unsure = block_words.unsure_blocks(self.model, self.kinds.certainty, _SURE)
        if unsure and blocking.form != "bands":
            text += f"For {unsure:,} of the {noun} the kind is unsure: they are shown with the likelier. "
        return text

    def _of_one(self) -> str:
        if self.kinds:
            return f"One cluster is shown. {self._of_kinds().strip()}"
        largest = self.draws.cluster_sizes[self.draws.first_row[:-1]].mean() / self.sizes.sum()
        if largest > 0.9 and self.model.family.is_linear:
            text = "One cluster: the data show no kinds of unit that receive spillover differently."
        else:
            text = (
                f"One cluster: the data cannot tell kinds of unit apart. {self.model.family.words.unclear_units}, "
                "so the sampler's groupings are little more than the prior's, and they are not coloured."
            )
        found = " or ".join(f"{rounded(gap, 2)} between {noun}" for noun, gap in self.detectable.items())
        if not found:
            return f"{text} Units may still differ."
        return (
            f"{text} They may still differ: in the spillover when all others are treated, a gap of less than about "
            f"{found} could have been missed, and between single units a far larger one."
        )

    @cached_property
    def detectable(self) -> dict[str, float]:
        """For two blockings: the gap in full spillover that is found four times in five, in the outcome's units."""
        model, blueprint, experiment = self.model, self.model.blueprint, self.model.experiment
        if not blueprint.seeks_kinds:
            return {}
        used, treatment = experiment.has_outcome, experiment.treatment
        y = experiment.y[model.rows]
        working, factors = (
            model.family.working(y),
            [each for each in blueprint.factors if each.kind not in ("kinds", "communities")],
        )
        names = [each.source for each in blueprint.regressors if each.kind == "covariate"]
        names = [*dict.fromkeys(names), *(each.name for each in factors if each.kind == "categories")]
        residuals = straightened(model.family, working, model.plain_residuals(working))
        search = Search(experiment, factors, names, residuals[np.argsort(model.rows)])
        row = plain_exposures(model.features, blueprint.parts, blueprint.lead, model.observed[:, used])[0]
        nobody, everyone = (
            evaluate([model.columns[row]], treatment, np.full(experiment.n_units, value))[0, used].mean()
            for value in (treatment.control, treatment.typical)
        )
        scale = abs(everyone - nobody) * np.cov(y, working)[0, 1] / working.var(ddof=1)
        gaps = {
            block_words.blocks_noun(each.blocking): scale * search.detectable(each, model.observed[row, used])
            for each in search.candidates[:2]
        }
        return {noun: gap for noun, gap in gaps.items() if 0 < gap < np.inf}
