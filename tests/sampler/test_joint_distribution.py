"""Geweke's test: alternating a sweep with fresh data must leave the prior unchanged.

The prior and the data are simulated here, apart from the sampler.
"""

import math

import numba
import numpy as np
import pytest
from enumeration import partition_probabilities
from scipy import special

from doi_model.base.compiled import step
from doi_model.base.references import by_reference
from doi_model.sampler import (
    coefficients,
    equations,
    gram,
    kinds,
    labels,
    latent,
    shocks,
    split_merge,
    sweep,
    variances,
)
from doi_model.sampler.chain import advance, start_chain
from doi_model.sampler.factors import factor_fields
from doi_model.sampler.state import EXACT, INTERVAL, SIGN, Hyper, Problem, new_equations, new_work

N, N_PLAIN, N_STATISTICS = 8, 61, 91
LIMIT = 4.6  # an honest sampler passes about 999 times in 1,000
# Features: a level with a fixed centre, a slope, a slope with decay, one behind a switch, and one without deviations.
HYPER = Hyper(
    theta_mean=np.array([0.0, 0.2, 0.0, 0.0, 0.3, -0.2, 0.0, 0.1]),
    theta_sd=np.array([0.6, 0.5, 0.4, 0.0, 0.5, 0.4, 0.5, 0.7]),
    deviation_sd=np.array([0.8, 0.7, 0.6, 0.5, 0.0]),
    model_prior=np.array([0.5, 0.3, 0.2]),
    switch_odds=np.array([1.5, 0.6]),
    sigma_shape=5.0, sigma_scale=3.0, lambda_shape=6.0, lambda_scale=2.0, floor=0.1,
    alpha_shape=3.0, alpha_scale=0.4, log_decay_mean=-0.2, log_decay_sd=0.6, shock_scale=0.9,
)  # fmt: skip
KINDS = {"kind_sd": np.array([1.2, 1.5]), "kind_odds": np.array([0.7, 1.5, 0.8]), "kind_stay": 0.4}
# Groups; a factor inside them, one above them, and one across them all. With all four, the groups have kinds.
FACTORS = np.array(
    [[0, 1, 1, 0, 0, 1, 2, 0], [0, 1, 2, 0, 3, 1, 4, 3], [0, 1, 1, 0, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 0, 1]]
)
FIRST_LEVEL = np.array([0, 3, 8, 10, 12])
CUTS = np.array([-1e100, -0.8, 0.3, 1.9, 1e100])
SEEN = {"exact": EXACT, "sign": SIGN, "interval": INTERVAL}


def problem_of(y, seen, arm_start, columns, parameter_of, feature_of, models, n_factors=0, **changes):
    arm_start, columns, models = np.array(arm_start), np.array(columns), np.array(models, dtype=bool)
    return Problem(
        y, y.copy(), seen, arm_start, columns, np.array(parameter_of), np.array(feature_of),
        np.zeros(len(feature_of)), False, models, np.ones(1), np.full(models.shape[1], -1),
        **factor_fields(FACTORS[:n_factors], columns, arm_start, 0 if n_factors == 4 else None),
    )._replace(**changes)  # fmt: skip


def make_problem(seen, n_factors):
    rng = np.random.default_rng(5)
    columns = [np.ones(N), rng.normal(size=N), np.ones(N), *(2 * rng.random((4, N))), rng.normal(size=N)]
    if n_factors == 4:  # the last two columns are the kinds' too
        columns[-2] = np.ones(N)
    models = [[1, 1, 0, 1, 1], [1, 0, 1, 0, 1], [1, 1, 1, 1, 1]]
    return problem_of(
        np.ones(N), seen, [0, 3, N], columns, [[0, 2], [1, 2]], [0, 1, 2, 2, 3, 4], models, n_factors,
        lower=np.zeros(N), distance=np.array([0.0, 0, 0, 1, 0, 0]), has_decay=True,
        model_proposal=np.array([0.2, 0.3, 0.5]), switch_of=np.array([-1, -1, -1, 0, 1]),
    )  # fmt: skip


@numba.njit
def kind_weight(state, kind, slack):
    n_kinds = 1 if not (state.kind_switches[0] or state.kind_switches[1]) else 2 + state.kind_switches[2]
    total = sum(
        [
            math.exp(state.kind_normals[each, 2] + slack * state.kind_normals[each, 3])
            for each in range(n_kinds)
        ]
    )
    return (
        math.exp(state.kind_normals[kind, 2] + slack * state.kind_normals[kind, 3]) / total
        if kind < n_kinds
        else 0.0
    )


@numba.njit
def kind_effect(state, group, column):
    if not len(state.kinds) or not state.kind_switches[column]:
        return 0.0
    mean = sum([kind_weight(state, kind, 0.0) * state.kind_normals[kind, column] for kind in range(3)])
    return (1.2, 1.5)[column] * (state.kind_normals[state.kinds[group], column] - mean)


@numba.njit
def layers_from_the_prior(rng, problem, hyper, state):
    for factor in range(len(problem.groups)):
        state.shock_sd[factor] = abs(hyper.shock_scale * rng.standard_normal())
        for level in range(FIRST_LEVEL[factor], FIRST_LEVEL[factor + 1]):
            state.shocks[level] = state.shock_sd[factor] * rng.standard_normal()
    for j in range(len(state.kind_switches)):
        state.kind_switches[j] = rng.random() < hyper.kind_odds[j] / (1 + hyper.kind_odds[j])
        for kind in range(3):
            state.kind_normals[kind, j], state.kind_normals[kind, 3] = (
                rng.standard_normal(),
                rng.standard_normal(),
            )
    for group in range(3 if len(state.kinds) else 0):
        uniform, first = rng.random(), kind_weight(state, 0, 0.6)
        state.kinds[group] = (uniform > first) + (uniform > first + kind_weight(state, 1, 0.6))
        if group and rng.random() < hyper.kind_stay:
            state.kinds[group] = state.kinds[group - 1]


@numba.njit
def statistics_of_layers(problem, state, theta, out):
    y, u, sd, on = [min(value, 4.0) for value in problem.y], state.shocks, state.shock_sd, state.kind_switches
    level, slope, kind = kind_effect(state, 0, 0), kind_effect(state, 1, 1), state.kinds
    values = [sd[1], sd[2], sd[3], u[3] ** 2, u[8] ** 2, u[11] ** 2, u[0] * u[3], u[0] * u[8], u[8] * u[10]]
    values += [y[0] * u[3], y[0] * u[8], y[0] * u[10], u[9] * theta[1], u[10] * theta[0], u[8] * u[9]]
    values += [1.0 * on[0], 1.0 * on[1], 1.0 * on[2], kind_weight(state, 0, 0.6) ** 2, level**2, slope**2]
    values += [1.0 * (kind[0] == kind[1]), 1.0 * (kind[0] == kind[2]), kind_weight(state, kind[2], 0.6)]
    values += [y[0] * level, y[5] * slope, level * u[0], level * u[3], level * u[8], slope * theta[7]]
    for index, value in enumerate(values):
        out[N_PLAIN + index] = value


@numba.njit
def simulate(rng, problem, floor, theta, log_lambda, atoms, state):
    """Fresh outcomes, given each unit's atom, and the levels and kinds in `state`."""
    for i in range(N):
        arm, column, atom = int(i >= 3), problem.columns[:, i], atoms[i]
        mean = theta[arm] + theta[2] * column[1] + atom[0] + (theta[4] + atom[1]) * column[3]
        mean += (theta[5] + atom[2]) * (column[4] + math.exp(-math.exp(atom[6])) * column[5])
        mean += (theta[6] + atom[3]) * column[6] + theta[7] * column[7]
        mean += kind_effect(state, FACTORS[0, i], 0) + kind_effect(state, FACTORS[0, i], 1) * column[7]
        for factor in range(len(problem.groups)):
            mean += state.shocks[FIRST_LEVEL[factor] + FACTORS[factor, i]]
        variance = floor + math.exp(atom[5]) + (0 if problem.seen == SIGN else math.exp(log_lambda[arm]))
        value, above = mean + math.sqrt(variance) * rng.standard_normal(), 1
        while CUTS[above] < value:
            above += 1
        problem.y[i] = (
            value if problem.seen == EXACT else np.sign(value) if problem.seen == SIGN else CUTS[above]
        )
        problem.lower[i] = CUTS[above - 1]


@numba.njit
def statistics(problem, alpha, model, switches, theta, log_lambda, cluster, atoms, state, out):
    first, y = atoms[0], [min(value, 4.0) for value in problem.y]
    noise, n_clusters = 1.0 * (problem.seen != SIGN), 0.0
    for i in range(N):
        n_clusters += 1 / sum([1 for other in cluster if other == cluster[i]])
    u, v, tau = (
        (state.shocks[0], state.shocks[2], state.shock_sd[0]) if len(problem.groups) else (0.0, 0.0, 0.0)
    )
    if len(state.kinds):
        statistics_of_layers(problem, state, theta, out)
    plain = [alpha, theta[0], theta[1], theta[2], theta[4], theta[5], theta[6], theta[7], u, v, tau]
    plain += [first[0], first[1], first[2], first[3], first[5], first[6]]
    plain += [noise * log_lambda[0], noise * log_lambda[1], round(n_clusters) * 1.0]
    crossed = [1.0 * (model == 0), 1.0 * (model == 2), 1.0 * switches[0], 1.0 * switches[1]]
    crossed += [1.0 * (cluster[0] == cluster[1]), 1.0 * (cluster[2] == cluster[7])]
    crossed += [y[0] * theta[0], y[0] * first[0], y[0] * y[1], y[0] * y[3], y[7] ** 2, y[0] * u, y[6] * v]
    crossed += [alpha * plain[-1], first[5] * plain[-3], u * theta[0], u * first[0], u * v, y[4] * theta[7]]
    crossed += [(first[0] - atoms[1, 0]) ** 2, (first[5] - atoms[1, 5]) ** 2]
    for index, value in enumerate(plain + [value**2 for value in plain] + crossed):
        out[index] = value


@numba.njit
def from_the_prior(rng, problem, hyper, state, n_draws):
    out = np.zeros((n_draws, N_STATISTICS))
    theta, log_lambda, switches, is_in = np.zeros(8), np.zeros(2), np.zeros(2), np.zeros(5)
    cluster, atoms = np.zeros(N), np.zeros((N, 7))
    for draw in range(n_draws):
        alpha, uniform = rng.standard_gamma(hyper.alpha_shape) * hyper.alpha_scale, rng.random()
        model = (uniform > 0.5) + (uniform > 0.8)
        for j in range(2):
            switches[j] = rng.random() < hyper.switch_odds[j] / (1 + hyper.switch_odds[j])
            log_lambda[j] = math.log(hyper.lambda_scale / rng.standard_gamma(hyper.lambda_shape))
        layers_from_the_prior(rng, problem, hyper, state)
        for j in range(5):
            is_in[j] = problem.models[model, j] * (switches[j - 3] if j >= 3 else 1.0)
        for j in range(8):
            theta[j] = (hyper.theta_mean[j] + hyper.theta_sd[j] * rng.standard_normal()) * (
                j < 3 or is_in[j - 3] > 0
            )
        for i in range(N):
            cluster[i], earlier = i, i if rng.random() < alpha / (alpha + i) else int(rng.random() * i)
            for j in range(5):
                atoms[i, j] = hyper.deviation_sd[j] * rng.standard_normal() * is_in[j]
            atoms[i, 5] = math.log(hyper.sigma_scale / rng.standard_gamma(hyper.sigma_shape))
            atoms[i, 6] = hyper.log_decay_mean + hyper.log_decay_sd * rng.standard_normal()
            cluster[i] = cluster[earlier]
            for j in range(7):
                atoms[i, j] = atoms[earlier, j]
        simulate(rng, problem, hyper.floor, theta, log_lambda, atoms, state)
        statistics(problem, alpha, model, switches, theta, log_lambda, cluster, atoms, state, out[draw])
    return out


@numba.njit(_nrt=False)
def one_sweep(rng, problem, hyper, state, work, room, bug, wrong):
    sweep_with_bug(
        rng, by_reference(problem), by_reference(hyper), by_reference(state), by_reference(work),
        by_reference(room), bug, by_reference(wrong),
    )  # fmt: skip


@step
def sweep_with_bug(rng, problem, hyper, state, work, room, bug, wrong):
    """The sampler's own sweep if bug is 0, and without its label step if -1. Otherwise one update is wrong."""
    gram.prepare_totals(problem, work)
    sweep.derive(problem, hyper, state, work)
    if bug == 0:
        sweep.draw_partition(rng, problem, hyper, state, work)
    else:
        if bug > 0:
            labels.draw_labels(rng, problem, wrong if bug == 1 else hyper, state, work)
        state.alpha[0] *= 2 if bug == 2 else 1  # as if the ratio had lost a factor of two
        for _ in range(3 if bug > 0 else 6):
            split_merge.move_clusters(rng, problem, wrong if bug == 13 else hyper, state, work)
        state.alpha[0] /= 2 if bug == 2 else 1
        labels.draw_alpha(rng, wrong if bug == 3 else hyper, state)
    if bug <= 0:
        for update in range(sweep.count_updates(problem)):
            sweep.draw_parameters(rng, problem, hyper, state, work, room, update)
        return
    for update in range((problem.seen != EXACT) + (problem.seen == SIGN)):
        sweep.derive(problem, wrong if bug == (12 if update else 4) else hyper, state, work)
        latent.draw_latent(rng, problem, state, work, update > 0)
        sweep.derive(problem, hyper, state, work)
    outcomes, tower = (
        problem.y if problem.seen == EXACT else work.latent,
        problem.towers[sweep.tower_for(problem, int(2 * rng.random()))],
    )
    if len(problem.kind_tower):
        state.shock_sd[1] *= 0.3 if bug == 15 else 1
        kinds.draw_kinds(rng, problem, wrong if bug == 14 else hyper, state, work, room, outcomes)
        sweep.derive(problem, hyper, state, work)
    shocks.subtract_shocks(problem, work, outcomes)
    model, switch = coefficients.propose(rng, problem, state)
    gram.list_live(problem, state, work, model, switch)
    gram.update_grams(problem, state, work)
    variances.draw_decays(rng, problem, wrong if bug == 6 else hyper, state, work)
    variances.draw_sigmas(rng, problem, wrong if bug == 7 else hyper, state, work)
    if problem.seen != SIGN:
        variances.draw_lambdas(rng, wrong if bug == 8 else hyper, state, work)
        variances.shift_variances(rng, wrong if bug == 9 else hyper, state)
    sweep.refresh_all(problem, hyper, state, work)
    equations.weigh_grams(problem, state, work, room)
    if len(problem.groups):
        shocks.sum_by_group(problem, state, work, room, tower[0])
        factor, error = 2 * (bug == 16), 0.5 if bug == 10 else 3.0 if bug == 16 else 1.0
        state.shock_sd[factor] *= error
        shocks.integrate_shocks(problem, state, work, room, tower)
        state.shock_sd[factor] /= error
    coefficients.draw_coefficients(
        rng, problem, wrong if bug == 5 else hyper, state, work, room, model, switch
    )
    if len(problem.groups):
        if bug != 17:
            shocks.sum_residuals(problem, state, work, room, tower[0])
        shocks.draw_shocks(rng, problem, wrong if bug == 11 else hyper, state, room, tower)


@numba.njit
def from_the_sampler(rng, problem, hyper, state, work, room, bug, wrong, out, found):
    """With `found`, the data stay as they are, and it takes each sweep's labels."""
    cluster, atoms, switches = np.zeros(N), np.zeros((N, 7)), np.zeros(2)
    for draw in range(max(len(out), len(found))):
        one_sweep(rng, problem, hyper, state, work, room, bug, wrong)
        for i in range(found.shape[1]):
            found[draw, i] = state.labels[i]
        if len(found):
            continue
        for i in range(N):
            cluster[i], switches[i % 2] = state.labels[i], state.switches[i % 2]
            for j in range(7):
                atoms[i, j] = state.atoms[state.labels[i], j]
        simulate(rng, problem, hyper.floor, state.theta, state.log_lambda, atoms, state)
        statistics(
            problem, state.alpha[0], state.model[0], switches, state.theta, state.log_lambda, cluster, atoms,
            state, out[draw],
        )  # fmt: skip


def run(rng, problem, hyper, n_clusters, bug, wrong, n_statistics=0, n_labels=0):
    state = start_chain(problem, hyper, np.random.SeedSequence(1), n_clusters).state
    out, found = (
        np.zeros((n_statistics, N_STATISTICS)),
        np.zeros((n_labels, len(problem.y) * bool(n_labels)), int),
    )
    scratch = new_work(problem, state), new_equations(problem, state)
    from_the_sampler(rng, problem, hyper, state, *scratch, bug, wrong, out, found)
    return found if n_labels else out


def largest_z(seen, n_factors, bug=0, n_draws=30_000, **changes):
    problem, rng = make_problem(SEEN[seen], n_factors), np.random.default_rng(bug)
    hyper = HYPER._replace(floor=1.0) if seen == "sign" else HYPER
    hyper = hyper._replace(**KINDS) if n_factors == 4 else hyper
    room = start_chain(problem, hyper, np.random.SeedSequence(1), 1).state
    prior = from_the_prior(rng, problem, hyper, room, n_draws)
    chain = run(rng, problem, hyper, 2, bug, hyper._replace(**changes), n_statistics=n_draws + 1000)
    batches = chain[1000:].reshape(100, -1, N_STATISTICS).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 100 + prior.var(axis=0) / n_draws)
    return np.abs((batches.mean(axis=0) - prior.mean(axis=0))[error > 0] / error[error > 0]).max()


@pytest.mark.parametrize("n_factors", [0, 1, 4])
@pytest.mark.parametrize("seen", SEEN)
def test_the_sampler_keeps_the_joint_distribution(seen, n_factors):
    assert largest_z(seen, n_factors, n_draws=150_000 if n_factors < 4 else 40_000) < LIMIT


@pytest.mark.parametrize("seen", SEEN)
def test_the_harness_for_bugs_passes_when_nothing_is_wrong(seen):
    assert largest_z(seen, 1, bug=99) < LIMIT


BUGS = {
    "labels": (1, {"deviation_sd": 2.5 * HYPER.deviation_sd}),
    "split-merge": (2, {}),
    "trade with lambda": (13, {"lambda_shape": 40.0}),
    "alpha": (3, {"alpha_shape": 3.5}),
    "latent": (4, {"floor": 4.0}),
    "mirror": (12, {"floor": 1.5}),
    "coefficients": (5, {"theta_sd": 1.15 * HYPER.theta_sd}),
    "forms": (5, {"model_prior": np.array([0.4, 0.35, 0.25])}),
    "switches": (5, {"switch_odds": np.array([1.5, 0.9])}),
    "decay": (6, {"log_decay_mean": 0.0}),
    "sigma": (7, {"sigma_shape": 5.5}),
    "lambda": (8, {"lambda_shape": 7.0}),
    "shift": (9, {"lambda_shape": 7.0}),
    "integrated shocks": (10, {}),
    "SD of the shocks": (11, {"shock_scale": 1.1}),
}
ABSENT = {
    ("latent", "exact"),
    ("mirror", "exact"),
    ("mirror", "interval"),
    ("lambda", "sign"),
    ("shift", "sign"),
    ("trade with lambda", "sign"),
}


@pytest.mark.parametrize(
    ("name", "seen"),
    [  # one family for each bug among the quick tests
        pytest.param(name, seen, marks=[pytest.mark.study] * bool(place))
        for name in BUGS
        for place, seen in enumerate(each for each in SEEN if (name, each) not in ABSENT)
    ],
)
def test_a_bug_in_any_one_update_is_caught(name, seen):
    bug, changes = BUGS[name]
    assert largest_z(seen, 1, bug, **changes) > LIMIT


BUGS_IN_LAYERS = {
    "none": (99, {}),
    "kinds' coefficients": (14, {"kind_sd": np.array([1.2, 2.5])}),
    "kinds' switches": (14, {"kind_odds": np.array([0.7, 1.5, 1.4])}),
    "kinds of neighbouring blocks": (14, {"kind_stay": 0.1}),
    "levels inside a block": (15, {}),
    "top of a tower": (16, {}),
    "levels drawn from stale sums": (17, {}),
    "SDs in a tower": (11, {"shock_scale": 1.2}),
}


@pytest.mark.parametrize("name", BUGS_IN_LAYERS)
def test_a_bug_in_nested_levels_or_in_kinds_is_caught(name):
    bug, changes = BUGS_IN_LAYERS[name]
    assert (largest_z("exact", 4, bug, 10_000, **changes) > LIMIT) == (name != "none")


@pytest.mark.parametrize("probit", [False, True])
@pytest.mark.parametrize("moves", ["split-merge alone", "the whole sweep"])
def test_partition_frequencies_on_five_units_match_enumeration(probit, moves):
    y = np.array([1.0, 1, -1, 1, -1]) if probit else np.array([-1.9, -1.2, 0.3, 2.0, 2.6])
    exposure = np.array([0.1, 0.9, 0.5, 1.0, 0.3])
    columns = [np.ones(5), np.ones(5), exposure]
    problem = problem_of(y, SIGN if probit else EXACT, [0, 5], columns, [[0]], [0, 1], [[1, 1]])
    hyper = HYPER._replace(
        theta_mean=np.zeros(3),
        theta_sd=np.zeros(3),
        deviation_sd=np.array([1.5, 1.0]),
        model_prior=np.ones(1),
        switch_odds=np.zeros(0),
        floor=1.0 if probit else 0.1,
    )
    chain = start_chain(problem, hyper, np.random.SeedSequence(2), 1)
    if moves == "the whole sweep":
        found = advance(problem, hyper, chain, 100_000, 1)[1].labels
    else:
        found = run(np.random.default_rng(3), problem, hyper, 1, -1, hyper, n_labels=100_000)
    first_member = (found[:, :, None] == found[:, None, :]).argmax(axis=1)
    exact = partition_probabilities(y, exposure, probit, hyper)
    assert len(exact) == 52
    for partition, probability in exact.items():
        batches = (first_member == partition).all(axis=1).reshape(100, -1).mean(axis=1)
        error = max(batches.std(ddof=1) / 10, np.sqrt(probability / len(found)))
        assert abs(batches.mean() - probability) < LIMIT * error, partition


@numba.njit(_nrt=False)
def relabel(rng, problem, hyper, state, work):
    parts = by_reference(problem), by_reference(hyper), by_reference(state), by_reference(work)
    sweep.derive(*parts)
    labels.draw_labels(rng, *parts)


def test_the_label_steps_shortcuts_keep_its_conditional():
    """With many units and fixed atoms, the first cluster's size has a distribution that can be written down."""
    n, rng = 400, np.random.default_rng(0)
    y = rng.normal(np.where(np.arange(n) < 120, -1.5, 1.5))
    problem = problem_of(y, EXACT, [0, n], np.ones((2, n)), [[0]], [0], [[1]])
    hyper = HYPER._replace(
        theta_mean=np.zeros(2),
        theta_sd=np.ones(2),
        deviation_sd=np.ones(1),
        model_prior=np.ones(1),
        switch_odds=np.zeros(0),
        floor=0.0,
    )
    state = start_chain(problem, hyper, np.random.SeedSequence(0), 2).state
    state.atoms[:2, :2], state.log_lambda[:], state.alpha[:] = (
        [[-1.5, np.log(0.5)], [1.5, np.log(0.5)]],
        np.log(0.5),
        1e-30,
    )
    work, sizes = new_work(problem, state), []
    for _ in range(10_100):
        relabel(rng, problem, hyper, state, work)
        sizes.append(state.sizes[0])
    ways = np.ones(1)
    for first in special.expit(-3 * y):
        ways = np.convolve(ways, [1 - first, first])
    size = np.arange(1, n)
    exact = special.softmax(np.log(ways[1:-1] + 1e-300) + special.gammaln(size) + special.gammaln(n - size))
    for power in (1, 2):
        batches = ((np.array(sizes[100:]) - exact @ size) ** power).reshape(50, -1).mean(axis=1)
        assert abs(batches.mean() - exact @ (size - exact @ size) ** power) < LIMIT * batches.std() / 7
