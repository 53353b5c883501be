"""The terms that other pages link to."""

TERMS = {
    "Interference": "One unit's treatment changes another unit's outcome.",
    "Degree of interference": (
        "DoI for short: all that a unit receives from the others, as one unknown number *G* with a "
        "distribution."
    ),
    "Exposure map": (
        "A fixed rule, such as the share of treated neighbours, assumed to say exactly what a unit receives."
    ),
    "μ": (
        "The mean of a unit's DoI: a formula in the others' treatments, whose coefficients γ differ "
        "between clusters."
    ),
    "Assignment": "One list of who is treated.",
    "Allocation": (
        "A rule for drawing an assignment, such as a coin toss for each unit. The experiment's own is its "
        "*design*."
    ),
    "A-CATE": "The average direct effect, with the others held at one assignment.",
    "A-CASE": (
        "The average spillover of one assignment against another, with each unit's own treatment held fixed."
    ),
    "E-ATE": "The direct effect: A-CATE, averaged over the assignments that an allocation could draw.",
    "E-ASE": (
        "The spillover: A-CASE against nobody treated, averaged over the assignments that an allocation "
        "could draw."
    ),
    "Total effect": (
        "Being treated while the others follow the allocation, against being untreated with nobody treated."
    ),
    "Overall effect": (
        "The mean outcome under an allocation, against nobody treated. It is what a policy achieves."
    ),
    "Cluster": (
        "Units that share γ and a variance, and so respond to the others alike. They need not be neighbours."
    ),
    "Dirichlet process": "A prior over ways to group units, which leaves the number of groups to the data.",
    "α": (
        "The Dirichlet process's concentration. The larger it is, the more readily a unit opens a cluster "
        "of its own."
    ),
    "Prior": "What the model expects of a quantity before it sees the outcomes.",
    "Posterior": (
        "What it believes after seeing them. A 95% interval holds the quantity with that probability, if "
        "the model is right."
    ),
    "Chain": (
        "One run of the sampler. Each *sweep* draws every unknown again given the rest; the early "
        "*warm-up* draws are discarded."
    ),
    "R-hat": "Compares chains with each other. Up to 1.01, they agree; above 1.05, do not use the draws.",
    "ESS": (
        "Effective sample size: how many independent draws the chains are worth. A few hundred fix a mean "
        "well."
    ),
    "Support": (
        "How many observed units had exposures like those in question. Under about 30, an answer rests on "
        "the shape of μ."
    ),
    "Reweighting": (
        "Counting each stored draw by how much likelier a new prior finds it. *Pareto k* over 0.7 warns "
        "that a few draws dominate."
    ),
    "PSIS-LOO": (
        "An estimate of how well a model predicts each unit when that unit is left out. Higher is better."
    ),
    "Horvitz-Thompson and Hájek": (
        "Differences of means, weighted by the chances of treatment. Hájek's rescales the weights, and is "
        "steadier."
    ),
}
