"""Which saved runs are of one experiment's several outcomes."""

from doi_model.base.cached import once_each
from doi_model.base.errors import InputError
from doi_model.dashboard import origin
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.saved_runs.store import Card


@once_each
def _is_of_same_study(job: Job, run_id: str) -> bool:
    try:
        other = REGISTRY.get(job.store, run_id)
    except InputError:
        return False
    return origin.same_study(job.run.model.experiment, other.run.model.experiment)


def cards(job: Job) -> list[Card]:
    """This run and, for each other outcome of its data, the latest with its settings, else the latest whole."""
    own = job.card
    found = {own.outcome: own}
    for card in sorted(REGISTRY.cards(job.store), key=lambda card: (card.model != own.model, -card.number)):
        if (
            card.outcome not in found
            and (card.study, card.data) == (own.study or None, own.data)
            and (card.model == own.model or card.state == "finished" or card.is_under_way)
            and _is_of_same_study(job, card.id)
        ):
            found[card.outcome] = card
    return sorted(found.values(), key=lambda card: card.number)


def jobs(job: Job) -> list[Job]:
    """Those of `cards` that have its settings."""
    return [REGISTRY.get(job.store, card.id) for card in cards(job) if card.model == job.card.model]
