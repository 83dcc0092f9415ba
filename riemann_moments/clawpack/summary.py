"""What a controller prints."""

import dataclasses

from ..physics.model import Model
from ..run.state import State

SI_UNITS = {
    "Dr": "1/s", "Re": "s/m²", "delta": "1/(m s)", "gamma": "m²/s", "settling": "m/s",
    "elasticity": "1/s", "dispersion": "m²/s",
}  # fmt: skip


def time_unit(model: Model) -> str:
    return " s" if model.units == "SI" else ""


def summary(model: Model, state: State, tfinal: float, more: dict[str, str]) -> str:
    """One line for each subject. `more` holds the subjects that the state does not know."""
    box = state.grid.box
    metres = " m" if model.units == "SI" else ""
    extent = [
        f"{name} from {lower:g} to {upper:g}{metres}"
        for name, (lower, upper, _) in zip(box.names, box.axes, strict=True)
    ]
    walls = [
        f"{name} {'/'.join(dict.fromkeys(ends))}"
        for name, ends in zip(box.names, box.boundaries, strict=True)
    ]
    end = f" of {tfinal:g}" if tfinal not in (None, float("inf")) else ""
    lines = {
        "time": f"t = {state.t:g}{end}{time_unit(model)}, after {state.steps} steps",
        "model": f"{_parameters(model)}; {model.size} moments",
        "box": f"{' x '.join(map(str, box.cells))} cells; {', '.join(extent)}",
        "ends": ", ".join(walls),
        **more,
    }
    return "\n".join(["Controller", *(f"  {name:8}{text}" for name, text in lines.items())])


def _parameters(model: Model) -> str:
    """Those that differ from their defaults."""
    shown = []
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if value != field.default:
            text = f"{value:.4g}" if isinstance(value, float) else value
            unit = SI_UNITS.get(field.name, "") if model.units == "SI" else ""
            shown.append(f"{field.name} = {text} {unit}".rstrip())
    return ", ".join(shown)
