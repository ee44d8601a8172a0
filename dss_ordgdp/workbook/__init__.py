"""Study workbooks and cost catalogs. This is the only package that reads Excel."""

from .reading.study import read_study
from .writing.books import write_catalog, write_study

__all__ = ["read_study", "write_catalog", "write_study"]
