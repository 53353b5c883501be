"""Our own parsers, on generated files: what was written is read back, and damage is only ever an InputError."""

import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import Phase, given, settings
from hypothesis import strategies as some

import doi_model as doi
from doi_model.readers.file import File

# Shrinking a failure takes minutes, so it is shown as it was found.
seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
N = 12
IDS = list(range(1, N + 1))
pairs = some.sets(
    some.tuples(some.integers(1, N), some.integers(1, N)).filter(lambda pair: pair[0] != pair[1]),
    min_size=8,
    max_size=30,
)
names = some.text("abcXYZéñ ,;'\"|", min_size=1, max_size=8).map(lambda text: f"p{text}q")


def arcs(name, text, **options):
    ties = doi.read_network(File(name, text.encode()), IDS, **options)
    found = {
        (int(a), int(b)) for a, b in ties.table[[ties.source or "source", ties.target or "target"]].to_numpy()
    }
    return found if ties.directed else found | {(b, a) for a, b in found}


def layouts(ties):
    edges = "\n".join(f"{a} {b}" for a, b in sorted(ties))
    friends = {unit: " ".join(str(b) for a, b in sorted(ties) if a == unit) for unit in IDS}
    lists = "\n".join(f"{unit} {named}" for unit, named in friends.items())
    rows = [" ".join(str(int((a, b) in ties)) for b in IDS) for a in IDS]
    matrix, heads = "\n".join(rows), " ".join(map(str, IDS))
    labelled = "\n".join(f"{unit} {row}" for unit, row in zip(IDS, rows, strict=True))
    return {
        "arcs.net": f"*Vertices {N}\n*Arcs\n{edges}",
        "lists.net": f"% a comment\n*vertices {N}\n*arcslist\n{lists}",
        "matrix.net": f"*Vertices {N}\n*Matrix\n{matrix}",
        "edges.dl": f"dl n={N} format=edgelist1\ndata:\n{edges}",
        "lists.dl": f"DL N = {N}, FORMAT = NL1\nLABELS EMBEDDED\nDATA:\n{lists}",
        "matrix.dl": f"dl n={N}\nlabels:\n{heads.replace(' ', ',')}\ndata:\n{matrix}",
        "embedded.dl": f"dl n={N} format=fullmatrix labels embedded\ndata:\n{heads}\n{labelled}",
        "matrix.txt": f"id {heads}\n{labelled}",
        "bare.txt": matrix,
        "gephi.csv": "Source,Target,Type\n" + "\n".join(f"{a},{b},Directed" for a, b in ties),
        "cells.csv": "id,friends\n"
        + "\n".join(f'{unit},"[{named.replace(" ", "; ")}]"' for unit, named in friends.items()),
    }


@settings(seeded, max_examples=12)
@given(pairs)
def test_ties_are_read_back_from_every_layout(ties):
    for name, text in layouts(ties).items():
        assert arcs(name, text) == ties, name


@seeded
@given(pairs, some.booleans())
def test_half_matrices_are_mutual(ties, has_diagonal):
    ties |= {(b, a) for a, b in ties}
    cells = " ".join(str(int((a, b) in ties)) for a in IDS for b in range(1, a + has_diagonal))
    diagonal = "present" if has_diagonal else "absent"
    assert arcs("t.dl", f"dl n={N} format=lowerhalf diagonal={diagonal}\ndata:\n{cells}") == ties


@seeded
@given(
    some.lists(some.tuples(names, some.integers(-(10**9), 10**9)), min_size=3, max_size=12),
    some.sampled_from(",;\t|"),
    some.sampled_from([(".", ","), (",", "."), (",", " "), (".", "")]),
    some.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    some.sampled_from(["\n", "\r\n"]),
)
def test_tables_are_read_back_however_they_were_saved(rows, separator, marks, encoding, ending):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=ending)
    spelled = [f"{cents / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]}) for _, cents in rows]
    writer.writerows(
        [("id", "name", "amount"), *((row, rows[row][0], amount) for row, amount in enumerate(spelled))]
    )
    found = doi.read_units(File("t.csv", text.getvalue().encode(encoding)))
    assert list(found["name"]) == [name for name, _ in rows]
    np.testing.assert_array_equal(pd.to_numeric(found["amount"]), [cents / 100 for _, cents in rows])


@settings(seeded, max_examples=100)
@given(some.data())
def test_damaged_ties_are_read_or_refused_with_a_message(data):
    name, text = data.draw(
        some.sampled_from(list(layouts({(a, a % N + 1) for a in IDS} | {(1, 5), (2, 9)}).items()))
    )
    start = data.draw(some.integers(0, len(text)))
    stray = data.draw(some.text('\n,"*:-1 x', max_size=3))
    damaged = text[:start] + stray + text[start + data.draw(some.sampled_from([0, 1, 5, 1000])) :]
    units = pd.DataFrame({"y": np.arange(N) * 0.3, "z": [0, 1] * 6}, IDS)
    with suppress(doi.InputError):
        network = doi.read_network(File(name, damaged.encode()), IDS)
        assert doi.Experiment(units, "y", "z", network=network).n_ties <= N * N
