"""Writes the files of one frame, in an order that a kill at any moment cannot harm."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from ..errors import SolverError
from ..mesh.restartable import SavedArray
from . import clawframes, netcdf
from .files import whole_file
from .folder import MOST_FRAMES, Folder
from .snapshot import Snapshot
from .variables import DEFAULT_FIELDS, STATE_FIELDS


@dataclass
class Frame:
    """A state to write, with the arrays and the record that a restart needs. All ranks write."""

    snapshot: Snapshot
    restart: dict[str, SavedArray]
    record: dict[str, Any]

    def write(
        self,
        folder: Folder,
        number: int,
        with_netcdf: bool,
        claw_format: str,
        fields: tuple[str, ...] | None,
    ) -> None:
        if number > MOST_FRAMES:
            raise SolverError(f"{folder.name} is full: frames are numbered up to {MOST_FRAMES}")
        snapshot, grid = self.snapshot, self.snapshot.grid
        q, aux = ([], []) if claw_format == "none" else snapshot.clawpack_fields()

        def write_clawpack() -> None:
            if aux:
                clawframes.write_frame(folder.path, number, grid, snapshot.t, q, aux, claw_format)

        if not with_netcdf:
            write_clawpack()
        elif fields:
            # The whole state comes first, since the others can be written again from it.
            self._write_latest_state(folder, number)
            write_clawpack()
            self._write_chosen_fields(folder, number, fields)
        else:
            # With a core to spare, both kinds are written at once. The NetCDF file is named last
            # either way: once it exists, the frame is whole.
            at_once = grid.threads > 1 and grid.ranks.size == 1
            with ThreadPoolExecutor(1) as pool:
                finish = pool.submit(write_clawpack).result if at_once else write_clawpack
                with whole_file(folder.frame(number), grid.ranks) as file:
                    record = self.record | {"next_frame": number + 1}
                    netcdf.write_frame(file, snapshot, DEFAULT_FIELDS, self.restart, record)
                    finish()
        with grid.ranks.together():
            if grid.ranks.rank == 0:
                folder.remove_checkpoints(number, keep_latest=bool(fields))

    def write_checkpoint(self, folder: Folder, next_frame: int) -> None:
        """The state of a run that was stopped between two frames."""
        snapshot, record = self.snapshot, self.record | {"next_frame": next_frame}
        with whole_file(folder.checkpoint, snapshot.grid.ranks) as file:
            netcdf.write_frame(file, snapshot, DEFAULT_FIELDS, self.restart, record)

    def _write_latest_state(self, folder: Folder, number: int) -> None:
        snapshot, record = self.snapshot, self.record | {"next_frame": number + 1}
        with whole_file(folder.latest, snapshot.grid.ranks) as file:
            netcdf.write_frame(file, snapshot, STATE_FIELDS, self.restart, record, compress=True)

    def _write_chosen_fields(self, folder: Folder, number: int, names: tuple[str, ...]) -> None:
        snapshot = self.snapshot
        record = self.record | {"next_frame": number + 1}
        del record["memory"]
        with whole_file(folder.frame(number), snapshot.grid.ranks) as file:
            netcdf.write_frame(file, snapshot, names, {}, record, compress=True, single=True)
