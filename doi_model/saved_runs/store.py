"""A folder of saved runs. Each has a small card beside it, so that listing opens no run."""

import hashlib
import io
import json
import re
import secrets
import threading
import zipfile
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path

from doi_model.base import atomic
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.inference.run import Run
from doi_model.model.priors import PRESETS
from doi_model.mu.named import name_of
from doi_model.saved_runs import archive

SYNTHETIC = " (synthetic)"
LONGEST_NAME = 120
_NAME = "name.txt"
_ID = re.compile(r"[\w-]{1,80}", re.ASCII)
_last_numbers: dict[Path, int] = {}  # a queued run has a number before it has a file
_numbering = threading.Lock()


@dataclass(frozen=True)
class Card:
    """`number` never changes. Runs whose `study` differs are not of one experiment, whatever their outcomes.

    `made` is a line on the data and the settings, of which `content` and `model` are fingerprints.
    """

    id: str
    name: str
    started: str
    data: str = ""
    done: int = 0
    length: int = 0
    state: str = "stopped"
    number: int = 0
    outcome: str = ""
    study: str = ""
    made: str = ""
    content: str = ""
    model: str = ""
    is_renamed: bool = False

    @classmethod
    def new(cls, run: Run, store: "RunStore | None" = None) -> "Card":
        """Named by its outcome, and numbered after the runs in `store`."""
        experiment = run.model.experiment
        data = experiment.title + SYNTHETIC * experiment.synthetic
        priors = run.model.given_priors
        preset = next((name.replace("_", " ") for name, each in PRESETS.items() if each == priors), "own")
        return cls(
            secrets.token_hex(6),
            f"{experiment.outcome_name} in {data}, μ: {name_of(run.model.given_mu)}"
            + f", {preset} priors" * (preset != "auto"),
            datetime.now().isoformat(" ", "seconds"),
            data,
            number=store.next_number() if store else 0,
            outcome=experiment.outcome_name,
            study=_fingerprint(experiment),
        )

    @property
    def label(self) -> str:
        """A run from before runs had numbers is told apart by when it started."""
        return f"{self.number}. {self.name}" if self.number else f"{self.name} ({self.started})"

    @property
    def is_under_way(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def short(self) -> str:
        """Its number, and a name only if the user gave one."""
        if not self.number:
            return f"Run of {self.started}"
        return f"Run {self.number}" + f", '{self.name}'" * self.is_renamed

    @property
    def stem(self) -> str:
        """For the names of its files."""
        return f"run{self.number or self.id} {self.name if self.is_renamed else self.outcome}"


def _fingerprint(experiment: Experiment) -> str:
    given = experiment.treatment.values.tobytes() + experiment.network.degree.tobytes()
    return hashlib.sha256(given).hexdigest()[:16]


def exported(card: Card, run: Run) -> bytes:
    """A run's file, with its name inside."""
    archive.write(run, content := io.BytesIO())
    with zipfile.ZipFile(content, "a") as members:
        members.writestr(_NAME, card.name)
    return content.getvalue()


def imported(content: bytes, file_name: str) -> tuple[Run, str]:
    """With the name that it was exported under, if any."""
    source = io.BytesIO(content)
    source.name = file_name
    run = archive.load(source)
    with suppress(KeyError, zipfile.BadZipFile, zlib.error), zipfile.ZipFile(source) as members:
        return run, members.open(_NAME).read(4 * LONGEST_NAME).decode(errors="replace")[:LONGEST_NAME]
    return run, ""


@dataclass(frozen=True)
class RunStore:
    folder: Path

    def next_number(self) -> int:
        """One more than any run here has."""
        with _numbering:
            taken = [_last_numbers.get(self.folder, 0), *(card.number for card in self.cards())]
            _last_numbers[self.folder] = max(taken) + 1
            return _last_numbers[self.folder]

    def _path(self, run_id: str, suffix: str) -> Path:
        if not _ID.fullmatch(run_id):
            raise InputError("There is no such run. Choose one on the Runs page.")
        return self.folder / f"{run_id}{suffix}"

    def save(self, card: Card, run: Run) -> None:
        with suppress(OSError):  # saving then says what is wrong
            self.folder.mkdir(parents=True, exist_ok=True)
        archive.save(run, self._path(card.id, ".doi"))
        self.write_card(replace(card, done=run.done, length=run.settings.length))

    def write_card(self, card: Card) -> None:
        atomic.write(self._path(card.id, ".json"), json.dumps(asdict(card)))

    def card(self, run_id: str) -> Card:
        """A run whose card is lost is still listed, under its file's name."""
        path = self._path(run_id, ".doi")
        if not path.is_file():
            raise InputError(
                "There is no such run here: it was deleted, or belongs to someone else. Choose one on the "
                "Runs page."
            )
        try:
            return Card(
                **json.loads(self._path(run_id, ".json").read_text(encoding="utf-8")) | {"id": run_id}
            )
        except (OSError, ValueError, TypeError):
            return Card(
                run_id, run_id, datetime.fromtimestamp(path.stat().st_mtime).isoformat(" ", "seconds")
            )

    def cards(self) -> list[Card]:
        return [self.card(path.stem) for path in self.folder.glob("*.doi") if _ID.fullmatch(path.stem)]

    def load(self, run_id: str) -> Run:
        return archive.load(self._path(run_id, ".doi"))

    def delete(self, run_id: str) -> None:
        for suffix in (".doi", ".json"):
            self._path(run_id, suffix).unlink(missing_ok=True)
