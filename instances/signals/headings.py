"""The columns of the signal tables, each with the other headings that people give it."""

from wardrop.instances.tables.headings import Headings, Names, alone

_JUNCTION = {"junction": ("junction_id", "controller", "controller_id", "intersection", "signal")}
_STAGE = {**_JUNCTION, "stage": ("stage_no", "stage_id")}
_MOVEMENT = {"movement": ("movement_id", "mvmt_id", "turn", "turn_id")}
_TURN = {
    "from_link": ("from_link_id", "in_link", "ib_link_id", "from_edge"),
    "to_link": ("to_link_id", "out_link", "ob_link_id", "to_edge"),
}
_ROUTE = {"route": ("route_id", "line", "line_id", "bus_route")}
COUNTS = {"link": ("link_id", "edge", "edge_id"), **_TURN, "count": ("counts", "observed", "volume", "flow")}


#: The tables of docs/signal-data.md.
SIGNAL_TABLES: dict[str, Names] = {
    "movements": Headings(
        {
            **_MOVEMENT,
            **_TURN,
            "saturation_flow": ("sat_flow", "saturation"),
            "penalty": ("turn_penalty",),
            "flow": ("volume",),
            **alone("lanes storage bus_only end_lag critical_gap follow_up sneakers"),
        },
        titles=("turns",),
    ),
    "give_way": {**_MOVEMENT, "yields_to": ("gives_way_to",)},
    "stages": {
        **_STAGE,
        "min_green": ("minimum_green",),
        "clearance": ("intergreen",),
        **alone("barrier ring position swappable fixed group locked short_by"),
    },
    "stage_movements": {**_STAGE, **_MOVEMENT, **alone("protected lead lag")},
    "plan": Headings(
        {
            **_STAGE,
            "cycle": ("cycle_length", "cycle_time"),
            "offset": (),
            "green": ("green_time",),
            **alone("barrier ring position start"),
        },
        titles=("plans",),
    ),
    "bus_routes": {**_ROUTE, "frequency": ("buses_per_hour",), **alone("pcu weight")},
    "bus_links": {**_ROUTE, "link": ("link_id",), "order": ("sequence", "seq")},
    "counts": COUNTS,
    "signal_settings": alone(
        "time_unit period start_lag end_lag alpha beta randomness critical_gap follow_up sneakers "
        "stop_penalty spill_penalty min_cycle max_cycle stop_delay blocking cycle_penalty"
    ),
    "flow_pattern": {**_MOVEMENT, **alone("slice share")},
    "platoons": {"link": ("link_id",), "cycle": ("cycle_length", "cycle_time"), **alone("start duration share")},
    "sumo_phases": {**_JUNCTION, **alone("phase state duration program source")},
}
