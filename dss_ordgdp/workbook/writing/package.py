"""The parts of an Excel file. A part that is never opened is saved byte for byte."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from itertools import count
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

from openpyxl.packaging.relationship import get_rels_path
from openpyxl.xml.constants import ARC_CONTENT_TYPES, ARC_ROOT_RELS, REL_NS


def parsed(xml: bytes) -> Element:
    """With namespaces left as they are written, since Excel refuses a file whose prefixes have been renamed."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(xml, True)
    root = builder.close()
    if prefix := root.tag.rpartition(":")[0]:  # some programs write x:row for row
        root.set("xmlns", root.attrib[f"xmlns:{prefix}"])
        for element in root.iter():
            element.tag = element.tag.removeprefix(f"{prefix}:")
    return root


class Package:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._opened: dict[str, Element] = {}
        self.workbook = next(iter(self.related("", "officeDocument").values()))

    def open(self, name: str) -> Element:
        if name not in self._opened:
            self._opened[name] = parsed(self.parts[name])
        return self._opened[name]

    def related(self, source: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `source` leads to, by the id that it knows them by."""
        return {link.attrib["Id"]: target for link, target in self._links(source, kind)}

    def add(self, name: str, content: bytes, kind: str) -> str:
        """Gives the workbook a new part, and returns its id."""
        self.parts[name] = content
        self.declare(name, f"application/vnd.openxmlformats-officedocument.spreadsheetml.{kind}+xml")
        links = self.open(get_rels_path(self.workbook))
        taken = {link.get("Id") for link in links}
        free = next(f"rId{n}" for n in count(1) if f"rId{n}" not in taken)
        SubElement(links, "Relationship", Id=free, Type=f"{REL_NS}/{kind}", Target=f"/{name}")
        return free

    def declare(self, name: str, content_type: str | None) -> None:
        types = self.open(ARC_CONTENT_TYPES)
        types[:] = [entry for entry in types if entry.get("PartName") != f"/{name}"]
        if content_type:
            SubElement(types, "Override", PartName=f"/{name}", ContentType=content_type)

    def drop(self, source: str, kind: str) -> bool:
        """Removes the parts of one kind that `source` leads to, with all that they lead to. False for none."""
        links = list(self._links(source, kind))
        for link, target in links:
            self.open(_links_part(source)).remove(link)
            self.drop(target, "")
            self.declare(target, None)
            for name in (target, _links_part(target)):
                self.parts.pop(name, None)
        return bool(links)

    def save(self, target: IO[bytes]) -> None:
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            for name, content in self.parts.items():
                if name in self._opened:
                    content = tostring(self._opened[name], "UTF-8", xml_declaration=True)
                archive.writestr(name, content)

    def _links(self, source: str, kind: str) -> Iterator[tuple[Element, str]]:
        for link in self.open(_links_part(source)) if _links_part(source) in self.parts else ():
            if link.attrib["Type"].endswith(kind):
                target = posixpath.join("/", posixpath.dirname(source), unquote(link.attrib["Target"]))
                yield link, posixpath.normpath(target).lstrip("/")


def _links_part(source: str) -> str:
    return get_rels_path(source) if source else ARC_ROOT_RELS
