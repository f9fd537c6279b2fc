"""The evaluator's answers. Checkpoints hold them, and each goes to a journal as soon as it is known."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wflo_mpi.arrays import Floats2, Ints
from wflo_mpi.errors import InputError
from wflo_mpi.measures.evaluator import layout_key
from wflo_mpi.store.own_files import replacing

ANSWERS = "checkpoint.answers.jsonl"


class Answer(NamedTuple):
    xy: Floats2
    kinds: Ints
    aep_gwh: float | None  # None if the call failed
    failure: str = ""

    def line(self) -> bytes:
        return json.dumps(self._asdict(), default=np.ndarray.tolist).encode() + b"\n"


class Answers(dict[bytes, Answer]):
    """By `layout_key`. Without a folder they are only remembered."""

    def __init__(self, folder: Path | None = None, require_ours: Callable[[], None] = lambda: None) -> None:
        self._path, self._require_ours = folder and folder / ANSWERS, require_ours

    def read(self, stored: bytes) -> None:
        """From a checkpoint's `lines` and any journal. Failures that it has dropped are tried again."""
        assert self._path
        answers = list(_parsed(stored, self._path))
        if self._path.exists():
            answers = [one for one in answers if not one.failure]
            answers += _parsed(self._path.read_bytes(), self._path)
        self.update((layout_key(one.xy, one.kinds), one) for one in answers)
        self.forget([])

    def add(self, answer: Answer) -> None:
        self[layout_key(answer.xy, answer.kinds)] = answer
        if self._path:
            self._require_ours()
            with self._path.open("ab") as file:
                file.write(answer.line())
                file.flush()
                os.fsync(file.fileno())

    def forget(self, keys: Iterable[bytes]) -> None:
        for key in keys:
            del self[key]
        if self._path:
            self._require_ours()
            with replacing(self._path) as partial:
                partial.write_bytes(self.lines())

    def lines(self) -> bytes:
        return b"".join(answer.line() for answer in self.values())

    def successes(self) -> dict[bytes, Answer]:
        """In an order that does not depend on which call ended first."""
        return {key: self[key] for key in sorted(self) if not self[key].failure}


def _parsed(lines: bytes, path: Path) -> Iterator[Answer]:
    for number, line in enumerate(lines.split(b"\n")[:-1], 1):  # what follows was cut short by a kill
        try:
            stored = json.loads(line)
            kinds = np.array(stored["kinds"], np.int64)
            xy = np.array(stored["xy"], np.float64).reshape(len(kinds), 2)
            yield Answer(
                xy, kinds, None if stored["failure"] else float(stored["aep_gwh"]), stored["failure"]
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: line {number} is damaged; delete that line") from error
