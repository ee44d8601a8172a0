"""Puts what openpyxl wrote for a few cells into the XML of the whole sheet, or of its styles."""

from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement

from openpyxl.utils import column_index_from_string, get_column_letter

# A sheet's children, in the order that Excel demands, as far as the last that we write.
_SHEET_ORDER = (
    *("sheetPr", "dimension", "sheetViews", "sheetFormatPr", "cols", "sheetData", "sheetCalcPr"),
    *("sheetProtection", "protectedRanges", "scenarios", "autoFilter", "sortState", "dataConsolidate"),
    *("customSheetViews", "mergeCells", "phoneticPr", "conditionalFormatting", "dataValidations"),
)
_STYLE_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs")
_FIRST_OWN_FORMAT = 164


def child(parent: Element, tag: str, order: tuple[str, ...] = _SHEET_ORDER) -> Element:
    """The one that `parent` has, or else a new one in its place."""
    found = parent.find(tag)
    return _inserted(parent, Element(tag), order) if found is None else found


def _inserted(parent: Element, new: Element, order: tuple[str, ...]) -> Element:
    before = order[: order.index(new.tag) + 1]
    parent.insert(max((at + 1 for at, old in enumerate(parent) if old.tag in before), default=0), new)
    return new


def extend(parent: Element, more: Collection[Element]) -> None:
    parent.extend(more)
    parent.set("count", str(len(parent)))


def graft_sheet(sheet: Element, edits: Element, only_restyled: Collection[str]) -> None:
    """`edits` has the changed cells and the added rules, but all the column widths and merged ranges."""
    _graft_rows(child(sheet, "sheetData"), child(edits, "sheetData"), only_restyled)
    for tag in ("dimension", "cols", "mergeCells"):
        sheet[:] = [old for old in sheet if old.tag != tag]
    for new in edits:
        if new.tag in ("cols", "mergeCells"):
            _inserted(sheet, new, _SHEET_ORDER)
        elif new.tag == "conditionalFormatting":
            last = max(
                (int(rule.get("priority", 0)) for rule in sheet.iter() if "cfRule" in rule.tag), default=0
            )
            _inserted(sheet, new, _SHEET_ORDER)[0].set("priority", str(last + 1))
        elif new.tag == "dataValidations" and len(new):
            extend(child(sheet, new.tag), list(new))
        elif new.tag == "autoFilter":
            child(sheet, new.tag).set("ref", new.attrib["ref"])


def _graft_rows(data: Element, edits: Element, only_restyled: Collection[str]) -> None:
    rows, number = {}, 0
    for row in data:
        number = int(row.get("r", number + 1))
        row.set("r", str(number))
        rows[number] = row
    for new in filter(len, edits):
        row = rows.setdefault(int(new.attrib["r"]), new)
        if row is not new:
            _graft_cells(row, new, only_restyled)
    data[:] = [rows[number] for number in sorted(rows)]


def _graft_cells(row: Element, edits: Element, only_restyled: Collection[str]) -> None:
    cells = _by_column(row)
    for position, new in _by_column(edits).items():
        old = cells.setdefault(position, new)
        if new.get("r") in only_restyled:
            old.set("s", new.get("s", "0"))
        else:
            cells[position] = new
            if "cm" in old.attrib and new.find("f") is not None:  # it marks a formula that spills
                new.set("cm", old.attrib["cm"])
    row[:] = [cells[position] for position in sorted(cells)]
    row.attrib.pop("spans", None)
    if float(edits.get("ht", 0)) > float(row.get("ht", 0)):
        row.attrib |= {"ht": edits.attrib["ht"], "customHeight": "1"}


def _by_column(row: Element) -> dict[int, Element]:
    cells, position = {}, 0
    for cell in row.findall("c"):
        letters = cell.get("r", "").rstrip("0123456789")
        position = column_index_from_string(letters) if letters else position + 1
        cell.set("r", f"{get_column_letter(position)}{row.get('r')}")
        cells[position] = cell
    return cells


def graft_styles(styles: Element, edited: Element) -> None:
    """openpyxl keeps each list in its order and adds to its end, but gives number formats other ids."""
    codes = {entry.get("numFmtId"): entry.attrib["formatCode"] for entry in edited.iterfind("numFmts/numFmt")}
    for tag in ("fonts", "fills", "borders", "cellXfs", "dxfs"):
        added = edited.findall(f"{tag}/*")[len(styles.findall(f"{tag}/*")) :]
        for style in (style for style in added if style.get("numFmtId") in codes):
            style.set("numFmtId", _format_id(styles, codes[style.get("numFmtId")]))
        if added:
            extend(child(styles, tag, _STYLE_ORDER), added)


def _format_id(styles: Element, code: str) -> str:
    formats = child(styles, "numFmts", _STYLE_ORDER)
    ids = {entry.get("formatCode"): entry.attrib["numFmtId"] for entry in formats}
    if code not in ids:
        taken = [int(entry.attrib["numFmtId"]) for entry in styles.iter("numFmt")]
        ids[code] = str(max(_FIRST_OWN_FORMAT - 1, *taken, 0) + 1)
        SubElement(formats, "numFmt", numFmtId=ids[code], formatCode=code)
        formats.set("count", str(len(formats)))
    return ids[code]
