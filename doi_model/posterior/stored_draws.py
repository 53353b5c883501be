"""The interface through which checks, plots, exports and pages use a fit's draws. It is not public."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.estimands.contrasts import averager
from doi_model.estimands.worlds import Contrast, World
from doi_model.inference.run import Run
from doi_model.posterior import subgroups
from doi_model.posterior.clusters import Clusters
from doi_model.posterior.departures import Departures
from doi_model.sampler.draws import Draws

_MOST_THINNINGS = 3  # kept at a time, the last used
_UNIT_CELLS = 16_000_000
_CONTRAST_CELLS = 4_000_000
FEW_CONTRASTS = 8  # more at once get coarser samples of exposure, where those are sampled


class StoredDraws:
    """A run, its model, and its kept draws at whatever thinning a question can afford."""

    def __init__(self, run: Run) -> None:
        self.run, self.model, self.family = run, run.model, run.model.family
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
        experiment, treatment = self.model.experiment, self.model.experiment.treatment
        if not self.family.has_true_zero or np.nanmin(experiment.y) < 0:
            return False
        level = self.average([(World(treatment.control, treatment.nobody), None)], draws=self.curve_draws)
        return bool(level.mean() > 4 * level.std())

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(self.model, self.unit_draws)

    def draws(self, most: int | None = None) -> Draws:
        """The draws that have labels, chain after chain, the same number from each."""
        stored = sum(map(len, self.run.blocks[0]))
        each = stored if most is None else min(stored, max(most // self.run.settings.chains, 1))
        found = self._thinned.get(each)
        if found is None:
            chosen, parts = evenly_spaced(stored, each), []
            for blocks in self.run.blocks:
                starts = np.cumsum([0, *map(len, blocks)])
                for block, start in zip(blocks, starts, strict=False):
                    parts.append(
                        block.take(chosen[(chosen >= start) & (chosen < start + len(block))] - start)
                    )
            found = Draws.join(parts)
        others = [pair for pair in self._thinned.items() if pair[0] != each]
        self._thinned = dict([*others[1 - _MOST_THINNINGS :], (each, found)])
        return found

    @property
    def unit_draws(self) -> Draws:
        return self.draws(int(np.clip(_UNIT_CELLS // len(self.model.rows), 32, 400)))

    def average(self, contrasts: Sequence[Contrast], where: Any = None, draws: int | None = None) -> Array:
        """Draws by contrasts."""
        if where is None:
            return self.weighted(contrasts, None, draws)
        members = subgroups.select(self.model.experiment, where)[self.model.rows] * self.model.unit_weights
        if not members.any():
            raise InputError("Every unit of the subgroup has a weight of 0. Choose a wider one.")
        subgroup = members / members.sum()
        if self.model.blueprint.checks_subgroups and self.model.unit_weights[subgroup == 0].any():
            return Departures(self.model, self.draws(draws)).within(contrasts, subgroup)
        return self.weighted(contrasts, subgroup, draws)

    def weighted(
        self, contrasts: Sequence[Contrast], weights: Array | None, draws: int | None = None
    ) -> Array:
        """The same by the model alone, with any weights over the sampler's units."""
        batch = max(1, _CONTRAST_CELLS // self.model.experiment.n_units // (len(self.model.features) + 1))
        options = (
            {"atoms": 200_000 if self.model.family.is_linear else 10_000}
            if len(contrasts) > FEW_CONTRASTS
            else {}
        )
        parts = (contrasts[start : start + batch] for start in range(0, len(contrasts), batch))
        return np.hstack(
            [averager(self.model, part, weights, **options)(self.draws(draws)) for part in parts]
        )
