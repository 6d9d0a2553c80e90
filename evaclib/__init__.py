"""Evacuation planning with lane reversal and buses, after Adhikari, Pyakurel and Dhamala (2020).

>>> import evaclib as ev
>>> ev.plan(ev.load("example3"), method="h4", buses=1).clearance_time
39

`README.md` in this folder maps the paper's sections to the modules.
"""

from importlib import import_module
from typing import Any

from evaclib.errors import EvacError, EvacWarning, InputError, NoPlanError
from evaclib.results import Bus, Flow, Lanes, Left, Plan, Route, Settings, Trip
from evaclib.scenario import (
    Departure,
    Depot,
    Junction,
    Pickup,
    Road,
    Scenario,
    Shelter,
    Source,
    Turn,
    Vehicle,
)

# These load on first use, so that importing evaclib loads no solver or plotting library.
_LAZY = {
    "check": "checker",
    "Verdict": "checker",
    "InvalidPlanError": "checker",
    "load": "io",
    "save": "io",
    "load_plan": "io",
    "from_networkx": "io",
    "to_networkx": "io",
    "collect": "planning",
    "BusProblem": "problem",
    "bus_problem": "planning",
    "plan": "planning",
    "latest_departures": "planning",
    "choose_sites": "planning.sites",
    "fleet_curve": "study.fleet",
    "threshold": "study.fleet",
    "fewest_buses": "study.fleet",
    "bottleneck": "study.diagnosis",
    "simulate": "study.replay",
    "random_bus_scenario": "generators",
    "random_scenario": "generators",
    "bus_scenario": "generators",
    "bus_times": "driving",
    "route_time_error": "io",
    "with_room": "study.replay",
    "Clock": "backend.clock",
    "compare": "study.comparison",
    "sweep": "study.sweeping",
}

__all__ = [
    "Bus", "Departure", "Depot", "EvacError", "EvacWarning", "Flow", "InputError", "Junction", "Lanes",
    "Left", "NoPlanError", "Pickup", "Plan", "Road", "Route", "Scenario", "Settings", "Shelter", "Source",
    "Trip", "Turn", "Vehicle", *_LAZY,
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'evaclib' has no attribute {name!r}")
    return getattr(import_module(f"evaclib.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
