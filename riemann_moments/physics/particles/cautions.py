"""Where a suspension leaves the model's range."""

from collections.abc import Mapping

from .encounters import outside_fit
from .inertia import END_OF_DRAG_CURVE
from .kinds import Portion

MOST_CROWDING = 1.0
MOST_VOLUME_FRACTION = 0.05
MOST_PARTICLE_REYNOLDS = 0.1  # for all but spheres


def cautions_of(portions: Mapping[str, Portion], encounters: bool) -> list[str]:
    """At most one of each sort, however many species there are."""
    present = {name: one for name, one in portions.items() if one.volume_fraction}
    cautions = _of_crowding(list(present.values())) + _of_inertia(present)
    return cautions + (outside_fit(list(present.values())) if encounters else [])


def _of_crowding(portions: list[Portion]) -> list[str]:
    crowding = sum(one.crowding for one in portions)
    fraction = sum(one.volume_fraction for one in portions)
    if crowding > MOST_CROWDING:
        return [
            f"n (L/2)³ = {crowding:.3g} is above {MOST_CROWDING:g}, but the model is for "
            "dilute suspensions: it leaves out contacts and the particles' viscous stress"
        ]
    if fraction > MOST_VOLUME_FRACTION:
        return [
            f"the volume fraction {fraction:g} is above {MOST_VOLUME_FRACTION:g}, "
            "but the model is for dilute suspensions: it leaves out hindered settling"
        ]
    return []


def _of_inertia(portions: Mapping[str, Portion]) -> list[str]:
    limits = {
        False: (
            MOST_PARTICLE_REYNOLDS,
            "so its drag and torque are rough: for all but spheres they hold to first order in it",
        ),
        True: (END_OF_DRAG_CURVE, "where the drag curve ends, so its speed is a guess"),
    }
    cautions = []
    for is_round, (limit, consequence) in limits.items():
        beyond = [
            (one.reynolds, name)
            for name, one in portions.items()
            if one.is_round == is_round and one.reynolds > limit and not one.is_measured
        ]
        if beyond:
            reynolds, name = max(beyond)
            of = f" of {name!r}" if name else ""
            cautions.append(
                f"the particle Reynolds number{of}, {reynolds:.3g}, is above {limit:g}, "
                f"{consequence}; particles of one size can take a measured settling_speed="
            )
    return cautions
