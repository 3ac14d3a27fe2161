"""Makes Matplotlib's SVG smaller, and safe to put beside other figures in one page."""

import re
from html import escape

from equicea.report.figures.lettering import BUNDLED_FONT, PAGE_FONTS
from equicea.report.xml_text import valid_in_xml

_TEXT = re.compile(r"(<text\b[^>]*>)(.*?)(?=</text>)", re.DOTALL)
_GEOMETRY = re.compile(r'\b(d|x|y)="([^"]*)"')
_FINE_DIGITS = re.compile(r"(\.\d\d)\d+")  # a hundredth of a point is finer than any printer
_MARKERS = re.compile(r'<use [^>]*?( style="[^"]*")/>(?:<use [^>]*?\1/>)+')
_FIRST_FONT = re.compile("'(?:{})'".format("|".join((*PAGE_FONTS, BUNDLED_FONT))))
_ANY_FONT = ", ".join(f"'{name}'" for name in PAGE_FONTS)


def tidy(svg: str, name: str, title: str) -> str:
    """The text between tags stays, as far as XML allows it. Every id starts with `name`."""
    pieces = _TEXT.split(svg[svg.index("<svg") :])  # markup, opening tag, text, markup, ...
    pieces[0::3] = [_markup(piece, name) for piece in pieces[0::3]]
    pieces[1::3] = [_text_tag(tag) for tag in pieces[1::3]]
    # Matplotlib sets these in a style sheet, which would apply to the whole page.
    root = f' stroke-linejoin="round" stroke-linecap="butt" role="img"><title>{escape(title)}</title>'
    return valid_in_xml("".join(pieces).replace(">", root, 1))


def _markup(markup: str, name: str) -> str:
    markup = re.sub(r"<style.*?</style>", "", " ".join(markup.split())).replace("> <", "><")
    markup = re.sub(r'<g id="[^"]*"', "<g", markup)
    markup = re.sub(r'(\bid="|href="#|url\(#)', rf"\1{name}-", markup)
    markup = _GEOMETRY.sub(lambda found: _FINE_DIGITS.sub(r"\1", found[0]), markup)
    return _MARKERS.sub(lambda run: f"<g{run[1]}>{run[0].replace(run[1], '')}</g>", markup).strip()


def _text_tag(tag: str) -> str:
    """The reader's machine may have other fonts than the one that drew the figure."""
    tag = re.sub(r' transform="rotate\(-0 [^"]*"', "", tag)
    return re.sub(
        r"(font(?:-family)?: [^;\"]*)", lambda font: _FIRST_FONT.sub(_ANY_FONT, font[1], 1) + ", sans-serif", tag
    )
