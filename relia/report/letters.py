"""Chinese, Japanese and Korean letters, which a page carries itself, since its reader may have no font for them."""

import base64
import io
import re
from functools import lru_cache
from importlib.resources import files

FAMILY = "Noto Sans CJK JP"
_EAST_ASIAN = re.compile("[\u1100-\u11ff\u2e80-\u9fff\uac00-\ud7af\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff]")
_UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "BASE", "DSIG", "VORG", "vhea", "vmtx"]


def font_file() -> str:
    return str(files("noto_cjk_sans_otc") / "NotoSansCJK-Regular.ttc")


def _subset(source: str | io.BytesIO, letters: frozenset[str]) -> bytes:
    from fontTools import subset, ttLib  # noqa: PLC0415 (seam: fontTools)

    font, file = ttLib.TTFont(source, fontNumber=0, lazy=True, recalcTimestamp=False), io.BytesIO()
    cutter = subset.Subsetter(subset.Options(drop_tables=_UNUSED_TABLES, hinting=False, desubroutinize=True))
    cutter.populate(text="".join(letters))
    cutter.subset(font)
    font.flavor = "woff"
    font.save(file)
    return file.getvalue()


class _LetterStock:
    """All those met so far. Cutting a page's letters from these is fifteen times as quick as from the whole font."""

    def __init__(self) -> None:
        self.letters, self.font = frozenset[str](), b""

    def add(self, letters: frozenset[str]) -> None:
        if not letters <= self.letters:
            self.font = _subset(font_file(), self.letters | letters)
            self.letters |= letters


_STOCK = _LetterStock()


def expect(text: str) -> None:
    """Spares time where many pages follow that each have some of its letters."""
    _STOCK.add(frozenset(_EAST_ASIAN.findall(text)))


@lru_cache(64)
def _font_face(letters: frozenset[str]) -> str:
    _STOCK.add(letters)
    font = base64.b64encode(_subset(io.BytesIO(_STOCK.font), letters)).decode()
    face = f'@font-face {{ font-family: "{FAMILY}"; src: url(data:font/woff;base64,{font}); }}'
    # As a later choice, Chromium loads the font too late for the first text of a picture.
    return f'<style>{face} text {{ font-family: "{FAMILY}", "DejaVu Sans", Verdana, sans-serif !important; }}</style>'


def with_letters(document: str, end_tag: str) -> str:
    """A page or an SVG picture, with a font for its letters before that tag."""
    if document.isascii() or not (letters := frozenset(_EAST_ASIAN.findall(document))):
        return document
    return document.replace(end_tag, _font_face(letters) + end_tag, 1)
