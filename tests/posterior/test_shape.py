"""The spillover's curve, and the binned data that it is drawn over."""

import numpy as np
import pandas as pd
import pytest
from builders import experiment_with, quick_fit

import doi_model as doi
from doi_model.posterior.posterior import inside
from doi_model.posterior.spillover_curve import spillover_shape


def hump(share):
    return 4 * share * (1 - share)


@pytest.fixture(scope="module")
def experiment():
    return experiment_with(lambda count, size, z, rng: hump(count / size.clip(1)), 0, n=2000, degree=6)


def test_the_default_follows_a_rise_and_fall(experiment, tmp_path):
    fit = quick_fit(experiment)
    assert fit.forms()["curved share"] > 0.9 > 9 * fit.forms()["share"]
    found = spillover_shape(inside(fit))
    table = found.curve.table()[1:]
    # Between a unit's whole counts the curve is a chord, which for six ties lies up to 0.04 under the hump.
    assert ((table["mean"] - hump(table["share"])).abs() < 3.5 * table["sd"] + 0.04).all()
    fit.save(tmp_path / "bent.doi")
    again = doi.load(tmp_path / "bent.doi")
    assert again.e_ase(0.3).mean == fit.e_ase(0.3).mean and again.extend(5).forms()["curved share"] > 0.9
    assert [trace.name for trace in fit.plot("shape").data] == ["95% band", "Spillover", "data, in bins"]


def test_the_bins_show_the_data_and_not_the_model(experiment):
    bins = spillover_shape(inside(quick_fit(experiment, "share"))).bins
    errors = (bins["upper"] - bins["mean"]) / 1.96
    gaps = bins["mean"] - hump(bins["share"])
    assert ((gaps - np.average(gaps, weights=bins["units"])).abs() < 3.5 * errors).all()
    np.testing.assert_allclose(errors, bins["units"] ** -0.5, rtol=0.3)
    assert bins["units"].sum() == (experiment.network.degree > 0).sum()


def test_each_layer_has_its_own_curve_and_its_own_subgroups():
    rng, home, club = np.random.default_rng(0), np.arange(1500) // 5, np.arange(1500) % 300
    z, poor = rng.integers(2, size=(2, 1500))
    at_home, at_club = ((np.bincount(codes, z)[codes] - z) / 4 for codes in (home, club))
    y = at_home - 3 * poor * at_club + rng.normal(size=1500)
    units = pd.DataFrame({"y": y, "z": z, "home": home, "club": club, "poor": poor})
    network = {"home": doi.Groups("home"), "club": doi.Groups("club")}
    fit = quick_fit(doi.Experiment(units, "y", "z", network=network, design=0.5))
    for layer, whole, of_the_poor in (("home", 1, 0.5), ("club", -1.5, -1.5)):
        end = spillover_shape(inside(fit), layer).curve.table().iloc[-1]
        among = fit.e_ase(through=layer, where={"poor": 1})
        assert (
            abs(end["mean"] - whole) < 3.5 * end["sd"]
            and abs(among.mean - of_the_poor) < 3.5 * among.sd < 0.4
        )
    with pytest.raises(doi.InputError, match="Choose from 'home' and 'club'|Choose from 'home', 'club'"):
        fit.plot("shape", layer="school")


def test_several_arms_are_refused_with_a_remedy(experiment):
    units, ties = experiment.units.assign(z=np.arange(2000) % 3), experiment.network.neighbours.matrix
    with pytest.raises(doi.InputError, match="by_count"):
        quick_fit(doi.Experiment(units, "y", "z", network=ties), "share", draws=10).plot("shape")
