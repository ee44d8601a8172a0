import openpyxl
import pytest

from tests.workbook.samples import filled_book, read


@pytest.fixture(scope="session")
def filled_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    filled_book(folder).save(folder / "study.xlsx")
    return folder / "study.xlsx"


@pytest.fixture(scope="session")
def clean(filled_path, tmp_path_factory):
    """The study that the filled workbook gives."""
    return read(openpyxl.load_workbook(filled_path), tmp_path_factory.mktemp("clean"))


@pytest.fixture
def book(filled_path):
    return openpyxl.load_workbook(filled_path)
