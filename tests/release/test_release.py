"""Programs written against the last release keep working, and its saved runs give the same answers."""

import json
import shutil
from pathlib import Path

import interface
import pytest

import doi_model as doi

FIXTURES = Path(__file__).with_name("fixtures")
RELEASED = json.loads((FIXTURES / "interface.json").read_text(encoding="utf-8"))
ANSWERS = {
    "E-ATE": lambda fit: fit.e_ate().mean,
    "E-ASE": lambda fit: fit.e_ase().mean,
    "E-ASE at 0.3": lambda fit: fit.e_ase(0.3).mean,
    "Total": lambda fit: fit.total_effect().mean,
    "units": lambda fit: fit.experiment.n_units,
    "draws": lambda fit: fit.trace("alpha").size,
    "e_ate": lambda fit: fit.e_ate().mean,
    "e_ase": lambda fit: fit.e_ase().mean,
    "overall_at_0.2": lambda fit: fit.overall_effect(0.2).mean,
    "n_ties": lambda fit: fit.experiment.n_ties,
}


def accepts_old_calls(old, new):
    """Old parameters keep their places and defaults, and new ones are optional."""
    by_name = {name: (kind, default) for name, kind, default in new}
    positional = [name for name, kind, _ in old if kind == "POSITIONAL_OR_KEYWORD"]
    added = [each for each in new if each[0] not in {name for name, _, _ in old}]
    return (
        [name for name, _, _ in new[: len(positional)]] == positional
        and all(
            name in by_name and by_name[name][0] == kind and default in (None, by_name[name][1])
            for name, kind, default in old
        )
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_rule_for_parameters_refuses_a_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert accepts_old_calls([a], [a, b])
    for old, new in [([a, b], [a]), ([a, b], [b, a]), ([b], [b, a]), ([b], [[*b[:2], "2"]])]:
        assert not accepts_old_calls(old, new)


def test_public_names_and_their_parameters():
    now = interface.names()
    assert sorted(set(RELEASED["names"]) - set(now)) == []
    assert [
        name for name, old in RELEASED["names"].items() if old and not accepts_old_calls(old, now[name])
    ] == []


def test_flags():
    now = interface.flags()
    assert sorted(set(RELEASED["flags"]) - set(now)) == []
    for flag, new in now.items():
        if old := RELEASED["flags"].get(flag):
            assert new["takes_value"] == old["takes_value"] and new["required"] <= old["required"], flag
            assert not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]), flag
        elif f"{flag.split()[0]} --help" in RELEASED["flags"]:
            assert not new["required"], flag


def test_addresses():
    assert set(RELEASED["addresses"]) <= set(interface.addresses())


def test_a_seed_draws_the_list_that_it_drew():
    assert interface.drawn_lists() == json.loads((FIXTURES / "drawn_lists.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", sorted(FIXTURES.glob("python_page_*.txt")), ids=lambda path: path.stem)
def test_each_releases_python_page_runs(page, tmp_path, monkeypatch):
    shutil.copytree(interface.ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    exec(page.read_text(encoding="utf-8"), names := {})
    assert names["fit"].e_ate().mean == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.doi")), ids=lambda path: path.stem)
def test_saved_runs_give_their_answers_and_run_on(path, tmp_path):
    recorded, fit = json.loads(path.with_suffix(".json").read_text(encoding="utf-8")), doi.load(path)
    fit.save(tmp_path / "again.doi")
    for each in (fit, doi.load(tmp_path / "again.doi")):
        assert {key: ANSWERS[key](each) for key in recorded} == pytest.approx(recorded, rel=1e-9)
        longer = each.extend(10)
        assert longer.trace("alpha").shape[1] == fit.settings.draws + 10
        assert set(longer.forms().index) == set(fit.forms().index)
        assert len(each.checks()) >= 7 and len(each.clusters()) == each.experiment.n_units
