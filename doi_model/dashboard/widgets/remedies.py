"""Remedies as a page words them.

A message is written once, for Python, the command line and the pages. What only code can say stands in brackets, with
each piece in backticks, and the sentence reads whole without it:

    List them from the lowest up (`scores=`, `--scores`).

A page puts the control that does the same in its place, found by the name that the first piece starts with.
"""

import re

MARKED = re.compile(r" \(`(?:--)?([\w.-]+)[^`]*`(?:[^`()]{1,16}`[^`]*`)*\)")
_QUESTION = "answer the question on the Data page"


def _on_data(control: str) -> str:
    return f"“{control}” on the Data page"


CONTROLS = {
    name: place
    for place, names in {
        _on_data("Codes for no answer"): ["missing"],
        _on_data("Covariates whose numbers are categories"): ["categorical"],
        _on_data("Groups that share shocks"): ["errors_by"],
        _on_data("Unit id"): ["unit_id"],
        _on_data("Value that means untreated"): ["control"],
        _on_data("Event"): ["event"],
        _on_data("Answers, from the lowest up"): ["scores"],
        _on_data("Round of the outcome"): ["round"],
        _on_data("Network"): ["sheet"],
        _on_data("Who took up the offer"): ["took_up"],
        _on_data("Directed"): ["directed"],
        _on_data("Weight"): ["weight"],
        _on_data("What holds the nodes' ids"): ["node_names"],
        _on_data("What they are"): ["geographic"],
        _on_data("Units with the same value affect each other"): ["doi.Groups"],
        _on_data("How it was randomised"): [
            "within", "eligible", "exact", "doi.Bernoulli", "doi.Stratified", "doi.FixedNumber", "doi.WholeGroups",
            "doi.TwoStage", "doi.Levels",
        ],
        _QUESTION: ["merge_spellings", "relation", "shift"],
        "“Kind of outcome” on the Fit page": ["outcome_type"],
        "“Form of μ” on the Fit page": ["mu", "adjust"],
        "“Priors” on the Fit page": ["priors"],
    }.items()
    for name in names
}  # fmt: skip


def on_a_page(text: str) -> str:
    """An option that has no control is left out, if the message gives it as code; other brackets are a user's own."""

    def swap(found: re.Match[str]) -> str:
        if found[1] in CONTROLS:
            return f" ({CONTROLS[found[1]]})"
        return "" if re.search(r"`(--|doi\.|\w+=)", found[0]) else found[0]

    return MARKED.sub(swap, text)
