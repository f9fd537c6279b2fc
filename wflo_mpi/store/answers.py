"""The evaluator's answers. Each is dear, so it is on disk as soon as it is known: a line of JSON."""

import json
import os
from collections.abc import Callable, Iterable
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

    def read(self, fewest: int) -> None:
        """`fewest` is how many the checkpoint has counted."""
        assert self._path
        # What follows the last line's end was cut short by a kill.
        lines = self._path.read_bytes().split(b"\n")[:-1] if self._path.exists() else []
        for number, line in enumerate(lines, 1):
            try:
                stored = json.loads(line)
                xy, kinds = np.array(stored["xy"], np.float64), np.array(stored["kinds"], np.int64)
                aep_gwh = None if stored["failure"] else float(stored["aep_gwh"])
                self[layout_key(xy.reshape(len(kinds), 2), kinds)] = Answer(
                    xy, kinds, aep_gwh, stored["failure"]
                )
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"{self._path}: line {number} is damaged; restore a copy") from error
        if len(self) < fewest:
            raise InputError(
                f"{self._path} holds {len(self)} of the evaluator's {fewest} answers; restore a copy, "
                "or start a new run in another folder"
            )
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
                partial.write_bytes(b"".join(answer.line() for answer in self.values()))

    def successes(self) -> dict[bytes, Answer]:
        """In an order that does not depend on which call ended first."""
        return {key: self[key] for key in sorted(self) if not self[key].failure}
