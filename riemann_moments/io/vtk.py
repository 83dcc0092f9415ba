"""Exports a run as VTK image files, with the index that makes them a time series in ParaView."""

import os
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from ..backend.parallel.ranks import Ranks
from ..mesh.box import Box
from .dataset import box_of
from .files import whole_file
from .reader import open_run

ROLES = {"rho": "Scalars", "deposit": "Scalars", "velocity": "Vectors", "nn": "Tensors"}


class Lattice(NamedTuple):
    """The cells of an image along x, y and z. An axis without cells is flat."""

    cells: list[int]
    origin: list[float]
    spacing: list[float]


def export(outdir: str | os.PathLike[str], target: Path) -> Path:
    """Write run.pvd and one .vti file for each frame. Returns the path of the first.

    A deposit gets a series of its own, deposit.pvd, of flat images that lie where it gathers.
    """
    run = open_run(outdir)
    target.mkdir(parents=True, exist_ok=True)
    lattice = _lattice_of(box_of(run))
    has_floor = "deposit" in run and "z" in run.dims
    for number, t in enumerate(run.time.values):
        frame = run.isel(time=number)
        _write_image(target / f"frame{number:04d}.vti", t, lattice, _cell_arrays(frame))
        if has_floor:
            floor = _floor_of(lattice, rods_rise=run.attrs.get("settling", 1) < 0)
            deposit = {"deposit": frame.deposit.values[None]}
            _write_image(target / f"deposit{number:04d}.vti", t, floor, deposit)
    _write_index(target / "run.pvd", "frame", run.time.values)
    if has_floor:
        _write_index(target / "deposit.pvd", "deposit", run.time.values)
    return target / "run.pvd"


def _lattice_of(box: Box) -> Lattice:
    lattice = Lattice([0, 0, 0], [0, 0, 0], [1, 1, 1])
    for axis, space_axis in enumerate(box.space_axes):
        lattice.cells[space_axis] = box.cells[axis]
        lattice.origin[space_axis] = box.lower[axis]
        lattice.spacing[space_axis] = box.delta[axis]
    return lattice


def _floor_of(lattice: Lattice, rods_rise: bool) -> Lattice:
    height = lattice.origin[2] + (lattice.cells[2] * lattice.spacing[2] if rods_rise else 0)
    return Lattice([*lattice.cells[:2], 0], [*lattice.origin[:2], height], lattice.spacing)


def _cell_arrays(frame: xr.Dataset) -> dict[str, np.ndarray]:
    """Those that the frame has, each indexed [component, x, y, z]."""
    box = box_of(frame)
    has_velocity = all(name in frame for name in box.velocity_names)
    scalars = ["rho", "order", "indicator", *([] if has_velocity else box.velocity_names)]
    arrays = {name: frame[name].values[None] for name in scalars if name in frame}
    if has_velocity:  # the components that the box lacks are zero
        arrays["velocity"] = np.array([frame.get(name, np.zeros(box.cells)) for name in "uvw"])
    for name in ("nn", "moments"):
        if name in frame:
            arrays[name] = frame[name].values.reshape(-1, *box.cells)
    return arrays


def _write_index(path: Path, stem: str, times: np.ndarray) -> None:
    index = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    series = ElementTree.SubElement(index, "Collection")
    for number, t in enumerate(times):
        name = f"{stem}{number:04d}.vti"
        ElementTree.SubElement(series, "DataSet", timestep=repr(float(t)), file=name)
    ElementTree.ElementTree(index).write(path, "utf-8", xml_declaration=True)


def _write_image(path: Path, t: float, lattice: Lattice, arrays: dict[str, np.ndarray]) -> None:
    extent = " ".join(f"0 {n}" for n in lattice.cells)
    origin, spacing = " ".join(map(str, lattice.origin)), " ".join(map(str, lattice.spacing))
    roles = " ".join(f'{ROLES[name]}="{name}"' for name in arrays if name in ROLES)
    lines = [
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">',
        '<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">',
        f"{float(t)!r}</DataArray></FieldData>",
        f'<Piece Extent="{extent}"><CellData {roles}>',
    ]
    offset = 0
    for name, values in arrays.items():
        lines.append(
            f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{len(values)}" '
            f'format="appended" offset="{offset}"/>'
        )
        offset += 8 + 8 * values.size
    lines += ["</CellData></Piece></ImageData>", '<AppendedData encoding="raw">', "_"]
    with whole_file(path, Ranks()) as file:
        assert file
        file.write("\n".join(lines).encode())
        for values in arrays.values():
            file.write((8 * values.size).to_bytes(8, "little"))
            file.write(np.ascontiguousarray(values.T, "<f8").data)
        file.write(b"\n</AppendedData></VTKFile>\n")
