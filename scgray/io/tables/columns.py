"""The columns of each kind of table, and the names that they go by."""

from dataclasses import replace

from scgray.io import limits
from scgray.io.tables.layout import Layout, Telltale

_ENDS = {
    "from": "from_node_id from_node from_id from_node_no init_node tail tail_node a_node node_a "
    "start_node source u f_node i_node a_node_id",
    "to": "to_node_id to_node to_id to_node_no term_node head head_node b_node node_b end_node target v "
    "t_node j_node b_node_id",
}
_GEOMETRY = "geom wkt the_geom geometry_wkt"
_WHO_MAY = ("who may use a link", "Remove the links that cars cannot use, or set network.columns.uses.")
_TIME_UNITS = "s sec secs seconds min mins minutes h hr hours"

_LINK_NUMBERS = {
    "capacity": "cap link_capacity total_capacity lane_capacity capacity_per_lane cap_per_lane lane_cap",
    "vdf_cap1": "vdf_cap",
    "free_flow_time": "vdf_fftt1 vdf_fftt fftt fft ff_time free_flow_travel_time t0 time0 time travel_time",
    "b": "vdf_alpha1 vdf_alpha bpr_alpha bpr_a bpr_b alpha",
    "power": "vdf_beta1 vdf_beta bpr_beta bpr_power beta bpr_p exponent",
    "length": "distance dist len vdf_length",
    "speed": "free_speed free_flow_speed ff_speed speed speed_limit ffs vdf_free_speed max_speed",
    "lanes": "num_lanes number_of_lanes n_lanes perm_lanes thru_lanes through_lanes",
    "toll": "vdf_toll1 vdf_toll",
    "preload": "preload_volume preload_flow vdf_preload1 vdf_preload background_volume background_flow",
    "plf": "vdf_plf1 vdf_plf peak_load_factor",
}


def _read_as(field: str) -> str:
    return f"Set network.columns.{field} to read it."


LINKS = Layout(
    "links",
    texts={
        **_ENDS,
        "link": "link_id link_no edge_id id",
        "directed": "",
        "direction": "dir",
        "oneway": "is_oneway",
        "twoway": "is_twoway bidirectional both_ways",
        "uses": "allowed_uses allowed_use modes allowed_modes",
        "facility": "facility_type link_type_name highway road_type road_class fclass link_type",
        "banned_next": "restricted_turn_nodes",
        "geometry": _GEOMETRY,
        "dir_flag": "",
    },
    numbers=_LINK_NUMBERS,
    needs=tuple(
        (*ends, capacity, *time)
        for ends in (("from", "to"), ("geometry",))
        for capacity in ("capacity", "vdf_cap1")
        for time in (("free_flow_time",), ("length", "speed"), ("geometry", "speed"))
    ),
    mappable=True,
    sided=tuple(_LINK_NUMBERS),
    suffixes={
        "free_flow_time": _TIME_UNITS,
        "length": "km m mi ft miles meters metres feet",
        "speed": "mph kph kmh kmph mps",
        "capacity": "vph vphpl pcphpl",
    },
    gappy=(
        *_LINK_NUMBERS,
        "directed",
        "direction",
        "oneway",
        "twoway",
        "uses",
        "facility",
        "banned_next",
        "geometry",
    ),
    telltales=(
        Telltale(r"toll|tariff|charge|^(vdf|fixed|link)?cost\d?$", "tolls", _read_as("toll")),
        Telltale(
            r"phf|plf|peak.*fac|cap(acity)?fac",
            "a factor on capacity",
            "Set network.columns.plf to multiply capacity by it.",
            ("0", "1"),
            unless="plf",
        ),
        Telltale(
            r"oneway|twoway|bothways|bidir|direction|reversible|(traf|traffic|travel|flow|link)dir$",
            "the directions of travel",
            "Set network.columns.direction or network.columns.oneway to read it.",
        ),
        Telltale(
            r"(?<!re)turn(?!lane|pocket|bay|pike)|prohib|banned|restrict|penalt",
            "bans or penalties",
            "Give turns as network.turns, and closed links as a class's barred.",
        ),
        Telltale(r"preload|background|(bus|fixed)(vol|flow)", "fixed traffic", _read_as("preload")),
        Telltale(
            r"^(is)?(active|enabled|open)$|^status$|access$|^modes?$|^uses?$|tsysset", *_WHO_MAY, None, "uses"
        ),
        Telltale(r"closed|closure|^hov|only$", *_WHO_MAY),
        Telltale(
            r"^vdf(type|function|name)?$",
            "delay functions",
            "All links use network.delay.",
            ("bpr", "0"),
        ),
        Telltale(r"conic", "the conical function's parameters", 'Set network.delay = "conical" to use them.'),
        Telltale(r"alpha|coef|^a$", "the delay function's coefficient", _read_as("b"), ("0.15",), unless="b"),
        Telltale(
            r"beta|expon|^p$", "the delay function's exponent", _read_as("power"), ("4",), unless="power"
        ),
        Telltale(r"^(?!bike|bus|turn).*lanes?$", "lanes", _read_as("lanes"), ("0", "1"), unless="lanes"),
    ),
    beside={"free_flow_time": ("cost_s", "reverse_cost_s")},
    harmless="|".join(
        (
            # Descriptions and other programs' ids
            r"(link|road|facility)?type(code|name|no)?|kind|ref|key|reversed|bridge|tunnel|width|rowwidth|surface|grade"
            r"|jurisdiction|county|city|district|parking|(bike|ped)facility|parentlinkid|[uv]|(from|to|source|target)osm"
            r"(nodeid)?|osm(source|target)|(from|to)?[xy][12]?|frombiway|islink|tagid",
            # osm4routing's other modes
            r"foot|bike(for|back)ward|train",
            # Results of an assignment
            r"(ab|ba|tot|total|ref|obs)?(volume|vol|flow|voc)(ab|ba|tot)?",
            # DTALite's queues, which its static assignment does not use either
            r"vdf(gamma|mu)\d*",
        )
    ),
    hints={
        "capacity": "For a network that has none, set network.default_capacity.",
        "speed": "For a network that has none, set network.default_speed.",
    },
)

NODES = Layout(
    "nodes",
    texts={
        "node": "node_id node_no id n osmid",
        "zone": "zone_id taz",
        "node_type": "",
        "centroid": "is_centroid",
        "geometry": _GEOMETRY,
    },
    numbers={"x": "x_coord lon lng long longitude easting", "y": "y_coord lat latitude northing"},
    needs=(("node", "x", "y"), *(("node", other) for other in ("zone", "node_type", "centroid", "geometry"))),
    mappable=True,
    gappy=("x", "y", "node_type", "centroid", "geometry"),
    telltales=(
        Telltale(r"centroid|^iszone", "which nodes are centroids", _read_as("centroid"), unless="centroid"),
        Telltale(r"penalt|delay|prohib", "delays or bans at junctions", "Give them as network.turns."),
    ),
    harmless=r"[xyz](coord)?|lon|lat|elevation|parentnodeid|intersectionid|poiid|streetcount|highway|osmhighway|ref"
    r"|modes|linktypes|activitytype|isboundary",
)

TURNS = Layout(
    "turns",
    texts={
        "from_link": "ib_link_id from_link_id in_link in_link_id from_id",
        "to_link": "ob_link_id to_link_id out_link out_link_id to_id",
        "from": "from_node from_node_id from_node_no a_node a i",
        "via": "via_node via_node_id via_node_no node node_id at at_node thru_node through_node b_node b j",
        "to": "to_node to_node_id to_node_no c_node c k",
        "banned": "ban is_banned prohibited forbidden",
        "allowed": "permitted",
        "rule": "restriction",
        "uses": "allowed_uses modes",
    },
    numbers={"penalty": "turn_penalty delay time cost"},
    needs=(("from", "via", "to"), ("from_link", "to_link")),
    suffixes={"penalty": _TIME_UNITS},
    gappy=("penalty", "banned", "allowed", "rule", "uses"),
    telltales=(
        Telltale(r"^capacity$", "the capacity of turns", "A turn's delay does not depend on its flow."),
        Telltale(r"penalt|delay|prohib|ban", "bans or penalties", "Name it 'banned' or 'penalty'."),
        Telltale(
            r"^(turn)?type$",
            "kinds of rule",
            "Name it 'rule' if it does.",
            ("left", "right", "thru", "through", "uturn", "u-turn", "merge", "diverge", "other"),
        ),
    ),
    harmless=r"mvmt(id|code|txtid)|(start|end)?(ib|ob)lane|lanes|(ib|ob)osmnodeid",
    may_be_empty=True,
)

DEMAND = Layout(
    "demand",
    texts={
        "origin": "o_zone_id orig_taz origin_zone origin_id o_zone o_taz from_zone from_zone_id orig o from",
        "destination": "d_zone_id dest_taz destination_zone destination_id d_zone d_taz to_zone to_zone_id "
        "dest d to",
    },
    numbers={"trips": "volume demand flow total vehicles value", "slope": ""},
    needs=(("origin", "destination", "trips"),),
    most_rows=limits.OD_PAIRS,
    mappable=True,
    gappy=("trips", "slope"),
    telltales=(
        Telltale(
            r"mode|class|(veh|vehicle|agent|user)type|^uses?$|purpose|segment",
            "modes or classes",
            "Every row counts as trips by car: remove the others, or give each of [[classes]] its own demand.",
            None,
        ),
        Telltale(
            r"trips|volume|demand|truck|hgv|hov|sov|^cars?$|^auto|^(am|pm|md|nt)$",
            "more trips",
            "Only one column of trips is read. Set network.columns.trips to choose.",
        ),
    ),
)

BARRED = Layout("barred", texts={**_ENDS, "link": "link_id"}, numbers={}, needs=(("from", "to"), ("link",)))

CANDIDATES = replace(
    BARRED,
    role="candidates",
    texts={**BARRED.texts, "class": "", "group": "", "period": "", "area": "", "charge": ""},
    needs=(*BARRED.needs, ("area",)),
    numbers={"weight": "", "factor": "", "lower": "lower_bound min", "upper": "upper_bound max", "step": ""},
    harmless="value|flow|gradient|excessflow|capacity",  # a decision serves as candidates, and a ranking says why
)

DECISION = Layout(
    "decision",
    texts={**BARRED.texts, "class": "", "period": "", "area": "", "charge": ""},
    numbers={"value": ""},
    needs=(("from", "to", "value"), ("link", "value"), ("area", "value")),
    harmless="factor|worth|maxlinks|limit",  # scgray writes them
)

MAPPABLE_FIELDS = list(
    dict.fromkeys(
        field for layout in (LINKS, NODES, DEMAND) for field in layout.fields if field != "vdf_cap1"
    )
)
