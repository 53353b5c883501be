"""The terms that other pages link to."""

TERMS = {
    "Interference": (
        "One unit's treatment changes another unit's outcome. Most methods assume that it does not, as part of "
        "*SUTVA*, the stable unit treatment value assumption. Under *partial interference* it stays within groups."
    ),
    "Degree of interference": (
        "DoI for short: all that the others' treatments add to a unit's outcome, as one number *G*. It is "
        "never seen, so the model gives it a distribution. [The lesson](learn?step=1) works it out by hand."
    ),
    "Exposure map": (
        "A fixed rule, such as the share of treated neighbours, assumed to say exactly what a unit receives. "
        "Also called an *exposure mapping*."
    ),
    "μ": (
        "The mean of a unit's DoI: a formula in the others' treatments, whose coefficients γ differ "
        "between clusters."
    ),
    "γ": "A slope in μ: how much a unit receives for each unit of exposure. Each cluster has its own.",
    "Reach": (
        "How far a treatment travels: to a unit's neighbours only, or on to their neighbours, fading at each "
        "step. A μ that stops short misses part of the spillover."
    ),
    "Assignment": "One list of who is treated.",
    "Allocation": (
        "A rule for drawing an assignment, such as a coin toss for each unit. The experiment's own is its "
        "*design*."
    ),
    "Saturation": (
        "The share of a group that is treated. Giving groups different saturations at random is what lets a "
        "village trial tell spillover from the direct effect."
    ),
    "Cluster-randomised": (
        "Whole groups, such as villages or schools, are treated or not. Here they are called *groups*, since a "
        "*cluster* is a kind of unit."
    ),
    "Block": (
        "Units or groups within which the draw was made; also called a *stratum*. A matched pair is a block of two."
    ),
    "Intention to treat": (
        "The effect of being offered a treatment, whether or not one takes it. It is what the randomisation gives."
    ),
    "Regression": (
        "Least squares of the outcome on own treatment, an exposure and the controls that the design calls for: "
        "what most papers print. It stands beside the model's estimate, so that you can see what the model adds."
    ),
    "Cluster-robust": (
        "Standard errors that let the units of a group be correlated in any way. They need a fair number of groups."
    ),
    "Fixed effect": "A level of its own for each block or category, so that only comparisons within it count.",
    "A-CATE": "The average direct effect, with the others held at one assignment.",
    "A-CASE": (
        "The average spillover of one assignment against another, with each unit's own treatment held fixed."
    ),
    "E-ATE": (
        "Expected average treatment effect, or direct effect: A-CATE, averaged over the assignments that an "
        "allocation could draw."
    ),
    "E-ASE": (
        "Expected average spillover effect: A-CASE against nobody treated, averaged over the assignments "
        "that an allocation could draw."
    ),
    "Total effect": (
        "Being treated while the others follow the allocation, against being untreated with nobody treated. "
        "It is the direct effect and the spillover together, and all that can be learned when groups are "
        "treated whole."
    ),
    "Overall effect": (
        "The mean outcome under an allocation, against nobody treated. It is what a policy achieves."
    ),
    "Targeting": (
        "Choosing whom to treat with a limited budget, by what each unit would gain and what it would pass on."
    ),
    "Shared shocks": (
        "Luck that a group has in common, such as a village's weather. It looks like spillover, and an "
        "interval that ignores it is too narrow. [The lesson](learn?step=8) shows by how much."
    ),
    "Intraclass correlation": (
        "The share of the outcome's variance that a group has in common. The larger it is, the less each further "
        "member of a group tells you."
    ),
    "Outcome family": (
        "The kind of number that an outcome is: a measurement, yes or no, a count, an amount with zeros, or an "
        "ordered answer. It decides how noise is modelled. Effects are always changes in the outcome's own mean."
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
        "What it believes after seeing them. A 95% *credible interval* holds the quantity with that "
        "probability, if the model is right."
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
    "Power": (
        "The chance that an experiment's 95% interval leaves out zero, if the effect has the size that you "
        "assume. Plans usually aim for 80%."
    ),
    "Minimum detectable effect": "The smallest effect that an experiment would find with a power of 80%.",
    "Design-based estimate": (
        "An estimate that rests on the randomisation alone, with no model of the outcome. It is less precise "
        "than the fit, and a check on it."
    ),
    "Horvitz-Thompson and Hájek": (
        "Differences of means, weighted by the chances of treatment. Hájek's rescales the weights, and is "
        "steadier."
    ),
}
