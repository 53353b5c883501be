"""Geweke's test: alternating a sweep with fresh data must leave the prior unchanged.

The prior and the data are simulated here, apart from the sampler.
"""

import math

import numba
import numpy as np
import pytest
from enumeration import partition_probabilities
from scipy import special

from doi_model.sampler import coefficients, gram, labels, latent, split_merge, sweep, variances
from doi_model.sampler.chain import advance, start_chain
from doi_model.sampler.state import Hyper, Problem, new_work

N = 8
LIMIT = 4.5  # about 40 statistics: an honest sampler passes 9,997 times in 10,000
HYPER = Hyper(
    theta_mean=np.array([0.0, 0.2, 0.0, 0.0, 0.3, -0.2]),
    theta_sd=np.array([0.6, 0.5, 0.4, 1e-9, 0.5, 0.4]),
    deviation_sd=np.array([0.8, 0.7, 0.6]),
    model_prior=np.array([0.5, 0.3, 0.2]),
    sigma_shape=5.0, sigma_scale=3.0, lambda_shape=6.0, lambda_scale=2.0, floor=0.1,
    alpha_shape=3.0, alpha_scale=0.4, log_decay_mean=-0.2, log_decay_sd=0.6,
)  # fmt: skip


def make_problem(probit):
    rng = np.random.default_rng(5)
    return Problem(
        y=np.ones(N),
        probit=probit,
        arm_start=np.array([0, 3, N]),
        columns=np.array([np.ones(N), rng.normal(size=N), np.ones(N), *(2 * rng.random((3, N)))]),
        parameter_of=np.array([[0, 2], [1, 2]]),
        feature_of=np.array([0, 1, 2, 2]),
        distance=np.array([0.0, 0.0, 0.0, 1.0]),
        has_decay=True,
        models=np.array([[1, 1, 0], [1, 0, 1], [1, 1, 1]], dtype=bool),
        model_proposal=np.array([0.2, 0.3, 0.5]),
    )


@numba.njit
def simulate(rng, problem, floor, theta, log_lambda, atoms):
    """Fresh outcomes, given each unit's atom."""
    for i in range(N):
        arm, column, atom = int(i >= 3), problem.columns[:, i], atoms[i]
        mean = theta[arm] + theta[2] * column[1] + atom[0] + (theta[4] + atom[1]) * column[3]
        mean += (theta[5] + atom[2]) * (column[4] + math.exp(-math.exp(atom[4])) * column[5])
        variance = floor + math.exp(atom[3]) + (0 if problem.probit else math.exp(log_lambda[arm]))
        value = mean + math.sqrt(variance) * rng.standard_normal()
        problem.y[i] = np.sign(value) if problem.probit else value


@numba.njit
def statistics(problem, alpha, model, theta, log_lambda, cluster, atoms):
    first, y = atoms[0], problem.y
    noise = 0.0 if problem.probit else 1.0
    plain = [
        alpha,
        theta[0],
        theta[1],
        theta[2],
        theta[4],
        theta[5],
        first[0],
        first[1],
        first[2],
        first[3],
        first[4],
    ]
    plain += [noise * log_lambda[0], noise * log_lambda[1], float(len(np.unique(cluster)))]
    crossed = [
        1.0 * (model == 0),
        1.0 * (model == 2),
        1.0 * (cluster[0] == cluster[1]),
        1.0 * (cluster[2] == cluster[7]),
    ]
    crossed += [
        y[0] * theta[0],
        y[0] * first[0],
        y[0] * y[1],
        y[7] ** 2,
        alpha * plain[-1],
        first[3] * plain[11],
    ]
    crossed += [(first[0] - atoms[1, 0]) ** 2, (first[3] - atoms[1, 3]) ** 2]
    return np.array(plain + [value**2 for value in plain] + crossed)


@numba.njit
def from_the_prior(rng, problem, hyper, n_draws):
    out = np.empty((n_draws, 40))
    for draw in range(n_draws):
        alpha = rng.gamma(hyper.alpha_shape, hyper.alpha_scale)
        model = np.searchsorted(np.cumsum(hyper.model_prior), rng.random())
        theta = hyper.theta_mean + hyper.theta_sd * rng.standard_normal(6)
        theta[3:] *= problem.models[model]
        log_lambda = np.log(hyper.lambda_scale / rng.gamma(hyper.lambda_shape, 1.0, 2))
        cluster, atoms = np.arange(N), np.empty((N, 5))
        for i in range(N):
            if rng.random() < alpha / (alpha + i):
                atoms[i, :3] = hyper.deviation_sd * rng.standard_normal(3) * problem.models[model]
                atoms[i, 3] = math.log(hyper.sigma_scale / rng.gamma(hyper.sigma_shape, 1.0))
                atoms[i, 4] = rng.normal(hyper.log_decay_mean, hyper.log_decay_sd)
            else:
                earlier = int(rng.random() * i)
                cluster[i], atoms[i] = cluster[earlier], atoms[earlier]
        simulate(rng, problem, hyper.floor, theta, log_lambda, atoms)
        out[draw] = statistics(problem, alpha, model, theta, log_lambda, cluster, atoms)
    return out


@numba.njit(_nrt=False)
def sweep_with_bug(rng, problem, hyper, state, work, bug, wrong):
    """The sampler's own sweep if bug is 0. Otherwise one update draws from a wrong conditional."""
    gram.prepare_totals(problem, work)
    sweep.derive(problem, hyper, state, work)
    if bug == 0:
        sweep.draw_partition(rng, problem, hyper, state, work)
        sweep.draw_parameters(rng, problem, hyper, state, work)
        return
    labels.draw_labels(rng, problem, wrong if bug == 1 else hyper, state, work)
    state.alpha[0] *= 2 if bug == 2 else 1  # as if the ratio had lost a factor of two
    for _ in range(3):
        split_merge.move_clusters(rng, problem, hyper, state, work)
    state.alpha[0] /= 2 if bug == 2 else 1
    labels.draw_alpha(rng, wrong if bug == 3 else hyper, state)
    if problem.probit:
        sweep.derive(problem, wrong if bug == 4 else hyper, state, work)
        latent.draw_latent(rng, problem, state, work)
        sweep.derive(problem, hyper, state, work)
    gram.update_grams(problem, state, work)
    coefficients.draw_coefficients(rng, problem, wrong if bug == 5 else hyper, state, work)
    variances.draw_decays(rng, problem, wrong if bug == 6 else hyper, state, work)
    variances.draw_sigmas(rng, problem, wrong if bug == 7 else hyper, state, work)
    if not problem.probit:
        variances.draw_lambdas(rng, wrong if bug == 8 else hyper, state, work)
        variances.shift_variances(rng, wrong if bug == 9 else hyper, state)


@numba.njit
def from_the_sampler(rng, problem, hyper, state, work, bug, wrong, n_draws):
    out = np.empty((n_draws, 40))
    for draw in range(n_draws):
        sweep_with_bug(rng, problem, hyper, state, work, bug, wrong)
        cluster = state.labels.astype(np.int64)
        atoms = state.atoms[cluster]
        simulate(rng, problem, hyper.floor, state.theta, state.log_lambda, atoms)
        out[draw] = statistics(
            problem, state.alpha[0], state.model[0], state.theta, state.log_lambda, cluster, atoms
        )
    return out


def largest_z(probit, bug=0, n_draws=50_000, **changes):
    problem, rng = make_problem(probit), np.random.default_rng(bug)
    hyper = HYPER._replace(floor=1.0) if probit else HYPER
    prior = from_the_prior(rng, problem, hyper, n_draws)
    state = start_chain(problem, hyper, np.random.SeedSequence(1), 2).state
    chain = from_the_sampler(
        rng, problem, hyper, state, new_work(problem, state), bug, hyper._replace(**changes), n_draws + 1000
    )
    batches = chain[1000:].reshape(100, -1, 40).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 100 + prior.var(axis=0) / n_draws)
    return np.abs((batches.mean(axis=0) - prior.mean(axis=0))[error > 0] / error[error > 0]).max()


@pytest.mark.parametrize("probit", [False, True])
def test_the_sampler_keeps_the_joint_distribution(probit):
    assert largest_z(probit, n_draws=200_000) < LIMIT


@pytest.mark.parametrize("probit", [False, True])
def test_the_harness_for_bugs_passes_when_nothing_is_wrong(probit):
    assert largest_z(probit, bug=99) < LIMIT


BUGS = {
    "labels": (1, {"deviation_sd": 1.5 * HYPER.deviation_sd}),
    "split-merge": (2, {}),
    "alpha": (3, {"alpha_shape": 3.5}),
    "coefficients": (5, {"theta_sd": 1.15 * HYPER.theta_sd}),
    "forms": (5, {"model_prior": np.array([0.4, 0.35, 0.25])}),
    "decay": (6, {"log_decay_mean": 0.0}),
    "sigma": (7, {"sigma_shape": 5.5}),
}
CASES = [
    pytest.param(probit, *bug, id=f"{name}-{'probit' if probit else 'gaussian'}")
    for name, bug in BUGS.items()
    for probit in (False, True)
]
CASES += [
    pytest.param(True, 4, {"floor": 1.5}, id="latent-probit"),
    pytest.param(False, 8, {"lambda_shape": 7.0}, id="lambda-gaussian"),
    pytest.param(False, 9, {"lambda_shape": 7.0}, id="shift-gaussian"),
]


@pytest.mark.parametrize(("probit", "bug", "changes"), CASES)
def test_a_bug_in_any_one_update_is_caught(probit, bug, changes):
    assert largest_z(probit, bug, **changes) > LIMIT


@numba.njit(_nrt=False)
def partitions_by_cluster_moves(rng, problem, hyper, state, work, codes):
    gram.prepare_totals(problem, work)
    sweep.derive(problem, hyper, state, work)
    for draw in range(len(codes)):
        for _ in range(6):
            split_merge.move_clusters(rng, problem, hyper, state, work)
        labels.draw_alpha(rng, hyper, state)
        sweep.draw_parameters(rng, problem, hyper, state, work)
        for i in range(len(problem.y)):
            codes[draw, i] = state.labels[i]


@pytest.mark.parametrize("probit", [False, True])
@pytest.mark.parametrize("moves", ["split-merge alone", "the whole sweep"])
def test_partition_frequencies_on_five_units_match_enumeration(probit, moves):
    y = np.array([1.0, 1, -1, 1, -1]) if probit else np.array([-1.9, -1.2, 0.3, 2.0, 2.6])
    exposure = np.array([0.1, 0.9, 0.5, 1.0, 0.3])
    problem = Problem(
        y, probit, np.array([0, 5]), np.array([np.ones(5), np.ones(5), exposure]), np.array([[0]]),
        np.array([0, 1]), np.zeros(2), False, np.ones((1, 2), dtype=bool), np.ones(1),
    )  # fmt: skip
    hyper = HYPER._replace(
        theta_mean=np.zeros(3),
        theta_sd=np.full(3, 1e-9),
        deviation_sd=np.array([1.5, 1.0]),
        model_prior=np.ones(1),
        floor=1.0 if probit else 0.1,
    )
    chain = start_chain(problem, hyper, np.random.SeedSequence(2), 1)
    if moves == "the whole sweep":
        found = advance(problem, hyper, chain, 100_000, 1)[1].labels
    else:
        found = np.zeros((100_000, 5), dtype=np.int64)
        partitions_by_cluster_moves(
            np.random.default_rng(3), problem, hyper, chain.state, new_work(problem, chain.state), found
        )
    first_member = (found[:, :, None] == found[:, None, :]).argmax(axis=1)
    exact = partition_probabilities(y, exposure, probit, hyper)
    assert len(exact) == 52
    for partition, probability in exact.items():
        batches = (first_member == partition).all(axis=1).reshape(100, -1).mean(axis=1)
        error = max(batches.std(ddof=1) / 10, np.sqrt(probability / len(found)))
        assert abs(batches.mean() - probability) < LIMIT * error, partition


@numba.njit(_nrt=False)
def relabel(rng, problem, hyper, state, work):
    sweep.derive(problem, hyper, state, work)
    labels.draw_labels(rng, problem, hyper, state, work)


def test_the_label_steps_shortcuts_keep_its_conditional():
    """With many units and fixed atoms, the first cluster's size has a distribution that can be written down."""
    n, rng = 400, np.random.default_rng(0)
    y = rng.normal(np.where(np.arange(n) < 120, -1.5, 1.5))
    problem = Problem(
        y,
        False,
        np.array([0, n]),
        np.ones((2, n)),
        np.array([[0]]),
        np.array([0]),
        np.zeros(1),
        False,
        np.ones((1, 1), dtype=bool),
        np.ones(1),
    )
    hyper = HYPER._replace(
        theta_mean=np.zeros(2),
        theta_sd=np.ones(2),
        deviation_sd=np.ones(1),
        model_prior=np.ones(1),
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
