"""One screen: what the effects are, whether to believe them, and what to do."""

from functools import partial

import streamlit as st

from doi_model.base.wording import counted
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms, live, verdicts
from doi_model.dashboard.views.effects import details
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import results as plots
from doi_model.posterior import learned, strategies
from doi_model.results import explanation
from doi_model.results.sentences import in_words, percent_sentence, sentence
from doi_model.results.table import Result, leads

_MARKS = {
    "pass": ":green[:material/check_circle:]",
    "note": ":blue[:material/info:]",
    "warning": ":orange[:material/warning:]",
}
_FINDINGS = {
    ("convergence", "pass"): "The chains agree.",
    ("convergence", "note"): "The run could be longer.",
    ("design", "pass"): "The design alone agrees with the model.",
    ("design", "note"): "The design alone has no answer here.",
}


def _cards(shown: list[Result], is_final: bool) -> None:
    """Each names the step that parts it from the regression, if one does."""
    for lead, place in ui.grid(
        shown, 2 if len(shown) == 4 else min(len(shown), 3), border=True, gap="xsmall"
    ):
        name = f" ({ui.term(lead.model.name)})" * (lead.of.label != lead.of.title)
        size = in_words(lead.of.experiment, lead.model.mean, lead.model.sd)
        with place.container(gap=None):
            st.markdown(
                f"**{ui.plain(lead.of.title)}**{name}: **:primary[{ui.plain(size)}]**  \n{ui.plain(sentence(lead))}"
            )
            if is_final and (why := session.once(lead, "difference", partial(explanation.difference, lead))):
                st.caption(ui.plain(why))


def forest(fit: Fit, arm: str | None = None) -> None:
    """Of one arm, or of all."""
    shown = [each for each in explanation.explainable(fit) if arm is None or arms.of_the_arm([each])]
    chart(session.once(fit, ("forest", arm), lambda: plots.side_by_side(shown)), "effects")


def _beside_the_regression(shown: list[Result]) -> list[tuple[str, str]]:
    gaps = [abs(each.model.mean - plain.mean) > plain.sd for each in shown if (plain := each.of.regression)]
    if any(gaps):
        return [("note", "The regression differs by over one SE.")]
    return [("pass", "The regression gives much the same.")] * bool(gaps)


def _belief(fit: Fit, shown: list[Result]) -> None:
    checks, failed = fit.checks(), verdicts.failed(fit)
    count = f"{len(failed) or 'None'} of the {len(checks)} checks failed{': see above' * bool(failed)}."
    lines = [("warning" if failed else "pass", count)]
    lines += [
        (check.verdict, words) for check in checks if (words := _FINDINGS.get((check.key, check.verdict)))
    ] + _beside_the_regression(shown)
    answer = "Not as it stands." * bool(failed)
    st.markdown(
        f"**Can you believe it?** {answer}  \n"
        + "  \n".join(f"{_MARKS[mark]} {words}" for mark, words in lines)
    )
    ui.link("checks", "See the checks")


def _what_to_do(fit: Fit) -> None:
    if fit.experiment._is_whole:
        st.markdown(
            "**What next?**  \nThis trial speaks for treating whole groups. To learn whether treating a part of each "
            "would do, vary the share treated."
        )
        ui.link("plan", "Plan such a trial")
        return
    arm = arms.chosen(fit.experiment)
    found = session.once(fit, ("scaling up", arm), lambda: strategies.scaling_up(fit, arm))
    st.markdown(f"**What next?**  \n{ui.plain(found)}")
    if fit.experiment.treatment.kind == "binary":
        ui.link("target", "Choose whom to treat")


def _context(fit: Fit) -> None:
    """What helps to read the effects."""
    beside = session.once(fit, "context", lambda: (percent_sentence(fit), learned.shared_sentence(fit)))
    notes = [*filter(None, beside), *(note for note in fit.notes if note not in details.notes_on_mu(fit))]
    if notes:
        with st.expander(f"{counted(len(notes), 'note')} on these estimates"):
            ui.notes(notes)


def show(fit: Fit) -> None:
    is_final, shown = not live.is_provisional(fit), arms.of_the_arm(leads(fit))
    _cards(shown, is_final)
    picture, words = st.columns([13, 7])
    with picture:
        forest(fit, arms.chosen(fit.experiment))
        st.caption(
            f"The {ui.term('regression')} is least squares with robust errors. The design alone is the adjusted "
            f"{ui.term('Horvitz-Thompson and Hájek', 'Hájek')} estimate, which has no model of the outcome. "
            + ui.plain(fit.experiment.outcome_coding)
        )
    if not is_final:
        words.info("The checks come when the run ends.")
        return
    with words:
        with st.container(border=True, gap="xsmall"):
            _belief(fit, shown)
        with st.container(border=True, gap="xsmall"), ui.messages():
            _what_to_do(fit)
    _context(fit)
