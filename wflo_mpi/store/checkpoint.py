"""The checkpoint format. Demes are written and read some at a time, so no rank ever holds them all.

HDF5 sees only a Python file. So it takes no file locks, and a full disk is an ordinary `OSError`.
"""

import bisect
import contextlib
import dataclasses
import functools
import hashlib
import io
import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import h5py
import numpy as np

from wflo_mpi.arrays import Floats
from wflo_mpi.config.messages import validated
from wflo_mpi.config.schema.config import Config
from wflo_mpi.errors import InputError
from wflo_mpi.farm.farm import Farm
from wflo_mpi.store import version_1, version_2
from wflo_mpi.store.farm_data import flatten, rebuild
from wflo_mpi.store.ragged import Ragged, append, append_ragged
from wflo_mpi.store.records import DEME_TABLES, FORMAT_VERSION, TABLES, Arrays, RunState, SavedIsland
from wflo_mpi.store.result import Result

if TYPE_CHECKING:
    from wflo_mpi.store.deme_states import EarlierStates

SEAL_BYTES = 512  # HDF5's user block, which holds a digest of the rest of the file
BUFFER_BYTES = 4 * 2**20
BUFFER_DEMES = 512  # a small deme's arrays take more memory than their contents


class DamagedError(Exception):
    """The bytes are not those that a run wrote."""


class _QuietFile(io.FileIO):
    """Notes a failure for later, since HDF5 cannot close a file whose writes fail."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


class Writer:
    """Takes the demes in order, and then the result. An `OSError` is raised only by `finish`."""

    def __init__(self, path: Path, config: Config) -> None:
        self._path, self._algorithms = path, [entry.algorithm for entry in config.demes]
        self._islands: list[SavedIsland] = []
        self._in_transit = [np.zeros(0)]
        self._written = self._held_bytes = 0
        self._open: tuple[_QuietFile, h5py.File] | None = None
        self._failure: OSError | None = None

    def add(self, islands: Sequence[SavedIsland], in_transit: Floats) -> None:
        self._islands += islands
        self._in_transit.append(in_transit)
        self._held_bytes += in_transit.nbytes + sum(island.nbytes for island in islands)
        if self._held_bytes >= BUFFER_BYTES or len(self._islands) >= BUFFER_DEMES:
            self._flush()

    def finish(self, result: Result, stopping: dict[str, Any], answers: bytes = b"") -> None:
        self._flush()
        if self._failure:
            raise self._failure
        with self._file() as file:
            _write_result(file, result, stopping)
            if answers:
                file["state/answers"] = np.frombuffer(answers, np.uint8)
            file.close()
        with self._path.open("r+b") as sealed:
            seal = _seal(sealed)
            sealed.seek(0)
            sealed.write(seal)

    def close(self) -> None:
        if self._open:
            with contextlib.suppress(Exception):  # after a failure, the file is of no use anyway
                self._open[1].close()
            self._open[0].close()

    @contextlib.contextmanager
    def _file(self) -> Iterator[h5py.File]:
        if self._open is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            raw = _QuietFile(self._path, "w+")
            options = {"userblock_size": SEAL_BYTES, "libver": ("v108", "v108"), "rdcc_nbytes": 0}
            self._open = raw, h5py.File(raw, "w", **options)
        raw, file = self._open
        try:
            yield file
        finally:
            if raw.failure:
                raise raw.failure

    def _flush(self) -> None:
        islands, in_transit, first = self._islands, np.concatenate(self._in_transit), self._written
        self._islands, self._in_transit, self._held_bytes = [], [np.zeros(0)], 0
        self._written += len(islands)
        if self._failure:
            return
        try:
            with self._file() as file:
                append(file, "state/in_transit", in_transit)
                for name in DEME_TABLES if islands else ():
                    append(file, name, np.concatenate([getattr(island, name) for island in islands]))
                self._append_states(file, islands, first)
        except OSError as error:
            self._failure = error

    def _append_states(self, file: h5py.File, islands: list[SavedIsland], first: int) -> None:
        shared: dict[tuple[str, str], dict[int, np.ndarray]] = defaultdict(dict)
        for index, island in enumerate(islands, first):
            algorithm = self._algorithms[index % len(self._algorithms)]
            for folder, arrays in ((f"demes/{algorithm}", island.deme), ("islands", island.island)):
                for name, array in arrays.items():
                    shared[folder, name][index] = np.asarray(array)
        for (folder, name), arrays_by_deme in shared.items():
            if (group := file.get(f"state/{folder}/{name}")) is None:
                group = file.create_group(f"state/{folder}/{name}")
                group.attrs["name"] = name
            append(group, "demes", np.array(list(arrays_by_deme), np.int64))
            append_ragged(group, list(arrays_by_deme.values()))


def _write_result(file: h5py.File, result: Result, stopping: dict[str, Any]) -> None:
    documents = {
        "config": result.config.model_dump(mode="json"),
        "summary": result.summary,
        "seconds": result.seconds,
        "provenance": result.provenance,
        "state/stopping": stopping,
    }
    file.attrs.update(format="wflo-mpi checkpoint", format_version=FORMAT_VERSION)
    for name, document in documents.items():
        file[name] = np.bytes_(json.dumps(document))
    write_farm(file, result.farm)
    file["front_history"] = result.front_history
    file["layout"], file["front/reference"] = result.xy, result._reference
    append_ragged(file.create_group("front/layouts"), result._front_layouts)
    if result._names:
        file["layout_names"] = np.bytes_(json.dumps(result._names))
    if result._modes:
        file["layout_modes"] = np.bytes_(json.dumps(result._modes))
    if result.farm.type_names:
        file["layout_types"] = result.kinds
        append_ragged(file.create_group("front/types"), result._front_kinds)


def write_farm(file: h5py.File, farm: Farm) -> None:
    outline, arrays = flatten(farm)
    file["farm/outline"] = np.bytes_(json.dumps(outline))
    for path, array in arrays.items():
        file[f"farm/{path}"] = array


def read_farm(file: h5py.File) -> Farm:
    return rebuild(json.loads(file["farm/outline"][()]), file["farm"])


class StoredRun:
    """An open checkpoint. Its `result` lacks the rows of the demes' tables, which `whole_result` has."""

    def __init__(self, path: Path) -> None:
        with contextlib.ExitStack() as stack:
            raw = stack.enter_context(path.open("rb"))
            try:
                self._file = stack.enter_context(h5py.File(raw, "r", rdcc_nbytes=0))
                self.version = int(self._file.attrs["format_version"])
            except Exception as error:  # h5py has no one class for a broken file
                raise DamagedError("it is cut short, or no checkpoint") from error
            # The version comes first, since a later format may be sealed in another way.
            if self.version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: the checkpoint's format version is {self.version}, and this wflo-mpi reads up "
                    f"to {FORMAT_VERSION}. Upgrade wflo-mpi"
                )
            if os.pread(raw.fileno(), SEAL_BYTES, 0) != _seal(raw):
                raise DamagedError("its checksum does not match")
            self.stat, self.result = os.fstat(raw.fileno()), self._result(path)
            self.stopping = self._document("state/stopping")
            self.close = stack.pop_all().close

    def _document(self, name: str) -> Any:
        return json.loads(self._file[name][()])

    def _result(self, path: Path) -> Result:
        file, document = self._file, self._document
        config, provenance = document("config"), document("provenance")
        if self.version < 3:
            config, provenance = version_2.config(config), version_2.provenance(provenance, self.version)
        return Result(
            summary=document("summary"),
            xy=file["layout"][...],
            config=validated(Config, config, str(path)),
            farm=read_farm(file),
            seconds=document("seconds"),
            provenance=provenance,
            folder=path.parent,
            _front_layouts=Ragged(file["front/layouts"]).whole(),
            _kinds=file["layout_types"][...] if "layout_types" in file else None,
            _names=document("layout_names") if "layout_names" in file else None,
            _modes=document("layout_modes") if "layout_modes" in file else None,
            _front_kinds=Ragged(file["front/types"]).whole() if "front/types" in file else (),
            _reference=file["front/reference"][...],
            front_history=file["front_history"][...],
            **{name: np.zeros(0, TABLES[name]) for name in DEME_TABLES},
        )

    def whole_result(self) -> Result:
        return dataclasses.replace(self.result, **{name: self._rows(name, 0, None) for name in DEME_TABLES})

    def whole_state(self) -> RunState:
        islands = list(self.islands())
        demes, places = [one.deme for one in islands], [one.island for one in islands]
        return RunState(demes, places, self.in_transit(), self.stopping)

    def answers(self) -> bytes:
        return self._file["state/answers"][...].tobytes() if "state/answers" in self._file else b""

    def in_transit(self) -> Floats:
        message = self._file["state/in_transit"][...]
        if self.version == 1:
            message = version_1.in_transit(message)
        return self._earlier_states.in_transit(message) if self.version < 3 else message

    @functools.cached_property
    def _earlier_states(self) -> "EarlierStates":
        from wflo_mpi.store.deme_states import EarlierStates  # which loads the search

        return EarlierStates(self.result)

    def islands(self) -> Iterator[SavedIsland]:
        demes = self.result.summary["demes"]
        step = min(max(BUFFER_BYTES * demes // self.stat.st_size, 1), BUFFER_DEMES)
        states = [_States(self._file["state"][name]) for name in ("demes", "islands")]
        for first in range(0, demes, step):
            some = range(first, min(first + step, demes))
            parts = [*(one.read(some) for one in states), *(self._split(name, some) for name in DEME_TABLES)]
            for index, (deme, *rest) in zip(some, zip(*parts, strict=True), strict=True):
                if self.version < 3:
                    deme = self._earlier_states.deme(index, deme)
                yield SavedIsland(deme, *rest)

    def _rows(self, table: str, first: int, stop: int | None) -> Any:
        rows = self._file[table][first:stop]
        return version_1.history(rows) if (self.version, table) == (1, "history") else rows

    def _split(self, table: str, demes: range) -> list[Any]:
        owner, dataset = DEME_TABLES[table], self._file[table]
        ends = (
            bisect.bisect_left(dataset, end, key=lambda row: row[owner]) for end in (demes[0], demes.stop)
        )
        rows = self._rows(table, *ends)
        return np.split(rows, np.searchsorted(rows[owner], demes[1:]))


class _States:
    """The named arrays of each deme, in a group under `state`."""

    def __init__(self, group: h5py.Group) -> None:
        self._shared: list[tuple[str, np.ndarray, Ragged]] = []
        group.visititems(self._note)

    def _note(self, _: str, item: Any) -> None:
        if (name := item.attrs.get("name")) is not None:
            self._shared.append((name, item["demes"][...], Ragged(item)))

    def read(self, demes: range) -> list[Arrays]:
        states: list[Arrays] = [{} for _ in demes]
        for name, owners, arrays in self._shared:
            first, stop = np.searchsorted(owners, [demes.start, demes.stop])
            for index, array in zip(owners[first:stop], arrays.read(first, stop), strict=True):
                states[index - demes.start][name] = array
        return states


def _seal(file: BinaryIO) -> bytes:
    digest = hashlib.sha256()
    file.seek(SEAL_BYTES)
    while block := file.read(2**20):
        digest.update(block)
    return f"wflo-mpi checkpoint, sha256 {digest.hexdigest()}\n".encode().ljust(SEAL_BYTES, b"\0")
