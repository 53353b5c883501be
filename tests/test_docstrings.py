"""Every public name explains itself under `help`."""

import inspect
from pathlib import Path

import pytest

import doi_model as doi

PUBLIC = {name: getattr(module, name) for module in (doi, doi.mu) for name in module.__all__}


def is_explained(thing, name):
    """A dataclass without a docstring is given its signature as one, which does not count."""
    return bool(thing.__doc__) and not thing.__doc__.startswith(f"{name}(")


def unexplained_members(cls):
    """Methods and properties. One that overrides another may leave the explaining to it."""
    owners = [vars(each) for each in cls.__mro__ if each.__module__ != "builtins"]
    for name in dir(cls):
        found = [owner[name] for owner in owners if hasattr(owner.get(name), "__get__")]
        if found and not name.startswith("_") and not any(each.__doc__ for each in found):
            yield f"{cls.__name__}.{name}"


def test_the_rule_notices_what_is_unexplained():
    class Bare:
        def method(self):
            pass

        value = property(lambda self: 1)

    assert list(unexplained_members(Bare)) == ["Bare.method", "Bare.value"] and not is_explained(Bare, "Bare")


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if not isinstance(thing, dict)])
def test_public_names(name):
    assert is_explained(PUBLIC[name], name)
    assert not inspect.isclass(PUBLIC[name]) or list(unexplained_members(PUBLIC[name])) == []


def test_what_public_calls_return():
    from doi_model.checks.reweighting import Reweighted
    from doi_model.checks.sensitivity import Sensitivity
    from doi_model.estimators.randomisation import RandomisationTest

    fit = doi.load(Path(__file__).parent / "release/fixtures/synthetic_format_1.doi")
    held = (
        fit.settings,
        fit.convergence,
        fit.experiment.network,
        fit.experiment.report,
        fit.experiment.treatment,
    )
    classes = [*map(type, held), RandomisationTest, Reweighted, Sensitivity]
    assert [cls for cls in classes if not is_explained(cls, cls.__name__)] == []
    assert [name for cls in classes for name in unexplained_members(cls)] == []
