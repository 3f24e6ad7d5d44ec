"""A .sumocfg: the scenario's files, and its time window."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from wardrop.instances.errors import InputError
from wardrop.instances.formats.sumo.elements import Item, top_items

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


@dataclass(frozen=True)
class Configuration:
    networks: list[Path]
    additional: list[Path]
    routes: list[Path]
    begin: float
    end: float  # infinite if the simulation runs until the last vehicle has left
    scale: float  # of the demand


def read_configuration(path: Path, read: list[Path]) -> Configuration:
    options = {
        SYNONYMS.get(option.tag, option.tag): option
        for section in top_items(path, read)
        for option in (section, *section.children())
        if _value(option)
    }
    if "net-file" not in options:
        raise InputError(f"{path}: it names no net-file")
    begin, end, scale = (
        options[name].parsed("value", _value(options[name]), signed=name == "end") if name in options else default
        for name, default in (("begin", 0.0), ("end", -1.0), ("scale", 1.0))
    )
    if 0 <= end <= begin:
        raise InputError(f"{path}: it ends at {end:g} s, and begins at {begin:g} s")
    nets, additional, routes = (_files(options.get(name)) for name in ("net-file", "additional-files", "route-files"))
    return Configuration(nets, additional, routes, begin, math.inf if end < 0 else end, scale)


def _value(option: Item) -> str:
    return option.get("value") or option.get("v") or (option.element.text or "").strip()


def _files(option: Item | None) -> list[Path]:
    if option is None:
        return []
    found = []
    for name in filter(None, map(str.strip, re.split("[,;]", _value(option)))):
        # SUMO's editors escape spaces, and on Windows they write backslashes.
        spellings = [option.path.parent / text for text in (name, unquote(name).replace("\\", "/"))]
        if not (existing := [path for path in spellings if path.is_file()]):
            raise InputError(f"{option.path}, {option.tag}: there is no file {spellings[0]}")
        found.append(existing[0])
    return found
