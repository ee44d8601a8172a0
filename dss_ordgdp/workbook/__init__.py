"""Study workbooks and cost catalogs. This is the only package that reads Excel."""

from .reading import read_study
from .settings import check_setting
from .writing import write_catalog, write_study

__all__ = ["check_setting", "read_study", "write_catalog", "write_study"]
