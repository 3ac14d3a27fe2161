"""Cleans text of the characters that an XML file, such as a figure or a Word document, cannot hold."""

import re

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def valid_in_xml(text: str) -> str:
    """With a space in place of each character that XML forbids, such as a control character pasted into a label."""
    return _NOT_IN_XML.sub(" ", text)
