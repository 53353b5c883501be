"""Chains advanced side by side on threads, a block at a time."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.estimands.calibration import Calibration
from doi_model.estimands.contrasts import averager
from doi_model.estimands.definitions import contrast_for
from doi_model.model.blockings import KIND_SLOPE
from doi_model.model.model import Model
from doi_model.model.widening import widened
from doi_model.sampler.chain import Chain, advance, start_chain
from doi_model.sampler.draws import Draws

LABEL_BUDGET = 64_000_000  # labels kept over all chains, at two bytes each
_FEWEST_LABELLED = 32
_MOST_LABELLED = 8_000
_UNIT_SWEEPS_PER_BLOCK = 2_000_000
_DISPERSED_START = 20
_WARMUP_HOLD, _SETTLING_ROUNDS = 10, 3
_HEAVY_KURTOSIS, _STRONG_CORRELATION, _SWEEP_BUDGET = 5, 1.5, 8000


@dataclass(frozen=True)
class Settings:
    """`warmup` and `draws` count kept draws for each chain, with `thin` sweeps to a draw."""

    chains: int = 4
    warmup: int = 1000
    draws: int = 1000
    seed: int = 1
    thin: int = 1

    def __post_init__(self) -> None:
        for name, (lowest, highest) in limits.CHAIN_SETTINGS.items():
            object.__setattr__(self, name, limits.whole_number(getattr(self, name), name, lowest, highest))

    @property
    def length(self) -> int:
        """The draws of each chain, warm-up included."""
        return self.warmup + self.draws


def default_thin(model: Model) -> int:
    """Heavy tails, and neighbours who are alike, bring clusters that mix slowly: small data then get more sweeps."""
    y = model.experiment.y[model.rows]
    usual = model.family.sweeps(y)
    if model.family.is_linear and len(y) <= _SWEEP_BUDGET // 3:
        residuals = model.plain_residuals(y)
        if np.mean(residuals**4) > _HEAVY_KURTOSIS * np.mean(residuals**2) ** 2:
            return max(usual, min(_SWEEP_BUDGET // len(y), 8))
    is_alike = (model.blueprint.network_ratio or 1) > _STRONG_CORRELATION and len(y) <= _SWEEP_BUDGET // 3
    return max(usual, min(3 * usual, 8)) if is_alike and model.family.is_linear else usual


@dataclass(frozen=True, eq=False)
class Run:
    """A run as it stands. It never changes, so other threads can read or save it while sampling goes on.

    traces: chains by draws, warm-up included. blocks: each chain's every stride-th draw after warm-up, in full.
    """

    model: Model
    settings: Settings
    chains: tuple[Chain, ...]
    traces: dict[str, Array]
    blocks: tuple[tuple[Draws, ...], ...]
    stride: int = 1

    @property
    def done(self) -> int:
        return self.traces["alpha"].shape[1] if self.traces else 0

    @property
    def kept(self) -> int:
        return max(self.done - self.settings.warmup, 0)

    @property
    def is_finished(self) -> bool:
        return self.done >= self.settings.length

    def lengthened(self, draws: int) -> "Run":
        """The same run with a target of `draws` for each chain."""
        settings = replace(self.settings, draws=draws)
        _check_fits(self.model, settings)
        return replace(self, settings=settings)


def _check_fits(model: Model, settings: Settings) -> None:
    each_chain = 200 * settings.length + (60 + 2 * _FEWEST_LABELLED) * len(model.rows)
    limits.check_memory(settings.chains * each_chain, "This run", "Use fewer chains or draws.")


def start_run(model: Model, settings: Settings) -> Run:
    """Chains start in turn from one cluster and from twenty, so that R-hat can see slow mixing."""
    _check_fits(model, settings)
    model = widened(model)
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    chains = tuple(
        start_chain(model.problem, model.hyper, seed, _DISPERSED_START if index % 2 else 1)
        for index, seed in enumerate(seeds)
    )
    if model.blueprint.blocking:
        chains = tuple(_with_two_slopes(model, chain) for chain in chains)
    return Run(model, settings, chains, {}, ((),) * settings.chains)


def _with_two_slopes(model: Model, chain: Chain) -> Chain:
    """Settled as if kinds differed in spillover alone. While a large gap opens, any other difference would help to
    fill it, and would then be slow to leave.
    """
    odds = np.where(np.arange(len(model.hyper.kind_odds)) == KIND_SLOPE, 1e100, 1e-300)
    for _ in range(_SETTLING_ROUNDS):
        chain = replace(
            advance(model.problem, model.hyper._replace(kind_odds=odds), chain, 1, 0)[0], is_new=True
        )
    return chain


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _block_length(n_units: int, thin: int) -> int:
    """Draws to a block: few enough to watch and stop, and enough to repay its set-up of about two sweeps."""
    fewest_sweeps = min(100, 40_000_000 // n_units)
    return int(np.clip(max(_UNIT_SWEEPS_PER_BLOCK // n_units, fewest_sweeps) // thin, 4, 1000))


def sample(run: Run, threads: int | None = None) -> Iterator[Run]:
    """Yield the run after each block. The draws depend on neither the blocks nor the threads."""
    model, settings = run.model, run.settings
    threads = available_cores() if threads is None else limits.whole_number(threads, "threads", 1, 1024)
    design = model.experiment.assignment()
    effects = averager(model, [contrast_for(name, model.experiment, design) for name in model.traced])
    calibration = Calibration(model) if model.family.is_calibrated else None
    block = _block_length(len(model.rows), settings.thin)
    with ThreadPoolExecutor(min(threads, settings.chains)) as pool:
        while not run.is_finished:
            n_draws = min(block, settings.length - run.done)
            run = _within_budget(run, run.done + n_draws - settings.warmup)
            one = partial(_advance_one, run, effects, calibration, n_draws)
            results = pool.map(one, range(settings.chains))
            chains, blocks, traces = zip(*results, strict=True)
            new = {name: np.array([trace[name] for trace in traces]) for name in traces[0]}
            run = replace(
                run,
                chains=chains,
                traces={name: np.hstack([run.traces[name], new[name]]) for name in new}
                if run.traces
                else new,
                blocks=tuple(
                    (*old, last) if len(last) else old for old, last in zip(run.blocks, blocks, strict=True)
                ),
            )
            limits.release_memory(len(model.rows))
            yield run


def _advance_one(
    run: Run, effects: Callable[[Draws], Array], calibration: Calibration | None, n_draws: int, index: int
) -> tuple[Chain, Draws, dict[str, Array]]:
    model, position = run.model, np.arange(n_draws) + run.done - run.settings.warmup
    chain, draws, traces = advance(model.problem, model.hyper, run.chains[index], n_draws, run.settings.thin)
    lots = traces.pop("lot")
    # A curved mean is dear, and the warm-up is only looked at: there each value is held for a few draws.
    hold = 1 if model.family.is_linear else _WARMUP_HOLD
    is_valued = (position >= 0) | ((position + run.settings.warmup) % hold == 0)
    draws, position = draws.take(np.flatnonzero(is_valued)), position[is_valued]
    draws = calibration(draws, lots[is_valued]) if calibration else draws
    for name, values in zip(model.traced, effects(draws).T, strict=True):
        before = run.traces[name][index, -1] if run.done else np.nan
        traces[name] = np.append(before, values)[np.cumsum(is_valued)]
    traces["log_likelihood"] = traces["log_likelihood"] - len(model.rows) * np.log(model.family.scale)
    return chain, draws.take(np.flatnonzero((position >= 0) & (position % run.stride == 0))), traces


def _within_budget(run: Run, kept: int) -> Run:
    """Keep every other stored draw, as often as it takes to leave room for `kept` draws."""
    room = np.clip(
        LABEL_BUDGET // (len(run.model.rows) * run.settings.chains), _FEWEST_LABELLED, _MOST_LABELLED
    )
    while kept > room * run.stride:
        joined = (Draws.join(blocks) if blocks else None for blocks in run.blocks)
        halved = tuple(
            () if draws is None else (draws.take(np.arange(0, len(draws), 2)),) for draws in joined
        )
        run = replace(run, blocks=halved, stride=2 * run.stride)
    return run
