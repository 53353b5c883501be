import importlib
import sys

import pytest

from doi_model.base import compiled


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a compiled function anew, as another process would."""
    (tmp_path / "doubling.py").write_text(
        "from doi_model.base.compiled import entry\n@entry\ndef double(x):\n    return 2 * x\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(compiled, "_CACHE_FOLDER", str(tmp_path / "cache" / "hash"))

    def load():
        sys.modules.pop("doubling", None)
        return importlib.import_module("doubling").double

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_truncated_file_is_compiled_again_and_replaced(fresh, tmp_path, suffix, share):
    fresh()(1)
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    assert fresh()(2) == 4
    again = fresh()
    assert again(3) == 6 and again.stats.cache_hits


def test_with_nowhere_to_write_there_is_no_cache_at_all(fresh, tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder is needed")
    assert fresh()(2) == 4
    assert not list(tmp_path.rglob("*.nb?"))
