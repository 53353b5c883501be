import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import doi_model as doi
from doi_model.case_studies import bogota, insurance, sources, stereolithography


def test_bogota_is_the_papers_sample(real_file):
    experiment = doi.bogota(real_file(sources.BOGOTA))
    assert (experiment.n_units, experiment.units["household"].nunique(), (experiment.y == 0).sum()) == (
        2135,
        1012,
        74,
    )
    assert (experiment.y != doi.bogota(at_least=False).y).sum() == 92


def test_insurance(real_file):
    experiment = doi.insurance(real_file(sources.INSURANCE_SURVEY), real_file(sources.INSURANCE_FRIENDS))
    assert (experiment.n_units, experiment.n_ties) == (4902, 16997)
    assert abs(doi.fit(experiment, chains=2, warmup=100, draws=200).e_ate().mean - 0.152) < 0.03


def test_the_wrong_file_is_refused(real_file):
    with pytest.raises(doi.InputError, match="lacks the columns"):
        doi.bogota(real_file(sources.INSURANCE_SURVEY))


def test_the_twins_are_labelled_and_fill_the_papers_tables():
    assert bogota.twin().synthetic and insurance.twin().synthetic
    table = bogota.beside_the_paper(doi.fit(bogota.twin(), "bogota", chains=1, warmup=30, draws=30))
    assert table.shape == (12, 8) and np.isfinite(table).all(axis=None)


def test_stereolithography():
    experiment = doi.stereolithography()
    assert (experiment.n_units, round(2 * experiment.n_ties / 1e6, 1)) == (6159, 4.7)
    papers, short = (
        stereolithography.findings(
            stereolithography.round_the_circle(
                doi.fit(experiment, **vars(replace(plan, chains=2, warmup=300, draws=200, thin=2)))
            )
        )
        for plan in (stereolithography.PLAN, stereolithography.SHORT_RANGE_PLAN)
    )
    assert papers["minor_near_an_edge"] > 4 * papers["near_an_edge"]
    assert papers["error"] > 3 * short["error"]
    assert short["negligible"] == pytest.approx(short["truly_negligible"], abs=0.02)


def test_a_download_is_kept_only_if_its_hash_is_right(tmp_path):
    (tmp_path / "study.dta").write_bytes(b"data")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        source = sources.Source(
            "study.dta", f"http://127.0.0.1:{server.server_port}", hashlib.sha256(b"data").hexdigest()
        )
        with pytest.raises(doi.InputError, match="not the expected one"):
            sources.download(replace(source, sha256="0" * 64))
        with pytest.raises(doi.InputError, match="upload it"):
            sources.download(replace(source, name="absent.dta"))
        assert sources.find(source) is None
        assert sources.download(source) == sources.find(source)
        server.shutdown()
