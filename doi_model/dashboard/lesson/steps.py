"""The lesson's words. A step is one or two ideas, each with something to touch, and then a question."""

from collections.abc import Callable
from dataclasses import dataclass

from doi_model.dashboard.lesson import fitted_parts, shocks, village_parts
from doi_model.dashboard.lesson.village import DIRECT, SPILLOVER
from doi_model.dashboard.widgets.ui import term


@dataclass(frozen=True)
class Part:
    idea: str
    draw: Callable[[], None]


@dataclass(frozen=True)
class Step:
    title: str
    parts: list[Part]
    question: str
    answer: str


# A step's place is its address, /learn?step=N, so a new step goes at the end.
STEPS = (
    Step(
        "Interference",
        [
            Part(
                f"Treat a villager, and their outcome rises by {DIRECT}. Their neighbours gain too: that is "
                f"{term('interference')}. **A villager's {term('degree of interference')}, or DoI, is one number, "
                "*G*: all that the others' treatments add to their outcome.** In this village it is "
                f"{SPILLOVER} times the share of their neighbours who are treated.",
                village_parts.degree_of_interference,
            )
        ],
        "Treat only Dev. Who gains most from it, and why?",
        f"Hana, who is not even treated: Dev is her only neighbour, so her G is {SPILLOVER}, and he gains "
        f"{DIRECT}. An untreated unit is not an unaffected one.",
    ),
    Step(
        "Two effects",
        [
            Part(
                "- **The direct effect** switches a villager's own treatment, and holds their *G* still.\n"
                "- **The spillover** holds their own treatment still, and sets their *G* against nobody treated.\n\n"
                f"Average each over the villagers, and you have {term('A-CATE')} and {term('A-CASE')}, for one "
                f"{term('assignment')}. Average again over all that coins could assign, and you have the "
                f"*expected average treatment effect*, {term('E-ATE')}, and *spillover effect*, {term('E-ASE')}.",
                village_parts.two_effects,
            )
        ],
        f"A regression on own treatment finds {DIRECT}. Why does treating everyone give {DIRECT + SPILLOVER}?",
        "Treated and untreated villagers have the same G on average, so it cancels in their difference. The "
        f"difference estimates E-ATE, and misses the other {SPILLOVER}.",
    ),
    Step(
        "A formula, μ",
        [
            Part(
                "In a real experiment you see outcomes, and never *G*. So the model says only where *G* is "
                f"likely to lie: about a formula in the neighbours' treatments, called {term('μ')}, with a slope "
                f"{term('γ')} and a spread σ that it learns from the outcomes. Do its job by hand.",
                village_parts.formula,
            ),
            Part(
                f"An {term('exposure map')} is the case with no spread and one slope: the formula is taken as "
                "exactly what everyone receives. The DoI stays unknown, so each unit's own outcome can inform "
                "it. Here are both, fitted to 800 people in eight communities, with effects of a size seen in the "
                "field.",
                fitted_parts.exposure_map,
            ),
        ],
        "The map's line is right on average. For how many units is it right?",
        "Almost none. There are two kinds of unit, and the line runs between them. The DoI finds both, "
        "and says how sure it is about each unit. The next step shows how.",
    ),
    Step(
        "Clusters",
        [
            Part(
                "Some people take more from their neighbours than others do. Those who share a slope γ and a "
                f"spread σ form a {term('cluster')}. Nobody tells the model who they are. One noisy outcome says "
                "little, so it also asks whether whole villages, communities or age groups belong together.",
                village_parts.two_clusters,
            ),
            Part(
                f"How many clusters are there? The {term('Dirichlet process')} leaves that open: break a "
                "random piece off a stick, then off the rest, for ever. Each piece is a cluster's share of the "
                f"units, and {term('α')} sets how small the pieces tend to be.",
                fitted_parts.dirichlet_process,
            ),
        ],
        "The stick has infinitely many pieces. Why do we see only a few clusters?",
        "The pieces shrink fast, so units seldom land on the late ones. The number in use grows only like "
        "α times the log of the number of units.",
    ),
    Step(
        "The sampler",
        [
            Part(
                "The sampler finds the clusters and their slopes together. It starts with the units dealt at "
                f"random into many clusters, one colour each. In each {term('chain', 'sweep')}, every unit "
                "picks a cluster that suits its outcome, clusters may split or merge, and the slopes are drawn "
                f"again. Each sweep gives one E-ASE, and the later ones make up its {term('posterior')}.",
                fitted_parts.sampler,
            )
        ],
        "Why do some units keep changing colour, however long it runs?",
        "It is not searching for one best answer. It visits each answer as often as the data support it, "
        "so a flickering unit is an uncertain one.",
    ),
    Step(
        "A wrong μ",
        [
            Part(
                "In these data one treated neighbour is enough, and more add nothing. The clusters can vary the "
                f"slope of {term('μ')}, but they cannot mend its shape.",
                fitted_parts.wrong_mu,
            )
        ],
        "A wrong form can give a narrow interval. Does that make it more trustworthy?",
        "No. An interval counts only the uncertainty that the model admits. *Auto* admits doubt about the "
        "form, and the predictive check asks whether data simulated from the fit look like the real data.",
    ),
    Step(
        "Whom to treat",
        [
            Part(
                f"With one fit, any {term('allocation')}, or rule for who is treated, can be tried. Here each "
                "treated neighbour adds the same amount, and a few units have very many neighbours. Compare "
                f"rules by their {term('overall effect')}: the gain in everyone's mean outcome.",
                fitted_parts.allocation,
            )
        ],
        "Why does the best strategy's lead vanish at a budget of 100%?",
        "Then every strategy treats everyone. Choosing well matters most when treatment is scarce, since "
        "a few hubs reach much of the network.",
    ),
    Step(
        "Shared shocks",
        [
            Part(
                f"A programme treats some people in half of {shocks.VILLAGES} villages. To find its spillover, "
                f"compare {shocks.PEOPLE} untreated people from each village, with and without it. **In truth "
                "there is none.** But a village shares its weather and its market. Such "
                f"{term('shared shocks')} lift or sink all its people together, just as a spillover would.",
                fitted_parts.shared_shocks,
            )
        ],
        "Would surveying ten times as many people in each village mend the narrow interval?",
        "No, it would be fooled more often. The interval shrinks, while each village's luck stays as large. "
        "Only more villages help. So a fit gives every group a shock of its own (`errors_by`), and widens its "
        "intervals by as much as the groups are seen to share.",
    ),
)
