"""A plan in the format that its signals came from, and the check of every plan that is written."""

from collections import defaultdict
from collections.abc import Mapping

from wardrop.instances.arrays import Columns
from wardrop.instances.formats.gmns.safety import check_plan
from wardrop.instances.formats.sumo.plans import plan_files as sumo_files
from wardrop.instances.formats.utdf.writing import utdf_files
from wardrop.instances.signals import Plan, Signals

_TIMINGS = "junction", "stage", "cycle", "offset", "green"


def plan_files(signals: Signals, plan: Plan) -> dict[str, str | bytes]:
    """By file name. Our own tables and GMNS have none. A plan that breaks its source's safety rules is refused."""
    check_plan(signals.gmns, plan.columns())
    return sumo_files(signals, plan) | utdf_files(signals, plan)


def check_plans(signals: Signals, tables: Mapping[str, Columns]) -> None:
    """Refuse tables that hold an unsafe plan. Columns ahead of `junction` tell a table's several plans apart."""
    plans: dict[Plan, None] = {}
    for table in (table for table in tables.values() if table.keys() >= set(_TIMINGS)):
        first, rows = list(table).index("junction"), defaultdict(list)
        for row in zip(*table.values(), strict=True):
            rows[row[:first]].append(row)
        for own in rows.values():
            plans[signals.plan_from(dict(zip(table, map(list, zip(*own, strict=True)), strict=True)))] = None
    for plan in plans:
        plan_files(signals, plan)
