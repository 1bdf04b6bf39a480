"""The physical inputs of notebooks 16 to 23, with their rules and stored values, for them and for the command."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..companion.values import Rule, listed, names, number, one_of, optional, text, truth
from ..support import checks
from . import measured

WALL, FIT = "16_a_wall_in_real_weather", "17_fit_measured_data"
SPHERES, CALCIUM, TWO_SOLVERS = "18_spheres_and_reactions", "19_calcium", "20_two_solvers"
LINER, BOARD, BOXES = "21_a_liner", "22_a_phase_change_board", "23_three_dimensions"
_NOT_NEGATIVE = number(checks.not_negative)
_POSITIVE = number(checks.positive)
_OF_A_FILE: dict[str, tuple[Rule, Any]] = {  # which are needed only where the file leaves them open
    "time_unit": (optional(one_of([*measured.SECONDS, *measured.EPOCHS])), None),
    "day_first": (optional(truth), None),
    "decimal_mark": (optional(one_of(["point", "comma"])), None),
    "missing_value": (optional(number(checks.finite)), None),
    "longest_gap": (optional(_POSITIVE), None),
}

DECLARED: dict[str, dict[str, tuple[Rule, Any]]] = {
    WALL: {
        "weather_file": (optional(text), None),
        "hour_column": (names, "hour"),
        "air_column": (text, "air_C"),
        "thicknesses": (listed(_POSITIVE), [0.001, 0.1, 0.0125]),
        "conductivities": (listed(_POSITIVE), [45, 0.04, 0.16]),
        "capacities": (listed(_POSITIVE), [3.9e6, 3e4, 8.7e5]),
        "h_outside": (_POSITIVE, 25),
        "h_inside": (_POSITIVE, 8),
        "room": (number(checks.finite), 20),
        "air_unit": (optional(one_of(list(measured.TO_CELSIUS))), None),
        **_OF_A_FILE,
    },
    FIT: {
        "curve_file": (optional(text), None),
        "time_column": (names, "t_s"),
        "flux_column": (text, "flux_cm3_per_cm2_s"),
        "thickness": (_POSITIVE, 0.1),
        "baseline": (number(checks.finite), 0),
        **_OF_A_FILE,
    },
    SPHERES: {
        "core_radius": (_POSITIVE, 5e-5),
        "coat_thickness": (_POSITIVE, 5e-5),
        "D_core": (_POSITIVE, 1e-11),
        "D_coat": (_POSITIVE, 1e-13),
        "binding_rate": (_NOT_NEGATIVE, 5e-5),
        "permeability": (_POSITIVE, 5e-8),
        "emissivity": (_POSITIVE, 0.98),
    },
    CALCIUM: {
        "psi_open": (_POSITIVE, 1e-4),
        "open_for": (_POSITIVE, 0.1),
        "mobile_total": (_NOT_NEGATIVE, 25),
        "immobile_total": (_NOT_NEGATIVE, 100),
        "K_mobile": (_POSITIVE, 1),
        "K_immobile": (_POSITIVE, 10),
        "D_mobile": (_POSITIVE, 30),
    },
    TWO_SOLVERS: {
        "steel": (listed(_POSITIVE), [0.01, 45, 3.6e6]),
        "air": (listed(_POSITIVE), [0.01, 0.026, 1200]),
        "water": (listed(_POSITIVE), [0.01, 0.6, 4.2e6]),
        "ocean": (listed(_POSITIVE), [50, 4.1e4, 4.1e6]),
        "atmosphere": (listed(_POSITIVE), [1000, 1.2e4, 1200]),
        "bulk_coefficient": (_POSITIVE, 15),
        "cells": (number(checks.count), 20),
    },
    LINER: {
        "depths": (listed(_POSITIVE), [0.75, 3]),
        "hydraulic_conductivities": (listed(_POSITIVE), [1e-9, 1e-7]),
        "porosities": (listed(_POSITIVE), [0.35, 0.3]),
        "diffusivities": (listed(_POSITIVE), [4e-10, 8e-10]),
        "dispersivities": (listed(_NOT_NEGATIVE), [0.02, 0.1]),
        "retardations": (listed(_POSITIVE), [4, 2]),
        "head": (_NOT_NEGATIVE, 1),
        "half_life_years": (_POSITIVE, 50),
        "limit": (_POSITIVE, 0.01),
    },
    BOARD: {
        "board_thickness": (_POSITIVE, 0.015),
        "latent_heat": (_NOT_NEGATIVE, 2.4e7),
        "melting_point": (number(checks.finite), 25),
        "melting_range": (_POSITIVE, 3),
        "insulation_thickness": (_POSITIVE, 0.1),
        "room_capacity": (_POSITIVE, 1e4),
        "ventilation": (_NOT_NEGATIVE, 2),
        "peak_gain": (_NOT_NEGATIVE, 20),
        "air_mean": (number(checks.finite), 21),
        "air_swing": (_NOT_NEGATIVE, 6),
        "days": (number(checks.count), 4),
    },
    BOXES: {
        "patch_sides": (listed(_POSITIVE, distinct=True), [0.032, 0.2, 1]),
        "membrane_side": (_POSITIVE, 2),
        "ER_depth": (_POSITIVE, 1),
        "cytosol_depth": (_POSITIVE, 2),
        "psi_patch": (_POSITIVE, 9.3954),
        "duration": (_POSITIVE, 0.01),
    },
}


def check(notebook: str, given: Mapping[str, Any]) -> None:
    """What no rule for a single number shows."""
    lists = {name: len(given[name]) for name, (_, stored) in DECLARED[notebook].items() if isinstance(stored, list)}
    if notebook in (WALL, LINER) and len(set(lists.values())) > 1:
        got = ", ".join(f"{count} {name}" for name, count in lists.items())
        raise ValueError(f"Each layer needs an entry in each list, got {got}. Set all {len(lists)} lists.")
    for name in lists if notebook == TWO_SOLVERS else ():
        if lists[name] != 3:
            raise ValueError(
                f"{name} must list a thickness, a conductivity and a capacity, got {given[name]}. Give all three."
            )
    for name in given.keys() & {"emissivity", "porosities"}:
        if np.max(given[name]) > 1:
            raise ValueError(f"{name} must be at most 1, got {given[name]}. Write 35% as 0.35.")
    if notebook == WALL and not -90 <= given["room"] <= 200:
        raise ValueError(f"room must be in °C, from −90 to 200, got {given['room']:g}. Subtract 273.15 from kelvin.")
    if notebook == LINER and given["limit"] >= 1:
        raise ValueError(f"limit must be below 1, got {given['limit']:g}. Divide by the leachate's concentration.")
    if notebook == BOXES and not all(1e-3 <= side / given["membrane_side"] < 1 for side in given["patch_sides"]):
        raise ValueError(
            f"patch_sides must be under membrane_side = {given['membrane_side']:g} µm, and 1/1000 of it or more, "
            f"got {given['patch_sides']}. Change one of the two."
        )


def read_files(notebook: str, given: Mapping[str, Any]) -> list[str]:
    """The command does so before it runs anything, and says what it has found."""
    read = {WALL: measured.weather, FIT: measured.curve}.get(notebook)
    return [read(given).summary] if read else []
