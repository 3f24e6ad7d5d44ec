"""Run a scenario in SUMO with its own settings, from a copy that writes nothing among the user's files."""

import math
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from xml.etree.ElementTree import Element, tostring

from wardrop.instances.errors import InputError
from wardrop.instances.formats.sumo.configuration import read_configuration
from wardrop.instances.formats.sumo.demand import DAY
from wardrop.instances.formats.sumo.elements import root_of, top_items
from wardrop.instances.instance import Instance

NOWHERE = "NUL"  # SUMO's name for no file, on every system
#: The parts of a configuration that only write, show or wait for a client, and the other options that do.
SILENT_SECTIONS = ("configuration", "output", "gui_only", "traci_server")
SILENT_ENDINGS = ("log", "output", "device.ssm.file", "device.toc.file", "random", "seed")
SAMPLING = ("device.tripinfo.probability", "device.tripinfo.explicit")  # the verdict needs every vehicle's trip
READING = ("rerouter", "variableSpeedSign", "calibrator")  # their `file` is an input
TRIPS = "--tripinfo-output trips.xml --tripinfo-output.write-unfinished --tripinfo-output.write-undeparted"


def check_simulation(instance: Instance) -> Path:
    """The scenario that an instance was read from, if SUMO is there to run it."""
    if not instance.files or instance.files[0].suffix.lower() != ".sumocfg":
        raise InputError(f"{instance.name}: only a SUMO scenario (.sumocfg) can be simulated")
    _sumo()
    return instance.files[0].absolute()


def _sumo() -> str:
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    folders += [str(Path(home, "bin"))] if (home := os.environ.get("SUMO_HOME")) else []
    if not (program := shutil.which("sumo", path=os.pathsep.join(folders))):
        raise InputError("simulating needs SUMO: install wardrop with the extra 'sumo', or put `sumo` on the PATH")
    return program


@dataclass(frozen=True)
class Run:
    folder: Path
    lost: float  # seconds per vehicle: time loss plus departure delay
    vehicles: int
    unfinished: int  # at the scenario's end. They count with what they had lost by then.


class Simulator:
    """A scenario's copy in a `folder` that is the caller's to remove. Runs may go on in several threads at once."""

    def __init__(self, scenario: Path, folder: Path) -> None:
        self.scenario, self.folder = scenario, folder.absolute()
        own, numbers = read_configuration(scenario, []), count()
        self.files = {
            flag: [_quiet_copy(file, self.folder / f"{next(numbers)}.xml") for file in files]
            for flag, files in (("-n", own.networks), ("-r", own.routes), ("-a", own.additional))
        }
        self.settings = self.folder / "settings.sumocfg"
        # SUMO itself spells the options in full, sorts them into sections, and makes their paths absolute.
        self._call(self.folder, "-c", str(scenario.absolute()), "--save-configuration", str(self.settings))
        options = Element("configuration")
        for section in top_items(self.settings, []):
            if section.tag not in SILENT_SECTIONS:
                options.extend(o.copy() for o in section.children() if not o.tag.endswith(SILENT_ENDINGS + SAMPLING))
        if math.isinf(own.end) and options.find("time-to-teleport") is not None:  # a jam might never clear
            options.append(Element("end", value=str(own.begin + DAY)))
        self.settings.write_bytes(tostring(options))

    def run(self, plan: str | bytes | None, seed: int, *more: str) -> Run:
        """With the programs of a plan's additional file, or else with the scenario's own."""
        folder = Path(mkdtemp(dir=self.folder))
        files = {flag: [f"../{file.name}" for file in own] for flag, own in self.files.items()}
        if plan is not None:
            (folder / "plan.xml").write_bytes(plan.encode() if isinstance(plan, str) else plan)
            files["-a"].append("plan.xml")
        inputs = [word for flag, names in files.items() if names for word in (flag, ",".join(names))]
        self._call(folder, "-c", str(self.settings), *inputs, "--seed", str(seed), *TRIPS.split(), *more)
        trips = [
            (
                trip.number("timeLoss", signed=True) + trip.number("departDelay", signed=True),
                trip.number("arrival", signed=True) < 0,
            )
            for trip in top_items(folder / "trips.xml", [])
            if trip.tag == "tripinfo"
        ]
        if not trips:
            raise InputError(f"{self.scenario}: SUMO ran no vehicle")
        lost, unfinished = map(sum, zip(*trips, strict=True))
        return Run(folder, lost / len(trips), len(trips), unfinished)

    def _call(self, folder: Path, *arguments: str) -> None:
        command = [_sumo(), *arguments, "--no-step-log", "--no-warnings", "--xml-validation", "never"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            said = " ".join(done.stderr.strip().splitlines()[-4:]) or f"exit status {done.returncode}"
            raise InputError(f"{self.scenario}: SUMO could not run it: {said}")


def _quiet_copy(file: Path, copy: Path) -> Path:
    """With the files that it includes, and with its detectors and devices writing nowhere."""
    items = [(item.copy(), item.path.parent) for item in top_items(file, [])]
    for top, folder in items:
        for element in top.iter():
            if element.tag == "param" and element.get("key", "").rpartition(".")[2] == "file":
                element.set("value", NOWHERE)
            for name in {"file", "dest", "output", "edgesFile"} & element.attrib.keys():
                reads = name == "edgesFile" or (name == "file" and element.tag in READING)
                element.set(name, str((folder / element.attrib[name]).absolute()) if reads else NOWHERE)
    root = root_of(file)
    root.extend(top for top, _ in items)
    copy.write_bytes(tostring(root))
    return copy
