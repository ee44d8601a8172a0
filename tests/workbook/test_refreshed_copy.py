"""A refreshed copy keeps all that Excel can hold, or its Changes sheet names what it lacks."""

import base64
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.formatting.rule import DataBarRule
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table
from openpyxl.xml.constants import REL_NS, SHEET_MAIN_NS, XLSM, XLSX

from dss_ordgdp.errors import InputError
from dss_ordgdp.grid import Load
from dss_ordgdp.workbook import read_study, write_study
from tests.libreoffice import needs_libreoffice, saved_again
from tests.workbook.samples import FEEDER, LINE_CODES, edit_parts, fresh_book, put, read
from tests.workbook.test_changed_model import exported, refreshed, warned

pytestmark = pytest.mark.filterwarnings("ignore:.*extension is not supported")

_WITHOUT_MILL = exported(["mill"])
CHANGED = replace(_WITHOUT_MILL, loads=(*_WITHOUT_MILL.loads, Load("school", "804", (9.0,) * 3)))
PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg=="
)
DRAWING = "http://schemas.openxmlformats.org/drawingml/2006/main"
ANCHORED = (
    f'<oneCellAnchor xmlns:a="{DRAWING}" xmlns:r="{REL_NS}"><from><col>17</col><colOff>0</colOff><row>{{}}</row>'
    '<rowOff>0</rowOff></from><ext cx="900000" cy="400000"/>{}<clientData/></oneCellAnchor>'
)
SHAPE = '<spPr><a:prstGeom prst="rect"><a:avLst/></a:prstGeom></spPr>'
TEXT_BOX = (
    f'<sp><nvSpPr><cNvPr id="7" name="Box"/><cNvSpPr txBox="1"/></nvSpPr>{SHAPE}'
    "<txBody><a:bodyPr/><a:p><a:r><a:t>Ask the county</a:t></a:r></a:p></txBody></sp>"
)
PICTURE = (
    '<pic><nvPicPr><cNvPr id="8" name="Logo"/><cNvPicPr/></nvPicPr>'
    f'<blipFill><a:blip r:embed="logo"/><a:stretch/></blipFill>{SHAPE}</pic>'
)
SPARKLINE = (
    '<extLst><ext uri="{05C60535-1F16-4fd2-B633-F4F36F0B64E0}" '
    'xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main"><x14:sparklineGroups '
    'xmlns:xm="http://schemas.microsoft.com/office/excel/2006/main"><x14:sparklineGroup><x14:sparklines><x14:sparkline>'
    "<xm:f>Loads!D2:D4</xm:f><xm:sqref>Z1</xm:sqref></x14:sparkline></x14:sparklines></x14:sparklineGroup>"
    "</x14:sparklineGroups></ext></extLst>"
)
PRICE_BOOK = (
    f'<externalLink xmlns="{SHEET_MAIN_NS}"><externalBook xmlns:r="{REL_NS}" r:id="file"><sheetNames>'
    '<sheetName val="Bids"/></sheetNames><sheetDataSet><sheetData sheetId="0"><row r="1"><cell r="A1"><v>64000</v>'
    "</cell></row></sheetData></sheetDataSet></externalBook></externalLink>"
)


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def link(name, kind, target, more=""):
    return f'<Relationship Id="{name}" Type="{kind}" Target="{target}" {more}/>'


def with_table(book, ref="A1:N4", **options):
    book["Loads"].auto_filter.ref = None
    book["Loads"].add_table(Table(displayName="Demand", ref=ref, **options))
    return book


@pytest.fixture(scope="module")
def rich_path(tmp_path_factory):
    """All on Loads, which the refresh edits, but for the link to a price book."""
    path = tmp_path_factory.mktemp("rich") / "rich.xlsm"
    book = with_table(fresh_book(path.parent))
    loads = book["Loads"]
    put(book, "Loads", "hospital", Critical="yes", Note="Plans")
    put(book, "Loads", "mill", Note="MIXED")
    put(book, "Hardening costs", 2, Cost="=[1]Bids!$A$1")
    put(book, "Hardening costs", 4, Cost="=2*TapPrice")
    book.defined_names["TapPrice"] = DefinedName("TapPrice", attr_text="'Hardening costs'!$C$2")
    book.create_sheet("Sums").append(["=SUM(Loads!D2:D99)"])
    book.create_sheet("Board").append(["=Sums!A1/1000"])
    loads["N2"].hyperlink, loads["A3"].comment = "plans/hospital.pdf", Comment("Closes in May", "Planner")
    loads.add_data_validation(DataValidation("list", formula1='"Plans,Photos"', sqref="N2:N4"))
    loads.conditional_formatting.add("D2:D4", DataBarRule(start_type="min", end_type="max", color="638EC6"))
    loads.column_dimensions.group("O", "Z", outline_level=0)
    (chart := BarChart()).add_data(Reference(loads, 4, 2, 4, 4))
    loads.add_chart(chart, "R2")
    book.save(path)

    parts = parts_of(path)
    links = (
        parts["xl/drawings/_rels/drawing1.xml.rels"].decode().partition("<Relationship ")[0]
        + "{}</Relationships>"
    )
    link_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.externalLink+xml"
    macro_link = link(
        "macros", "http://schemas.microsoft.com/office/2006/relationships/vbaProject", "vbaProject.bin"
    )
    for part, end, added in (
        ("xl/drawings/drawing1.xml", "</wsDr>", ANCHORED.format(20, TEXT_BOX) + ANCHORED.format(25, PICTURE)),
        (
            "xl/drawings/_rels/drawing1.xml.rels",
            "</Rel",
            link("logo", f"{REL_NS}/image", "../media/logo.png"),
        ),
        ("xl/worksheets/sheet3.xml", "</worksheet>", SPARKLINE),
        (
            "xl/workbook.xml",
            "<definedNames",
            '<externalReferences><externalReference r:id="bids"/></externalReferences>',
        ),
        (
            "xl/_rels/workbook.xml.rels",
            "</Rel",
            link("bids", f"{REL_NS}/externalLink", "externalLinks/bids.xml"),
        ),
        ("xl/_rels/workbook.xml.rels", "</Rel", macro_link),
        ("[Content_Types].xml", "<Override", '<Default Extension="png" ContentType="image/png"/>'),
        (
            "[Content_Types].xml",
            "</Types>",
            f'<Override PartName="/xl/externalLinks/bids.xml" ContentType="{link_type}"/>',
        ),
        (
            "[Content_Types].xml",
            "<Override",
            '<Default Extension="bin" ContentType="application/vnd.ms-office.vbaProject"/>',
        ),
    ):
        parts[part] = parts[part].replace(end.encode(), (added + end).encode(), 1)
    parts["xl/externalLinks/_rels/bids.xml.rels"] = links.format(
        link("old", f"{REL_NS}/externalLinkPath", "2019/bids.xlsx", 'TargetMode="External"')
        + link("file", f"{REL_NS}/externalLinkPath", "bids.xlsx", 'TargetMode="External"')
    ).encode()
    parts |= {
        "xl/externalLinks/bids.xml": PRICE_BOOK.encode(),
        "xl/media/logo.png": PIXEL,
        "xl/vbaProject.bin": b"Sub",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            for old, new in (
                (XLSX, XLSM),
                (' fullCalcOnLoad="1"', ""),
                ("<t>MIXED</t>", "<r><t>Saw</t></r><r><rPr><b/></rPr><t>mill</t></r>"),
                (r"(\$A\$1</f>)<v ?/>", r"\1<v>64000</v>"),
                ("(TapPrice</f>)<v ?/>", r"\1<v>128000</v>"),
                ("(</f>)<v ?/>", r"\1<v>460</v>"),
            ):
                content = re.sub((re.escape(old) if old == XLSX else old).encode(), new.encode(), content)
            archive.writestr(name, content)
    return path


def copy_of(path, name):
    write_study(CHANGED, path.with_name(name), based_on=path, overwrite=True)
    changes = openpyxl.load_workbook(path.with_name(name))["Changes"].values
    return path.with_name(name), " ".join(f"{sheet}: {text}" for sheet, _, text in changes)


def test_only_the_edited_parts_differ(rich_path):
    path, changes = copy_of(rich_path, "copy.xlsm")
    old, new = parts_of(rich_path), parts_of(path)
    differing = {name for name in old if old[name] != new[name]}
    indexes = {"[Content_Types].xml", "xl/workbook.xml", "xl/styles.xml"} | {
        n for n in old if n.endswith(".rels")
    }
    assert differing - indexes == {
        "xl/tables/table1.xml",
        *(f"xl/worksheets/sheet{n}.xml" for n in (3, 17, 18)),
    }
    for name in differing:  # which lose no kind of element, but the values of the two formulas
        before, after = (
            {e.tag.partition("}")[2] for e in ElementTree.fromstring(p[name]).iter()} for p in (old, new)
        )
        assert before - after <= {"dimension"}, name
    assert XLSM.encode() in new["[Content_Types].xml"] and "macros" not in changes
    runs = re.findall(r'<col [^>]*min="(\d+)" max="(\d+)"', new["xl/worksheets/sheet3.xml"].decode())
    assert [at for first, last in runs for at in range(int(first), int(last) + 1)] == list(range(1, 27))


def test_a_formula_keeps_its_value_unless_the_changes_may_alter_it(rich_path):
    path, changes = copy_of(rich_path, "copy.xlsx")
    costs = {section.name: section.cost for section in read_study(CHANGED, path).options.sections}
    assert (costs["l5"], costs["l1"]) == (64_000, 20 * 128_000)
    saved = openpyxl.load_workbook(path, data_only=True)
    for title in ("Sums", "Board"):
        assert saved[title]["A1"].value is None and f"{title}: no value is saved for 1 formula" in changes


def test_macros_are_named_where_the_copy_cannot_hold_them(rich_path):
    path, changes = copy_of(rich_path, "copy.xlsx")
    parts = parts_of(path)
    assert parts_of(rich_path).keys() - parts.keys() == {"xl/vbaProject.bin"}
    assert b"vba" not in parts["xl/_rels/workbook.xml.rels"] and XLSX.encode() in parts["[Content_Types].xml"]
    assert "macros are left out" in changes


@needs_libreoffice
def test_libreoffice_finds_it_all(rich_path):
    saved = saved_again(copy_of(rich_path, "copy.xlsm")[0])
    parts = parts_of(saved)
    book = openpyxl.load_workbook(saved)
    loads, everything = book["Loads"], b"".join(parts.values())
    assert (loads.tables["Demand"].ref, loads["A5"].value, loads["A3"].font.strike) == (
        "A1:O5",
        "school",
        True,
    )
    assert (loads["A3"].comment.text, loads["N3"].value) == ("Closes in May", "Sawmill")
    assert loads["N2"].hyperlink.target.endswith("hospital.pdf") and len(loads._charts) == 1
    assert '"Plans,Photos"' in [rule.formula1 for rule in loads.data_validations.dataValidation]
    assert {rule.type for area in loads.conditional_formatting for rule in area.rules} == {
        "dataBar",
        "expression",
    }
    assert (book["Hardening costs"]["C2"].value, "TapPrice" in book.defined_names) == ("=[1]Bids!$A$1", True)
    assert all(mark in everything for mark in (b"Ask the county", b'name="Logo"', b"sparkline", b"bids.xlsx"))
    assert openpyxl.load_workbook(saved, data_only=True)["Board"]["A1"].value == pytest.approx(0.487)
    assert read_study(CHANGED, saved).options == read_study(CHANGED, rich_path).options
    write_study(FEEDER, again := saved.with_name("again.xlsx"), based_on=saved)  # with LibreOffice's own XML
    assert (
        openpyxl.load_workbook(again)["Loads"].tables["Demand"].ref == "A1:P6"
    )  # the mill is back, to check


def sort_rows(page, ref):
    rows = page[ref][1:]
    for row, values in zip(
        rows, sorted([[c.value for c in row] for row in rows], key=lambda r: r[0])[::-1], strict=True
    ):
        for target, value in zip(row, values, strict=True):
            target.value = value


def test_a_table_grows_so_that_a_sort_keeps_its_rows_whole(book, tmp_path):
    with_table(book)["Loads"]["P3"] = "aside"
    study, copy, _ = refreshed(book, tmp_path, CHANGED)
    page, table = copy["Loads"], copy["Loads"].tables["Demand"]
    assert (table.ref, table.autoFilter.ref) == ("A1:Q5", "A1:Q5")
    assert table.column_names == [header.value for header in page[1]]
    sort_rows(page, table.ref)
    assert read(copy, tmp_path, CHANGED).network == study.network
    page["Q3"], page["Q4"] = None, page["Q3"].value  # as a table that had not grown would leave it
    assert "row 4: hospital is not read, but the reason is about mill" in warned(
        read(copy, tmp_path, CHANGED)
    )


def test_rows_below_a_tables_totals_are_named(book, tmp_path):
    with_table(book, "A1:N5", totalsRowCount=1)["Loads"]["A5"] = "Total"
    _, copy, remarks = refreshed(book, tmp_path, CHANGED)
    table = copy["Loads"].tables["Demand"]
    assert (table.ref, table.autoFilter.ref, copy["Loads"]["A6"].value) == ("A1:O5", "A1:O4", "school")
    assert "the new rows are outside the table Demand" in " ".join(remarks)


def test_a_table_with_no_room_to_grow_is_refused(book, tmp_path):
    with_table(book)["Loads"]["P1"] = "Crew"
    book["Loads"].add_table(Table(displayName="Crews", ref="P1:P2"))
    with pytest.raises(InputError, match=r"Demand must grow.*Convert to Range"):
        refreshed(book, tmp_path, CHANGED)


def test_xml_as_other_programs_write_it(filled_path, tmp_path):
    def rewritten(name, xml):
        if not re.search("worksheets/|workbook.xml$|styles", name):
            return xml
        xml = re.sub(rb' r="\d+"', b"", xml) if "sheet3." in name else xml
        return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b'xmlns="', b'xmlns:x="')

    (path := tmp_path / "old.xlsx").write_bytes(filled_path.read_bytes())
    edit_parts(path, rewritten)
    write_study(CHANGED, tmp_path / "new.xlsx", based_on=path, line_codes=LINE_CODES)
    study = read_study(CHANGED, tmp_path / "new.xlsx", line_codes=LINE_CODES)
    assert (warned(study), study.network.load["hospital"].critical) == ("", True)
    assert openpyxl.load_workbook(tmp_path / "new.xlsx")["Loads"]["A5"].value == "school"
