"""Check the tables that describe traffic on links and turns: its pattern in time, platoons, bus routes and counts."""

from typing import Any

import numpy as np

from wardrop.instances.arrays import Floats, Ints
from wardrop.instances.errors import Problems
from wardrop.instances.network.parts import Links
from wardrop.instances.signals import cells
from wardrop.instances.signals.parts import Buses, Counts, Movements, Platoons
from wardrop.instances.tables.table import Table

BUS_PCU = 2.0
MAX_SLICES = 288  # a day in steps of five minutes


def flag_gaps(
    problems: Problems, table: Table, links: Links, enters: Ints, leaves: Ints, movements: Movements | None = None
) -> None:
    """Report the rows whose two links do not meet, or, given the movements, meet in a banned turn."""
    known = (enters >= 0) & (leaves >= 0)
    meet = links.head[enters] == links.tail[leaves]
    a, b = links.id[enters], links.id[leaves]
    table.flag(problems, known & ~meet, lambda row: f"link '{b[row]}' does not start where link '{a[row]}' ends")
    if movements is not None:
        listed = links.positions(movements.from_link)
        banned = known & meet & np.isin(links.head[enters], links.head[listed[listed >= 0]])
        banned &= movements.between(a, b) < 0
        table.flag(problems, banned, lambda row: f"no movement leads from link '{a[row]}' to link '{b[row]}'")


def read_pattern(problems: Problems, table: Table, movements: Movements) -> Floats:
    """Each movement's flow in each slice of the period, over its mean. One that is not listed has an even flow."""
    movement, number = (
        cells.find(problems, table, "movement", movements),
        cells.ordinals(problems, table, "slice", most=MAX_SLICES),
    )
    table.flag(problems, number == 0, lambda _: "slices are numbered from 1")
    cells.flag_repeats(problems, table, "this movement and slice", movement, number)
    share = table.numbers(problems, "share")
    pattern = np.zeros((len(movements), number.max(initial=1)))
    if not problems:
        pattern[movement, number - 1] = share
    mean = pattern.mean(axis=1, keepdims=True)
    return np.divide(pattern, mean, out=np.ones_like(pattern), where=mean > 0)


def read_platoons(problems: Problems, table: Table, links: Links) -> Platoons:
    before, link = len(problems), cells.find(problems, table, "link", links)
    cycle, start, duration = (cells.whole(problems, table, name) for name in ("cycle", "start", "duration"))
    share = table.numbers(problems, "share", 1.0)
    if len(problems) == before:
        _, first, own = np.unique(link, return_index=True, return_inverse=True)
        table.flag(
            problems, cycle != cycle[first[own]], lambda _: "its 'cycle' differs from that in its link's first row"
        )
        misfit = (duration == 0) | (duration > cycle)
        table.flag(problems, misfit, lambda row: f"'duration' must be from 1 to the cycle, {cycle[row]}")
        table.flag(problems, np.bincount(own, share)[own] == 0, lambda _: "all the shares of its link are zero")
    return Platoons(links.id[link], cycle, start, duration, share)


def read_buses(problems: Problems, routes: Table, steps: Table, links: Links, movements: Movements) -> Buses:
    pcu = routes.numbers(problems, "pcu", BUS_PCU)
    weight = routes.numbers(problems, "weight", np.nan)
    values = routes.ids(problems, "route", unique=True), routes.numbers(problems, "frequency"), pcu
    buses = Buses(*values, np.where(np.isnan(weight), pcu, weight), np.zeros(0, np.int64), np.zeros(0, object))
    route, link = cells.find(problems, steps, "route", buses), cells.find(problems, steps, "link", links)
    unused = ~np.isin(np.arange(len(buses)), route)
    routes.flag(problems, unused, lambda row: f"route '{buses.id[row]}' has no links in {steps.source}")
    place = cells.ordinals(problems, steps, "order", 10**9) if "order" in steps.columns else np.arange(len(steps))
    cells.flag_repeats(problems, steps, "this route's 'order'", route, place)
    order = np.lexsort((place, route))
    previous = np.full(len(steps), -1)
    previous[order[1:]] = np.where(route[order[1:]] == route[order[:-1]], link[order[:-1]], -1)
    flag_gaps(problems, steps, links, previous, link, movements)
    return Buses(*values, buses.weight, route[order], links.id[link[order]])


def read_counts(data: Any, links: Links, movements: Movements | None = None) -> Counts:
    """Check a table of link counts (`link`), turning counts (`from_link` and `to_link`) or both."""
    problems = Problems()
    table = cells.table_of(problems, data, "counts", "count")
    problems.check()
    ids = {name: cells.optional_ids(table, name) for name in ("link", "from_link", "to_link")}
    _, enters, leaves = (cells.find(problems, table, name, links, column) for name, column in ids.items())
    on_link, has_from, has_to = (column != "" for column in ids.values())
    table.flag(
        problems,
        np.where(on_link, has_from | has_to, ~(has_from & has_to)),
        lambda _: "a count names either 'link', or both 'from_link' and 'to_link'",
    )
    flag_gaps(problems, table, links, enters, leaves, movements)
    counts = Counts(ids["link"], ids["from_link"], ids["to_link"], table.numbers(problems, "count"))
    problems.check()
    return counts
