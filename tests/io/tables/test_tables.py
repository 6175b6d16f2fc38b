import re

import pandas as pd
import pytest

import scgray
from scgray import ScgrayWarning
from scgray.io import limits
from scgray.io.tables import cells
from tests.inputs import TOWN, assert_same, ends, errors, one_pair, town, trips

LINKS = (TOWN / "links.csv").read_text()


def on_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "code page in a title": lambda text: f"Stadt Köln\n{text}".encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "thousands points": lambda text: re.sub(
        r";(\d)(\d{3})", r";\1.\2", text.replace(",", ";").replace(".", ",")
    ),
    "thousands spaces": lambda text: re.sub(r",(\d)(\d{3})", ",\\1\xa0\\2", text),
    "thousands commas": lambda text: re.sub(r",(\d)(\d{3}[.\d]*)", r',"\1,\2"', text),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "spaces for commas": lambda text: text.replace(" ", "").replace(",", "  "),
    "trailing separators": lambda text: text.replace("\n", ",\n") + ",,,\n",
    "empty rows": lambda text: text.replace("\n", "\n  \n"),
    "title": lambda text: f"Links from A to B\nExported,Monday\n\n{text}",
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "header as words": on_header(lambda header: header.upper().replace("_", " ").replace(",", " , ")),
}


@pytest.mark.parametrize("change", RESAVED)
def test_resaved_tables_equal_the_clean_ones(write, change):
    def resaved(name):
        return write(name, RESAVED[change]((TOWN / name).read_text()))

    clean = town()
    network = {"links": resaved("links.csv"), "nodes": resaved("nodes.csv")}
    for demand in ("demand.csv", "matrix.csv"):
        problem = scgray.load(
            network={**network, "demand": resaved(demand)},
            leader={"kind": "toll", "candidates": resaved("candidates.csv")},
        )
        assert_same(problem, clean)
    assert problem.network.coordinates.tolist() == clean.network.coordinates.tolist()
    assert problem.leader.feasible.upper.tolist() == [4, 2.5]


def test_batches_of_cells_join_up(monkeypatch):
    whole = town()
    monkeypatch.setattr(cells, "_BATCH", 7)
    assert_same(town(), whole)
    assert_same(town(demand=TOWN / "matrix.csv"), whole)


def test_one_workbook_holds_every_table(tmp_path):
    book = tmp_path / "town.xlsx"
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"Notes": ["Morning peak"]}).to_excel(writer, sheet_name="About")
        for sheet in ("links", "demand", "nodes", "candidates", "matrix"):
            table = pd.read_csv(TOWN / f"{sheet}.csv")
            table.to_excel(writer, sheet_name=sheet.title(), index=False, startrow=2, startcol=1)
    tables = {"network": {"links": book, "demand": book, "nodes": book}}
    problem = scgray.load(**tables, leader={"kind": "toll", "candidates": book})
    assert_same(problem, town())
    assert problem.leader.link.tolist() == [0, 1, 4]
    assert_same(town(demand=f"{book}#matrix"), town())
    assert "has no sheet 'Trips', only 'About'" in errors(network={"demand": f"{book}#Trips"})
    assert "'Candidates' could each hold" in errors(classes=[{"name": "vans", "barred": book}])


@pytest.mark.parametrize(
    ("row", "position", "message"),
    [
        ("-,-,-,-,veh/h,km,(min),-,-,-", 1, "line 2: .* units"),
        ("Total,,13,20,1,1,1,1,1,1", 7, "line 8: .* totals"),
    ],
)
def test_rows_of_units_and_totals_are_left_out_aloud(write, row, position, message):
    rows = LINKS.splitlines()
    rows.insert(position, row)
    with pytest.warns(ScgrayWarning, match=message):
        assert_same(town(links=write("l.csv", "\n".join(rows))), town())


@pytest.mark.parametrize(("decimal", "volume"), [(".", 1.4), (",", 1400)])
def test_a_number_that_reads_both_ways_needs_the_decimal_key(write, decimal, volume):
    demand = write("d.csv", "o;d;trips\n1;3;20\n1;4;1.400\n")
    assert re.search(r"line 3: in '1\.400'.*network\.decimal", errors(network={"demand": demand}))
    assert trips(town(demand=demand, decimal=decimal))["1", "4"] == volume


@pytest.mark.parametrize(("name", "encoding"), [("Süd", "cp1252"), ("Центральная улица", "cp1251")])
def test_a_guessed_code_page_is_shown_where_it_spells_an_id(write, name, encoding):
    links = write("l.csv", LINKS.replace("\na,", f"\n{name},").encode(encoding))
    with pytest.warns(ScgrayWarning, match="network.encoding"):
        assert town(links=links).network.link_ids[0] == name
    assert town(links=links, encoding=encoding).network.link_ids[0] == name


def test_ids_come_back_as_given(write):
    links = write(
        "l.csv", "id,from,to,capacity,time\nNA,007,7,9,1\n1e3,7,'s-Hertogenbosch,9,1\n=1+1,7,東京,9,1"
    )
    problem = scgray.load(network={"links": links, "demand": one_pair("007", "東京")})
    assert problem.network.link_ids.tolist() == ["NA", "1e3", "=1+1"]
    assert ends(problem) == [("007", "7"), ("7", "'s-Hertogenbosch"), ("7", "東京")]


def test_ids_saved_as_floats_still_match(write):
    assert trips(town(demand=write("d.csv", "o,d,trips\n1.0,3.0,5"))) == {("1.0", "3.0"): 5}
    assert trips(town(demand=one_pair(1.0, 3.0))) == {("1", "3"): 1}


def test_columns_by_other_names(write):
    assert_same(town(links=write("l.csv", LINKS.replace("from,to", "A,B").replace(",b,", ",alpha,"))), town())
    links = write("l.csv", LINKS.replace("capacity", "Kap. IV"))
    assert 'columns.capacity = "NAME"' in errors(network={"links": links})
    assert_same(town(links=links, columns={"capacity": "kap iv"}), town())
    assert "no column 'CAP' (network.columns.capacity)" in errors(network={"columns": {"capacity": "CAP"}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power", "powr", "'powr' is ignored. Did you mean 'power'"),
        ("toll", "time", "read from the column 'free_flow_time', not from 'time'"),
        ("toll", "lanes", "network.capacity_per_lane"),
        ("5,0.15,4,0\nc", "5,0.15,4\nc", "line 3: has only 9 of the header's 10 cells"),
    ],
)
def test_doubtful_tables_warn(write, old, new, message):
    with pytest.warns(ScgrayWarning, match=message):
        town(links=write("l.csv", LINKS.replace(old, new)))


def test_a_repeated_row_without_ids_is_a_parallel_link(write):
    links = write("l.csv", "from,to,capacity,time\n1,2,9,1\n1,2,9,1")
    with pytest.warns(ScgrayWarning, match="line 3: repeats line 2"):
        assert scgray.load(network={"links": links, "demand": one_pair(1, 2)}).network.link_count == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINKS.replace("3.5", "3,5"), ", line 3: has 11 cells, but the header has 10"),
        (LINKS.replace("1200", ""), ", line 3: capacity is empty"),
        (
            LINKS.replace("1200", "#REF!").replace("Mill Lane", '"Mill\nLane"'),
            ", line 4: capacity '#REF!' is not",
        ),
        (LINKS.replace("3.5", '"3,5"'), ", line 3: free_flow_time '3,5' is not a number"),
        (LINKS.replace("High", '"High'), ", line 3: a quotation mark is not closed"),
        (LINKS.replace("\nb,", "\na,"), ", line 3: link id 'a' is already used on line 2"),
        (LINKS.replace("length", "Capacity"), ": has two columns named"),
        (LINKS.partition("\n")[0], ": has a header but no rows"),
        ((TOWN / "demand.csv").read_text(), ": the links table has no column for"),
        ("\n", ": is empty"),
        (b"PK\x03\x04 cut short", ": is not a readable xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", ": is an old or password-protected Excel file"),
        (bytes(range(256)), ": is not a text file"),
    ],
    ids=lambda value: value[2:30] if value[:1] in (",", ":") else "",
)
def test_faulty_tables_name_file_line_and_cause(write, content, message):
    assert f"l.csv{message}" in errors(network={"links": write("l.csv", content)})


def test_swapped_tables():
    assert errors(network={"links": TOWN / "demand.csv", "demand": TOWN / "links.csv"}).count("swapped") == 2


def test_a_missing_file_suggests_its_neighbour():
    assert "no such file (network.links). Did you mean 'links.csv'?" in errors(
        network={"links": TOWN / "link.csv"}
    )


def test_inputs_past_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "OD_PAIRS", 3)
    monkeypatch.setattr(limits, "LINKS", 5)
    found = errors(network={"links": TOWN / "town_net.tntp", "demand": TOWN / "town_trips.tntp"})
    assert "more than 5 rows" in found
    assert "more than 3 OD pairs" in found
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert "links.csv: has more than 100 bytes" in errors()
