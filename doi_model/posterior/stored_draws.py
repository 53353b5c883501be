"""The interface through which checks, plots, exports and pages use a fit's draws. It is not public."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property, once_each
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Assignment
from doi_model.estimands.contrasts import averager
from doi_model.estimands.definitions import contrast_for
from doi_model.estimands.worlds import Contrast, World
from doi_model.inference.run import Run
from doi_model.posterior import subgroups
from doi_model.posterior.clusters import Clusters
from doi_model.posterior.departures import Departures
from doi_model.sampler.draws import Draws

_MOST_THINNINGS = 3  # kept at a time, the last used
_UNIT_CELLS = 16_000_000
_CONTRAST_CELLS = 4_000_000
_FEW_POINTS = 8  # a curve of more gets coarser samples of exposure, where those are sampled


class StoredDraws:
    """A run, its model, and its kept draws at whatever thinning a question can afford."""

    def __init__(self, run: Run) -> None:
        self.run, self.model, self.family = run, run.model, run.model.family
        treatment = run.model.experiment.treatment
        self.nobody: Contrast = World(treatment.control, treatment.nobody), None
        self._thinned: dict[int, Draws] = {}

    @property
    def curve_draws(self) -> int:
        return 400 if self.family.is_linear else 200

    @property
    def side_draws(self) -> int:
        """For effects beside the headline."""
        return 2000 if self.family.is_linear else 1000

    @cached_property
    def has_percentages(self) -> bool:
        """Whether effects make sense as percentages of the untreated mean."""
        if not self.family.has_true_zero or np.nanmin(self.model.experiment.y) < 0:
            return False
        level = self.untreated(self.curve_draws)
        return bool(level.mean() > 4 * level.std())

    @once_each
    def untreated(self, draws: int | None) -> Array:
        """The mean outcome with nobody treated."""
        return self.average([self.nobody], draws=draws)

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(self.model, self.unit_draws)

    def _chosen(self, most: int | None) -> Array:
        """Places among each chain's stored draws."""
        stored = sum(map(len, self.run.blocks[0]))
        return evenly_spaced(stored, stored if most is None else max(most // self.run.settings.chains, 1))

    def of_stored(self, trace: Array, most: int | None) -> Array:
        """A kept trace at the draws that `draws` gives."""
        return trace[:, self.run.stride * self._chosen(most)]

    def at_stored(self, values: Array) -> Array:
        """An effect's chains by draws, less those that only a trace has."""
        return values[:, :: self.run.stride] if values.shape[1] == self.run.kept else values

    def draws(self, most: int | None = None) -> Draws:
        """The draws that have labels, chain after chain, the same number from each."""
        chosen = self._chosen(most)
        found = self._thinned.get(each := len(chosen))
        if found is None:
            parts = []
            for blocks in self.run.blocks:
                starts = np.cumsum([0, *map(len, blocks)])
                for block, start in zip(blocks, starts, strict=False):
                    parts.append(
                        block.take(chosen[(chosen >= start) & (chosen < start + len(block))] - start)
                    )
            limits.release_memory(len(self.model.rows))
            found = Draws.join(parts)
            if each == sum(map(len, self.run.blocks[0])):  # the run's own blocks would hold the labels twice
                self.run = replace(
                    self.run, blocks=tuple((chain,) for chain in found.split(len(self.run.blocks)))
                )
        others = [pair for pair in self._thinned.items() if pair[0] != each]
        self._thinned = dict([*others[1 - _MOST_THINNINGS :], (each, found)])
        return found

    @property
    def unit_draws(self) -> Draws:
        return self.draws(int(np.clip(_UNIT_CELLS // len(self.model.rows), 32, 400)))

    def average(
        self,
        contrasts: Sequence[Contrast],
        where: Any = None,
        draws: int | None = None,
        points: int | None = None,
    ) -> Array:
        """Draws by contrasts. `points` is how many of them one curve or table has, if not all."""
        if where is None:
            return self.weighted(contrasts, None, draws, points)
        members = subgroups.select(self.model.experiment, where)[self.model.rows] * self.model.unit_weights
        if not members.any():
            raise InputError("Every unit of the subgroup has a weight of 0. Choose a wider one.")
        subgroup = members / members.sum()
        if self.model.blueprint.checks_subgroups and self.model.unit_weights[subgroup == 0].any():
            return Departures(self.model, self.draws(draws)).within(contrasts, subgroup)
        return self.weighted(contrasts, subgroup, draws, points)

    def over(
        self, allocations: Sequence[Assignment], treatments: Mapping[str, Any], where: Any = None,
        draws: int | None = None,
    ) -> dict[str, Array]:  # fmt: skip
        """For each estimand, with its treatment: a curve's draws by allocations. They share most of their work."""
        contrasts = [
            contrast_for(key, self.model.experiment, others, own)
            for others in allocations
            for key, own in treatments.items()
        ]
        values = self.average(contrasts, where, draws or self.curve_draws, len(allocations))
        return {key: values[:, place :: len(treatments)] for place, key in enumerate(treatments)}

    def weighted(
        self,
        contrasts: Sequence[Contrast],
        weights: Array | None,
        draws: int | None = None,
        points: int | None = None,
    ) -> Array:
        """As `average`, by the model alone, with any weights over the sampler's units."""
        batch = max(1, _CONTRAST_CELLS // self.model.experiment.n_units // (len(self.model.features) + 1))
        is_coarse = (points or len(contrasts)) > _FEW_POINTS
        options = {"atoms": 200_000 if self.model.family.is_linear else 10_000} if is_coarse else {}
        parts = (contrasts[start : start + batch] for start in range(0, len(contrasts), batch))
        return np.hstack(
            [averager(self.model, part, weights, **options)(self.draws(draws)) for part in parts]
        )
