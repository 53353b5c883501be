"""What the data decide before sampling: which columns can be learned, and the scales of the priors."""

from dataclasses import replace
from itertools import compress

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.estimators.adjustments import Adjust, follows_size, is_on, naming_the_groups
from doi_model.experiment.covariates import Covariates, read_covariates
from doi_model.experiment.dependence import Grouping, is_treated_whole
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.families.shape import NARROW_FLOOR
from doi_model.model import adjustments
from doi_model.model.blockings import Search, add_kinds, plain_exposures, straightened
from doi_model.model.blueprint import NONE, Blueprint, DosePowers, Regressor
from doi_model.model.estimable import check_comparable, informative, is_only_total
from doi_model.model.features import Extras, cluster_features, form_sets
from doi_model.model.levels import find_factors, fixed_codes, for_categories, numbered, wanted_factors
from doi_model.mu import law
from doi_model.mu.column import Column, evaluate
from doi_model.mu.terms import Mu

_MOST_DOSE_POWERS = 3
_PLAIN_FORMS = 4


def draft(
    experiment: Experiment, mu: Mu, columns: list[Column], scaled: bool, adjust: Adjust, auto: bool
) -> Blueprint:
    """With unscaled priors and any μ but `auto`, this is the paper's model, and holds only what was asked for."""
    used, treatment, is_wide = experiment.has_outcome, experiment.treatment, scaled or auto
    y, arms = experiment.y[used], treatment.arms(treatment.values)[used]
    check_comparable(experiment, arms, bool(columns))
    observed = evaluate(columns, treatment, treatment.values)
    if only_total := is_only_total(experiment, columns, observed):
        columns, observed = [], observed[:0]
    expected = law.expectation(columns, treatment, experiment.assignment())
    groups = _groups(experiment) if is_wide or only_total or experiment.errors_by else None
    arms_may_differ = is_wide and mu.select and not mu.by_arm and treatment.n_arms > 1 and bool(columns)

    aside = naming_the_groups(experiment) if is_wide and groups and columns else []
    covariates, absorbed, notes = _covariates(experiment, scaled, aside)
    regressors, (doses, powers), known = list(covariates), dose_powers(experiment, scaled), Span(len(y))
    if is_on(adjust, "chance"):
        regressors += adjustments.for_chances(experiment, covariates, is_wide and treatment.n_arms > 1)
    regressors += (by_weight := adjustments.for_weights(experiment))
    own = [1.0 * (arms == arm) for arm in range(1, treatment.n_arms)] + powers
    for column in (*own, *(each.values[used] for each in regressors)):
        known.add(column)
    by_size = follows_size(experiment, expected)
    if is_on(adjust, "expected_exposure"):
        steady = list(compress(columns, ~by_size))
        seen, means = (list(compress(each, ~by_size)) for each in (observed, expected))
        found = adjustments.for_exposure(experiment, steady, seen, means, known, auto)
        regressors += adjustments.by_arm(found) if arms_may_differ or (is_wide and mu.by_arm) else found
    regressors += for_categories(absorbed, own, observed[:1, used], known, used)
    if is_wide:
        regressors = adjustments.within_reach(regressors, used, arms)
    kept, left_out = informative(columns, observed[:, used], known, mu.select, by_size & auto)
    if len(kept) < len(columns):  # otherwise the regressors go on sharing `expected`'s memory
        columns, observed, expected = [columns[row] for row in kept], observed[kept], expected[kept]
    for each in regressors:
        for arm in range(1, treatment.n_arms * each.by_arm):
            known.add(each.values[used] * (arms == arm))

    span = known.copy()
    for row in observed:
        span.add(row[used])
    kind = FAMILIES[experiment.family]
    if kind.paper_family and not is_wide and experiment.outcome_type is None:
        kind = FAMILIES[kind.paper_family]
    family = kind.fitted(
        y, scaled, lambda values: values - (span if span.rank < len(y) / 4 else known).residual(values)
    )
    working = family.working(y)
    residuals, spare = span.residual(working), len(y) - span.rank
    noise = float(
        max(
            np.sqrt(np.square(residuals).sum() / spare) if spare >= 5 else working.std(), 1e-4 * working.std()
        )
    )
    columned = list(dict.fromkeys(each.source for each in covariates))
    wanted = wanted_factors(experiment, groups, absorbed, is_wide)
    factors, within = find_factors(experiment, wanted, columned, residuals)
    seeks_kinds = scaled and bool(columns) and mu.intercept is not False  # kinds would bring levels
    search = (
        Search(experiment, factors, [*columned, *absorbed], straightened(family, working, residuals))
        if seeks_kinds
        else None
    )
    if search and (communities := search.differing_communities()) is not None:
        factors, within = find_factors(
            experiment, [*wanted, ("communities", "", communities)], columned, residuals
        )
    shocks = factors[0] if groups else None
    residual_sd = family.latent_sd(noise) * float(np.sqrt(np.prod([1 - each.share for each in factors])))

    features, parts = cluster_features(experiment, mu, columns, observed, mu.has_intercept(family.name))
    extras = Extras(experiment, features, parts, observed, known, working, noise)
    lead = sorted({place for terms in _plain_terms(columns) for place in extras.lead(terms, mu.select)})
    if arms_may_differ:
        extras.add_arm_slopes()
    if has_direct := is_wide and family.has_spread and treatment.n_arms > 1:
        extras.add_direct_effects()
    plain = plain_exposures(features, parts, lead, observed[:, used]) if seeks_kinds else []
    found_kinds = (
        search.best([columns[row] for row in plain], observed[plain][:, used]) if search and plain else None
    )
    if is_wide:
        # A switch for a category and the kind of that category would each take half of the evidence.
        taken = found_kinds[0].whole_covariate if found_kinds else None
        extras.add_traits([each for each in covariates if each.source != taken], lead, expected)
    if by_weight:
        extras.add_weight(by_weight[0].values, lead, expected)
    blocking = None
    if found_kinds:
        blocking, factors = found_kinds[0].among(factors, used)
        add_kinds(extras, plain[found_kinds[1]], expected)
    is_whole = is_wide and shocks and not columns and is_treated_whole(experiment)
    if experiment.weights is not None or (is_whole and is_on(adjust, "equal_units")):
        effects = dict(zip(treatment.levels[1:] or ["dose"], own, strict=False))
        effects = {f"own treatment ({level})": values for level, values in effects.items()}
        effects |= {
            columns[parts[place].exposure].name: observed[parts[place].exposure, used] for place in lead
        }
        kind_of_term = "equal_units" if experiment.weights is None else "weights"
        # Calibration is by ordinary least squares, whatever the shocks.
        sharing = None if family.is_calibrated else shocks
        fixed = fixed_codes(experiment, factors)
        regressors += adjustments.for_averaging(experiment, effects, regressors, sharing, kind_of_term, fixed)
    regressors = [_standardised(each, used) for each in regressors] if scaled else regressors
    sets, prior = form_sets(mu, columns)
    may_widen = bool(shocks) or (experiment.dependence.has_ties and bool(columns))
    multiplies = family.is_calibrated and family.has_true_zero
    lead = extras.with_own_slopes(lead, multiplies)
    # Where clusters have their own direct effects, a long tail among the treated is theirs to fit.
    floor = family.variance_floor(y, within[arms == 0] if has_direct else within, residual_sd)
    if multiplies and has_direct and lead and all(parts[place].arm == NONE for place in lead):
        floor = min(floor, NARROW_FLOOR)  # a wide one overdoes that tail, and one slope could not correct it
    return Blueprint(
        family=family,
        residual_sd=residual_sd,
        floor=floor,
        regressors=regressors,
        doses=doses,
        exposures=kept,
        observed=observed,
        expected=expected,
        features=features,
        parts=parts,
        form_sets=sets,
        form_prior=prior,
        notes=notes,
        switches=extras.switches,
        traits=extras.traits,
        shocks=shocks,
        lead=lead,
        checks_subgroups=is_wide,
        network_ratio=None if may_widen and (is_wide or experiment.errors_by) else 1.0,
        left_out=left_out,
        levels=factors[bool(shocks) :],
        seeks_kinds=bool(plain),
        blocking=blocking,
        thins_counts=auto and not family.is_linear,
    )


def _covariates(
    experiment: Experiment, scaled: bool, aside: list[str]
) -> tuple[list[Regressor], dict[str, Array], list[str]]:
    """Those with columns, the codes of those that are absorbed, and notes."""
    given = experiment.covariates
    notes = [
        f"The covariate '{name}' is set aside: spillover is learned by comparing those very groups, and a "
        "level for each would absorb it. Their shared shocks allow for how they differ."
        for name in aside
    ]
    absorbed = {name: codes for name, codes in given.absorbed.items() if name not in aside}
    if absorbed and not scaled:
        notes += [f"Under unscaled priors each category of '{name}' has its own column." for name in absorbed]
        given, absorbed = covariate_columns(experiment), {}
    columns = [
        Regressor(name, values, by_arm=name not in given.shared, source=source)
        for name, values in given.values.items()
        if (source := given.sources[name]) not in aside
    ]
    return columns, absorbed, notes


def covariate_columns(experiment: Experiment, with_repeats: bool = False) -> Covariates:
    """The covariates with a column for each category, as the paper has them."""
    names = [
        each
        for each in experiment.covariate_names
        if with_repeats or each not in experiment.covariates.repeats
    ]
    arms = experiment.treatment.arms(experiment.treatment.values)
    shared, categorical = experiment.shared_covariates, list(experiment.covariates.categories)
    return read_covariates(experiment.units, names, shared, categorical, experiment.has_outcome, arms, True)


def _groups(experiment: Experiment) -> Grouping | None:
    """Those that have an outcome, numbered without gaps. One group, or only groups of one, can show no shock."""
    groups, used = experiment.shock_groups, experiment.has_outcome
    if groups is None:
        return None
    codes = numbered(groups.codes, used)
    return Grouping(codes, groups.name) if 1 < codes.max() + 1 < used.sum() else None


def _plain_terms(columns: list[Column]) -> list[list[int]]:
    """The first few of each layer."""
    by_layer: dict[str, dict[int, None]] = {}
    for column in columns:
        by_layer.setdefault(column.layer, {})[column.term] = None
    return [list(terms)[:_PLAIN_FORMS] for terms in by_layer.values()]


def _standardised(regressor: Regressor, used: Array) -> Regressor:
    values = regressor.values[used]
    return replace(regressor, centre=float(values.mean()), spread=float(values.std() or 1))


def dose_powers(experiment: Experiment, scaled: bool) -> tuple[DosePowers, list[Array]]:
    """How a unit's own dose enters, and its powers for the units with an outcome."""
    if not experiment.treatment.is_continuous:
        return DosePowers(), []
    doses = experiment.treatment.values[experiment.has_outcome]
    centre, spread = float(doses.mean()), float(doses.std() or 1)
    degree = min(len(np.unique(doses)) - 1, _MOST_DOSE_POWERS)
    powers = [((doses - centre) / spread) ** power for power in range(1, degree + 1)]
    scales = [[float(each.mean()), float(each.std() or 1)] if scaled else [0.0, 1.0] for each in powers]
    return DosePowers(centre, spread, scales), powers
