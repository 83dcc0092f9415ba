"""What a controller prints."""

import dataclasses
from collections.abc import Collection

from ..mesh.box import Box
from ..physics.mixture import SHARED, AnyModel, Mixture, richest
from ..physics.model import MODEL_KEYS, Model
from ..run.state import State

SI_UNITS = {
    "Dr": "1/s", "Re": "s/m²", "delta": "1/(m s)", "gamma": "m²/s", "settling": "m/s",
    "elasticity": "1/s", "dispersion": "m²/s", "torque": "1/s",
}  # fmt: skip


def time_unit(model: AnyModel) -> str:
    return " s" if richest(model).units == "SI" else ""


def summary(model: AnyModel, state: State, tfinal: float, more: dict[str, str]) -> str:
    """One line for each subject. `more` holds the subjects that the state does not know."""
    box = state.grid.box
    metres = " m" if richest(model).units == "SI" else ""
    extent = [
        f"{name} from {lower:g} to {upper:g}{metres}"
        for name, (lower, upper, _) in zip(box.names, box.axes, strict=True)
    ]
    walls = [
        f"{name} {'/'.join(dict.fromkeys(map(str, box.walls_as_given.get(name, ends))))}"
        for name, ends in zip(box.names, box.boundaries, strict=True)
    ]
    walls += [f"{box.floor} floor"] if box.floor != Box.floor else []
    extent += [f"tilted by {box.tilt:g}°"] if box.tilt else []
    end = f" of {tfinal:g}" if tfinal not in (None, float("inf")) else ""
    lines = {
        "time": f"t = {state.t:g}{end}{time_unit(model)}, after {state.steps} steps",
        "model": _model(model),
        "box": f"{' x '.join(map(str, box.cells))} cells; {', '.join(extent)}",
        "ends": ", ".join(walls),
        **more,
    }
    return "\n".join(["Controller", *(f"  {name:8}{text}" for name, text in lines.items())])


def _model(model: AnyModel) -> str:
    if not isinstance(model, Mixture):
        return f"{_parameters(model, MODEL_KEYS)}; {model.size} moments"
    own = [key for key in MODEL_KEYS if key not in SHARED]
    first = [f"{len(model.species)} species", _parameters(richest(model), SHARED)]
    lines = [f"{', '.join(filter(None, first))}; {model.size} moments"]
    lines += [f"{name}: {_parameters(one, own)}" for name, one in model.species.items()]
    return ("\n" + 12 * " ").join(lines)


def _parameters(model: Model, names: Collection[str]) -> str:
    """Those that differ from their defaults."""
    shown = []
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if field.name in names and value != field.default:
            text = f"{value:.4g}" if isinstance(value, float) else value
            unit = SI_UNITS.get(field.name, "") if model.units == "SI" else ""
            shown.append(f"{field.name} = {text} {unit}".rstrip())
    return ", ".join(shown)
