"""Vehicle types, and how a queue of them leaves a stop line in SUMO. The formulas are fitted: see docs/sumo.md."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

from wardrop.instances.formats.sumo.elements import Item

#: SUMO's default length, least gap and acceleration, for the classes that differ much from a car.
CLASSES = {
    "bicycle": (1.6, 0.5, 1.2),
    "bus": (12.0, 2.5, 1.2),
    "coach": (14.0, 2.5, 2.0),
    "delivery": (6.5, 2.5, 2.6),
    "emergency": (6.5, 2.5, 2.6),
    "moped": (2.1, 2.5, 1.1),
    "motorcycle": (2.2, 2.5, 6.0),
    "rail_urban": (109.5, 5.0, 1.0),
    "trailer": (16.5, 2.5, 1.1),
    "tram": (22.0, 2.5, 1.0),
    "truck": (7.1, 2.5, 1.3),
}
CAR = 5.0, 2.5, 2.6
PUBLIC_TRANSPORT = ("bus", "coach", "tram", "rail_urban")
END_LAG = 1.0  # seconds of amber that are used: SUMO's drivers stop if they can
TOWN_SPEED = 13.89  # m/s, at which classes are compared
LOOKING_SPEED = 7.7  # m/s: drivers without priority slow down until they can see their foes
#: The values that the formulas were fitted across.
FITTED = {"accel": (0.6, 3.5), "sigma": (0.0, 1.0), "tau": (1.0, 2.5), "spacing": (4.5, 19.0)}
NOTABLE = 0.05  # of all vehicles


@dataclass(frozen=True)
class VehicleType:
    vehicle_class: str = "passenger"
    spacing: float = CAR[0] + CAR[1]  # metres that it takes in a queue
    tau: float = 1.0  # the time gap that its driver keeps
    accel: float = CAR[2]
    sigma: float = 0.5  # how much the driver dawdles
    startup_delay: float = 0.0
    speed_factor: float = 1.0
    max_speed: float = 55.0
    model: str = "Krauss"  # of car following
    scale: float = 1.0  # of its demand

    def speed(self, limit: float) -> float:
        return min(limit * self.speed_factor, self.max_speed)

    @property
    def mean_acceleration(self) -> float:
        return self.accel * (1 - self.sigma / 2)

    @property
    def _pull(self) -> float:
        """The root of a queue's acceleration. Its speed at the stop line is in proportion to this."""
        return math.sqrt(self.accel * (1 - 0.62 * self.sigma))

    def headway(self, limit: float = TOWN_SPEED) -> float:
        """Seconds between vehicles that leave a queue."""
        # The fit's limits are those that drivers scatter around, which slows a queue more than one top speed does.
        speed = min(limit * self.speed_factor, 1.12 * self.max_speed, 10 * self._pull)
        return 0.87 * self.tau + 0.24 + (self.spacing + 2.75 * self.sigma * self.accel) / speed

    @property
    def start_lag(self) -> float:
        """Seconds of green that a queue loses by having to gather speed."""
        return max(5.09 / self._pull - 0.8 * self.tau - 2.04 + END_LAG, 0) + self.startup_delay

    @property
    def stop_delay(self) -> float:
        """Seconds lost beyond the stop line by a stop: all of v / 2a by a queue's first vehicle, less by the rest."""
        return 0.55 * self.speed(TOWN_SPEED) / (2 * self.mean_acceleration)

    def critical_gap(self, distance: float) -> float:
        """The gap that a driver needs, in proportion to the time to clear `distance` metres of junction from rest."""
        return 1.82 * math.sqrt(2 * (distance + self.spacing) / self.accel)

    @property
    def follow_up(self) -> float:
        """Seconds between drivers who take the same gap."""
        return 1.05 * self.headway(LOOKING_SPEED)

    def sneakers(self, room: float) -> float:
        """How many turn as their green ends, if they can wait on `room` metres inside the junction."""
        return 0.4 + 0.55 * room / self.spacing

    def pcu(self, car: "VehicleType") -> float:
        return 1.0 if self.vehicle_class == car.vehicle_class else self.headway() / car.headway()


Fleet = list[tuple[VehicleType, float]]  # types with their numbers


def typical_car(fleet: Fleet) -> VehicleType:
    """The mean vehicle of the commonest class, public transport aside. It is one pcu."""
    classes: dict[str, float] = defaultdict(float)
    for kind, count in fleet:
        classes[kind.vehicle_class] += 0 if kind.vehicle_class in (*PUBLIC_TRANSPORT, "bicycle") else count
    if not any(classes.values()):
        return VehicleType()
    commonest = max(classes, key=classes.__getitem__)
    shares = [(kind, count / classes[commonest]) for kind, count in fleet if kind.vehicle_class == commonest]

    def mean(name: str, power: int = 1) -> float:
        return sum(getattr(kind, name) ** power * share for kind, share in shares) ** power

    # Slow vehicles hold up those behind them, so they count for more.
    means = {name: mean(name, -1) for name in ("accel", "speed_factor", "max_speed")}
    means |= {name: mean(name) for name in ("spacing", "tau", "sigma", "startup_delay")}
    return VehicleType(commonest, **means)  # type: ignore[arg-type]


def driver_notes(fleet: Fleet) -> list[str]:
    """What many of the drivers do that the formulas were not fitted to."""
    shares: dict[str, float] = defaultdict(float)
    total = sum(count for _, count in fleet) or 1
    for kind, count in fleet:
        if kind.model != "Krauss":
            shares[f"follow the {kind.model} model, not Krauss's"] += count / total
        for name, (low, high) in FITTED.items():
            if not low <= getattr(kind, name) <= high:
                label = "length plus minGap" if name == "spacing" else name
                shares[f"have their {label} outside {low:g} to {high:g}"] += count / total
    return [
        f"{share:.0%} of the vehicles {cause}, so saturation flows and lost times may be off: check with --simulate"
        for cause, share in shares.items()
        if share >= NOTABLE
    ]


BUILT_IN_TYPES = {
    "DEFAULT_VEHTYPE": VehicleType(),
    "DEFAULT_TAXITYPE": VehicleType("taxi"),
    "DEFAULT_BIKETYPE": VehicleType("bicycle", 2.1, accel=1.2),
    "DEFAULT_RAILTYPE": VehicleType("rail"),
}


def read_type(item: Item) -> VehicleType:
    vehicle_class, model = item.get("vClass", "passenger"), item.get("carFollowModel", "Krauss")
    length, gap, accel = CLASSES.get(vehicle_class, CAR)
    values = {"tau": 1.0, "accel": accel, "sigma": 0.5, "startupDelay": 0.0}
    for part in (item, *(child for child in item.children() if child.tag.startswith("carFollowing-"))):
        values = {name: part.number(name, default) for name, default in values.items()}
        model = part.tag.partition("-")[2] or model
    # A distribution of speed factors, such as normc(1,0.1,0.2,2), begins with its mean.
    factor = item.parsed("speedFactor", re.sub(r"^\w+\(|[,)].*", "", item.get("speedFactor") or "1"))
    return VehicleType(
        vehicle_class,
        max(item.number("length", length) + item.number("minGap", gap), 0.1),
        values["tau"],
        max(values["accel"], 0.01),
        min(values["sigma"], 1.0),
        values["startupDelay"],
        max(factor, 0.01),
        max(item.number("maxSpeed", VehicleType.max_speed), 0.1),
        model,
        item.number("scale", 1.0),
    )
