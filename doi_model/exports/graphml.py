"""The graph with its clusters, as GraphML. The ties are streamed, since one large group has millions."""

import io
from collections.abc import Iterator
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.graphs import nx
from doi_model.experiment.experiment import Experiment
from doi_model.posterior.posterior import Posterior

_MOST_TIES = 5_000_000
_TIES_AT_ONCE = 50_000
_WEIGHT_KEY = b'<key id="weight" for="edge" attr.name="weight" attr.type="double" />\n  '


def check(experiment: Experiment) -> None:
    remedy = "Export the unit table, and join it to your own ties."
    limits.check_count(experiment.n_ties, _MOST_TIES, "ties for GraphML", remedy)


def _without_ties(fit: Posterior, ids: list[str]) -> bytes:
    experiment = fit.experiment
    graph = (nx.DiGraph if experiment.network.directed else nx.Graph)(
        name=experiment.title, synthetic=experiment.synthetic, outcome=experiment.outcome_label
    )
    table = fit.clusters().assign(
        treatment=[experiment.treatment.label(value) for value in experiment.treatment.values],
        outcome=experiment.y,
    )
    for unit, row in zip(ids, table.to_dict("records"), strict=True):
        graph.add_node(unit, **{key: value for key, value in row.items() if not pd.isna(value)})
    nx.write_graphml_xml(graph, content := io.BytesIO())
    return content.getvalue().replace(b"<key ", _WEIGHT_KEY + b"<key ", 1)


def parts(fit: Posterior) -> Iterator[bytes]:
    check(fit.experiment)
    ids = list(columns.id_texts(fit.experiment.shown_ids))
    head, end, tail = _without_ties(fit, ids).rpartition(b"</graph>")
    yield head
    quoted, pairs = np.array([quoteattr(unit) for unit in ids], dtype=object), fit.experiment.network.pairs()
    for start in range(0, pairs.nnz, _TIES_AT_ONCE):
        some = slice(start, start + _TIES_AT_ONCE)
        ties = zip(quoted[pairs.row[some]], quoted[pairs.col[some]], pairs.data[some].tolist(), strict=True)
        yield "".join(
            f'<edge source={source} target={target}><data key="weight">{weight}</data></edge>\n'
            for source, target, weight in ties
        ).encode()
    yield end + tail
