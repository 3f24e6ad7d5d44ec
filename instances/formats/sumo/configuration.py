"""A .sumocfg: the scenario's files, and its time window."""

import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from wardrop.instances.errors import InputError
from wardrop.instances.formats.sumo.elements import Item, top_items

VARIABLE = re.compile(r"\$\{(.+?)\}")
SYNONYMS = {
    "n": "net-file",
    "net": "net-file",
    "r": "route-files",
    "routes": "route-files",
    "a": "additional-files",
    "additional": "additional-files",
    "b": "begin",
    "e": "end",
}
#: Options that change what SUMO runs, and are not read: each with the values at which it does nothing, and its effect.
OFF = ("false", "0", "no", "off", "f", "-")
UNREAD = {
    "tls.all-off": (OFF, "switches all the lights off, a plan's too. They are modelled as running"),
    "load-state": ((), "starts from saved vehicles and lights, which are left out"),
    "mesosim": (OFF, "runs the mesoscopic model, while saturation flows are those of the microscopic one"),
    "max-num-vehicles": (("-1",), "holds vehicles back, while all are counted"),
    "max-depart-delay": (("-1",), "drops vehicles that cannot depart in time, while all are counted"),
    "device.rerouting.probability": (("-1", "0"), "lets vehicles change their routes, which are read as fixed"),
    "device.rerouting.with-taz": (OFF, "routes between districts, while a trip's own edges are read where it has them"),
    "step-length": (("1",), "changes how queues leave, while saturation flows are those of steps of 1 s"),
    "default.carfollowmodel": (("krauss",), "changes how queues leave, while saturation flows are those of Krauss"),
    "default.action-step-length": (("0", "1"), "slows the drivers' reactions, which saturation flows leave out"),
}


@dataclass(frozen=True)
class Configuration:
    networks: list[Path]
    additional: list[Path]
    routes: list[Path]
    begin: float
    end: float  # infinite if the simulation runs until the last vehicle has left
    scale: float  # of the demand
    in_order: bool  # SUMO reads route files step by step, and so drops what is out of order
    notes: list[str]


def read_configuration(path: Path, read: list[Path]) -> Configuration:
    options = {
        SYNONYMS.get(option.tag, option.tag): option
        for section in top_items(path, read)
        for option in (section, *section.children())
        if _value(option)
    }
    if "net-file" not in options:
        raise InputError(f"{path}: it names no net-file")
    begin, end, scale, steps = (
        options[name].parsed("value", _value(options[name]), signed=name in ("end", "route-steps"))
        if name in options
        else default
        for name, default in (("begin", 0.0), ("end", -1.0), ("scale", 1.0), ("route-steps", 200.0))
    )
    if 0 <= end <= begin:
        raise InputError(f"{path}: it ends at {end:g} s, and begins at {begin:g} s")
    nets, additional, routes = (_files(options.get(name)) for name in ("net-file", "additional-files", "route-files"))
    notes = [
        f"{path}: its option '{name}' {effect}"
        for name, (idle, effect) in UNREAD.items()
        if name in options and re.sub(r"\.0*$", "", _value(options[name]).lower()) not in idle
    ]
    return Configuration(nets, additional, routes, begin, math.inf if end < 0 else end, scale, steps > 0, notes)


def _written(option: Item) -> str:
    return option.get("value") or option.get("v") or (option.element.text or "").strip()


def _value(option: Item) -> str:
    """With ${NAME} and a leading ~ replaced from the environment. As in SUMO, a variable that is not set is empty."""
    text = re.sub(r"(^|,)~", lambda match: match[1] + os.path.expanduser("~"), _written(option))
    return VARIABLE.sub(lambda match: os.environ.get(match[1], ""), text)


def _files(option: Item | None) -> list[Path]:
    if option is None:
        return []
    found = []
    for name in filter(None, map(str.strip, re.split("[,;]", _value(option)))):
        # SUMO's editors escape spaces, and on Windows they write backslashes.
        spellings = [option.path.parent / text for text in (name, unquote(name).replace("\\", "/"))]
        if not (existing := [path for path in spellings if path.is_file()]):
            unset = [variable for variable in VARIABLE.findall(_written(option)) if variable not in os.environ]
            hint = f" (the environment variable {unset[0]} is not set)" if unset else ""
            raise InputError(f"{option.path}, {option.tag}: there is no file {spellings[0]}{hint}")
        found.append(existing[0])
    return found
