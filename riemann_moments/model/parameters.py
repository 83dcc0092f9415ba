"""The physical parameters and the choice of basis."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from .. import checks
from ..errors import InputError
from .basis import Basis, basis_for
from .harmonics import FAMILIES


@dataclass(frozen=True)
class Model:
    """A suspension of rods, described by its moments up to `order`.

    Dr is the rotational diffusivity, Re the Reynolds number, delta the strength of buoyancy and
    gamma that of Brownian translation and elastic stress. With `balanced`, a pressure gradient
    carries the mean weight of the rods.
    """

    order: int
    Dr: float
    Re: float = 1.0
    delta: float = 1.0
    gamma: float = 0.0
    orientation: str = "circle"
    balanced: bool = True

    def __post_init__(self) -> None:
        orientation = checks.choice("orientation", self.orientation, FAMILIES)
        highest = FAMILIES[orientation].highest_order
        checked = {
            "orientation": orientation,
            "order": checks.whole(f"order on the {orientation}", self.order, 1, highest),
            "Dr": checks.not_negative("Dr", self.Dr),
            "Re": checks.positive("Re", self.Re),
            "delta": checks.not_negative("delta", self.delta),
            "gamma": checks.not_negative("gamma", self.gamma),
            "balanced": checks.flag("balanced", self.balanced),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def size(self) -> int:
        """The number of moments."""
        return FAMILIES[self.orientation].size(self.order)

    @property
    def problem_data(self) -> dict[str, Any]:
        """The parameters as plain numbers and strings, for a PyClaw state."""
        return asdict(self) | {"balanced": int(self.balanced)}


MODEL_KEYS = tuple(field.name for field in fields(Model))


def basis_of(model: Model) -> Basis:
    return basis_for(model.orientation, model.order)


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise checks.refusal("model", "a Model, such as Model(order=4, Dr=0.1)", model)
    return model


def model_from(problem_data: Mapping[str, Any] | None) -> Model:
    if not problem_data or not set(MODEL_KEYS) <= problem_data.keys():
        raise InputError(
            "the state does not name its model; set state.problem_data = model.problem_data, "
            "or read a run with open_run"
        )
    return Model(**{key: problem_data[key] for key in MODEL_KEYS})
