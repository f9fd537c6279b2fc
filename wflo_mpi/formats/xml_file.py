"""Reading XML that may come from anywhere."""

import contextlib
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from wflo_mpi.errors import InputError
from wflo_mpi.formats.limits import MOST_MARKUP_BYTES
from wflo_mpi.formats.text import decode, read_bytes, unzipped

LARGEST = 1e8  # of a coordinate in metres, or a power in watts
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)["']""", re.IGNORECASE)
PREFIX = re.compile(r"[<\s]([A-Za-z]\w{0,30}):[A-Za-z]\w{0,60}[\s=>/]")
ROOT_NAME = re.compile(r"\A(?:[^<]++|<\?.*?\?>|<!--.*?-->|<![^>]*+>)*+<[\w:.-]+", re.DOTALL)
# By the parser's code for the fault.
CAUSES = (
    dict.fromkeys((3, 5, 6, 20), "the file is empty, or ends too soon")
    | dict.fromkeys((4, 11), "a character is out of place; write & in a name as &amp;, and < as &lt;")
    | {2: "the file does not begin with a tag", 7: "a closing tag does not match the open one"}
    | {8: "an attribute is given twice", 9: "text follows the last closing tag"}
)


def read_xml(path: str | Path) -> Element:
    """The root element, with namespaces taken off the tags. Entity definitions are refused."""
    return parse_xml(unzipped(read_bytes(path, MOST_MARKUP_BYTES), path, MOST_MARKUP_BYTES), path)


def parse_xml(data: bytes, path: str | Path) -> Element:
    try:
        root = fromstring(_with_prefixes_declared(_text(data, path).lstrip()))
    except DefusedXmlException as error:
        raise InputError(f"{path}: the XML defines an entity; none is allowed") from error
    except ParseError as error:
        cause = CAUSES.get(error.code, "something here breaks its syntax")
        raise InputError(f"{path}, line {error.position[0]}: not valid XML: {cause}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _with_prefixes_declared(text: str) -> str:
    """Many KML writers use `xsi:` or `gx:` without declaring it. Namespaces are not looked at anyway."""
    missing = set(PREFIX.findall(text)) - set(re.findall(r"xmlns:([\w.-]+)\s*=", text)) - {"xml", "xmlns"}
    declarations = "".join(f' xmlns:{prefix}="undeclared"' for prefix in sorted(missing))
    return ROOT_NAME.sub(lambda start: start[0] + declarations, text, count=1) if missing else text


def _text(data: bytes, path: str | Path) -> str:
    """Editors re-save a file without changing its declaration, so a wrong one is passed over."""
    if declared := DECLARED_ENCODING.match(data):
        try:
            return data.decode(declared[1].decode())
        except (LookupError, UnicodeDecodeError):
            pass
    return decode(data, path)


def xml_number(text: str | None, where: str, least: float = -LARGEST) -> float:
    with contextlib.suppress(ValueError):
        if least <= (value := float(text or "")) <= LARGEST:
            return value
    found = "missing" if text is None else repr(text[:40])
    raise InputError(f"{where} is {found}; it must be a number from {least:g} to {LARGEST:g}")
