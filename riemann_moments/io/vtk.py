"""Exports a run as VTK image files, with the index that makes them a time series in ParaView."""

import os
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np
import xarray as xr

from ..backend.parallel.ranks import Ranks
from ..mesh.box import Box
from ..physics.mixture import any_model_from, members
from .dataset import box_of
from .files import whole_file
from .reader import open_run

ROLES = {
    "rho": "Scalars",
    "deposit": "Scalars",
    "side_deposit": "Scalars",
    "velocity": "Vectors",
    "nn": "Tensors",
}


class Lattice(NamedTuple):
    """The cells of an image along x, y and z. An axis without cells is flat."""

    cells: list[int]
    origin: list[float]
    spacing: list[float]


def export(outdir: str | os.PathLike[str], target: Path) -> Path:
    """Write run.pvd and one .vti file for each frame. Returns the path of the first.

    A deposit gets a series of its own, such as deposit.pvd, of flat images that lie where it
    gathers. A mixture's arrays are summed, and its species follow as "rho: name" and so on.
    """
    run = open_run(outdir)
    target.mkdir(parents=True, exist_ok=True)
    lattice, deposits = _lattice_of(box_of(run)), _deposit_series(run)
    for number, t in enumerate(run.time.values):
        frame = run.isel(time=number)
        _write_image(target / f"frame{number:04d}.vti", t, lattice, _cell_arrays(frame))
        for stem, (name, wall, species) in deposits.items():
            arrays = _arrays_of(frame[name].isel(species, missing_dims="ignore"))
            _write_image(target / f"{stem}{number:04d}.vti", t, wall, arrays)
    _write_index(target / "run.pvd", "frame", run.time.values)
    for stem in deposits:
        _write_index(target / f"{stem}.pvd", stem, run.time.values)
    return target / "run.pvd"


def _lattice_of(box: Box) -> Lattice:
    lattice = Lattice([0, 0, 0], [0, 0, 0], [1, 1, 1])
    for axis, space_axis in enumerate(box.space_axes):
        lattice.cells[space_axis] = box.cells[axis]
        lattice.origin[space_axis] = box.lower[axis]
        lattice.spacing[space_axis] = box.delta[axis]
    return lattice


def _deposit_series(run: xr.Dataset) -> dict[str, tuple[str, Lattice, dict[str, list[int]]]]:
    """By the stem of its files: the variable, the wall, and the species that land on it.

    Where species go to both ends of an axis, those that rise get a series of their own.
    """
    box, series = box_of(run), {}
    rises = np.array([one.settling < 0 for one in members(any_model_from(run.attrs)).values()])
    for name, axis in box.deposit_axes.items():
        across, lattice = box.space_axes[axis], _lattice_of(box)
        for rising in np.unique(rises) if name in run else ():
            cells, origin = list(lattice.cells), list(lattice.origin)
            is_upper = (box.gravity[across] > 0) != rising
            cells[across], origin[across] = 0, (box.upper if is_upper else box.lower)[axis]
            stem = f"rising_{name}" if rising and not rises.all() else name
            species = {"species": np.flatnonzero(rises == rising).tolist()}
            series[stem] = name, Lattice(cells, origin, lattice.spacing), species
    return series


def _cell_arrays(frame: xr.Dataset) -> dict[str, np.ndarray]:
    """Those that the frame has."""
    box = box_of(frame)
    arrays: dict[str, np.ndarray] = {}
    has_velocity = all(name in frame for name in box.velocity_names)
    for name in ["rho", "order", "indicator", *([] if has_velocity else box.velocity_names)]:
        arrays |= _arrays_of(frame[name]) if name in frame else {}
    if has_velocity:  # the components that the box lacks are zero
        arrays["velocity"] = np.array([frame.get(name, np.zeros(box.cells)) for name in "uvw"])
    for name in ("nn", "moments"):
        arrays |= _arrays_of(frame[name]) if name in frame else {}
    return arrays


def _arrays_of(variable: xr.DataArray) -> dict[str, np.ndarray]:
    """Each is indexed [component, x, y, z]."""
    name, cells = str(variable.name), [variable.sizes[a] for a in "xyz" if a in variable.dims]
    if "species" not in variable.dims:
        return {name: variable.values.reshape(-1, *cells)}
    each = variable.values.reshape(variable.sizes["species"], -1, *cells)
    together = each.max(axis=0) if name in ("order", "indicator") else each.sum(axis=0)
    names = [f"{name}: {species}" for species in variable["species"].values]
    return {name: together} | dict(zip(names, each, strict=True))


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
            f'<DataArray type="Float64" Name={quoteattr(name)} NumberOfComponents="{len(values)}" '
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
