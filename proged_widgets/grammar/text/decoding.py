"""The text of a grammar's file, in whichever encoding an editor saved it."""

from __future__ import annotations

import json
import re

from proged_widgets.errors import InputError

_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text, and a note if its encoding is a guess."""
    encoding: str = json.detect_encoding(content)  # by a byte-order mark or zero bytes
    text, notes = content.decode(encoding, "replace"), []
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text.rstrip("\0"))) > len(text) / 50:
        raise InputError("The file is not text. Save the grammar as plain text, in UTF-8.")
    if strays := text.count("�") - content.count("�".encode()):
        if encoding == "utf-8" and 2 * strays > len(re.findall(r"[^\x00-\x7f]", text)):
            encoding = code_page(content)
        text = content.decode(encoding, "replace")
        remedy = "If its words look wrong, save it as UTF-8."
        notes = [f"The file is not valid Unicode, and was read as {encoding}. {remedy}"]
    return text.lstrip("\ufeff").rstrip("\0"), notes


def code_page(sample: bytes) -> str:
    """Western European, unless whole words are in another script: ° or µ tell a detector little."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    words = [word for word in re.split(rb"[\s,;]", sample) if not word.isascii()]
    best = from_bytes(b" ".join(words[:500]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
