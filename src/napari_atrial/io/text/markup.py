"""XML, parsed within limits, with no entities expanded and with namespaces dropped."""

from __future__ import annotations

import base64
import io
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...model import ReadError
from .. import limits
from .decoding import decode, read_text

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_TAG = re.compile(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)[\s/>]")
_DECLARATION = re.compile(r"\A\s*(<\?xml[^>]*\?>)?")


def root_name(head: bytes) -> str | None:
    """The name of the first element in the start of a file, or None if that is not XML."""
    text = decode(head).lstrip()
    found = _TAG.search(_COMMENT.sub("", text)) if text.startswith("<") else None
    return found[1] if found else None


def parse_xml(path: Path) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    # The declared encoding is left out, since files that were saved again often misstate it.
    text = _DECLARATION.sub("", read_text(path, limits.MAX_XML_BYTES), count=1)
    depth = count = 0
    try:
        for event, element in ElementTree.iterparse(io.StringIO(text), ("start", "end")):
            element.tag = element.tag.rpartition("}")[2]
            depth += 1 if event == "start" else -1
            count += event == "start"
            if depth > limits.MAX_NESTING:
                raise ReadError(f"its XML is nested deeper than the limit of {limits.MAX_NESTING}")
            if count > limits.MAX_XML_ELEMENTS:
                raise ReadError(f"its XML has more than the limit of {limits.MAX_XML_ELEMENTS:,} elements")
    except DefusedXmlException:
        raise ReadError("its XML defines entities, which are never expanded") from None
    except ElementTree.ParseError as error:
        raise ReadError(f"its XML is cut off or damaged at line {error.position[0]:,}") from None
    return element


def base64_in(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise ReadError("its samples are damaged: they are not Base64") from None


def numbers_in(text: str) -> np.ndarray:
    """The samples that an element lists, with blanks between them."""
    try:
        return np.array(text.split(), float)
    except ValueError:
        raise ReadError("a lead's samples hold something that is not a number") from None
