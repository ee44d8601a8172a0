"""What LibreOffice makes of a workbook."""

import shutil
import subprocess

import pytest
from openpyxl import load_workbook

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="no LibreOffice on PATH")


def saved_again(path):
    """The path of a copy that LibreOffice has opened, calculated, laid out and saved."""
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", path.name]
    subprocess.run(convert, cwd=path.parent, check=True, capture_output=True, timeout=300)
    return path.parent / "saved" / f"{path.stem}.xlsx"


def row_heights(workbook):
    return {
        (sheet.title, row): sheet.row_dimensions[row].height
        for sheet in workbook
        for row in range(1, sheet.max_row + 1)
        if sheet.row_dimensions[row].height
    }


def cut_off_rows(workbook, folder):
    """The rows that are lower than LibreOffice makes them when it is free to fit their text."""
    given = row_heights(workbook)
    for title, row in given:
        workbook[title].row_dimensions[row].height = None
    workbook.save(folder / "free.xlsx")
    needed = row_heights(load_workbook(saved_again(folder / "free.xlsx")))
    return {place: (height, needed[place]) for place, height in given.items() if height < needed[place]}
