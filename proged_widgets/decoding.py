"""Finding out which encoding a text file has."""

import codecs
import re

from proged_widgets.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_SAMPLE = 1 << 16  # bytes from which an encoding is guessed. A choice, not tuned.
_SLICE = 1 << 22  # bytes that are checked at once


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text of a small file, and notes for the user if its encoding had to be guessed."""
    encoding, notes = find_encoding(content, None, has_option=False)
    return content.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0"), notes


def find_encoding(
    content: bytes, encoding: str | None, has_option: bool = True
) -> tuple[str, list[str]]:
    """The encoding in which to read a file's content, and notes for the user if it is a guess.

    `encoding` is the user's own choice, if any. `has_option` says whether messages may advise
    making such a choice.
    """
    declared = encoding or _marked(content)
    remedy = "Save it again as UTF-8"
    remedy += ', or set the option encoding, for instance to "cp1252".' if has_option else "."
    if declared:
        if not _decodes(content, declared):
            raise InputError(f"The file is not valid {declared} text. {remedy}")
        return declared, []
    sample = content[:_SAMPLE].rstrip(b"\0")
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise InputError("The file is not text. Save it as plain text, or a table as .xlsx.")
    if _decodes(content, "utf-8"):
        return "utf-8", []
    if _is_mostly_utf8(sample):
        return "utf-8", ["Some bytes of the file are not valid UTF-8, and were read as �."]
    guess = next(page for page in (_code_page(sample), "latin-1") if _decodes(content, page))
    remedy = "set the option encoding" if has_option else "save it as UTF-8"
    return guess, [
        f"The file is not UTF-8, and was read as {guess}. If names look wrong, {remedy}."
    ]


def _marked(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte-order mark or a pattern of zero bytes shows it, or None."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even = content[:_SAMPLE:2]
    odd = content[1:_SAMPLE:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decodes(content: bytes, encoding: str) -> bool:
    """Whether all the content is valid in the encoding. It is checked in slices, to save memory."""
    try:
        "".encode(encoding)  # Refuses codecs such as "zip", which are no text encodings.
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(content), _SLICE):
            decoder.decode(content[start : start + _SLICE], start + _SLICE >= len(content))
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_mostly_utf8(sample: bytes) -> bool:
    """Whether a sample has some invalid bytes, but at least as many valid UTF-8 letters beyond
    ASCII.
    """
    letters = re.findall(r"[^\x00-\x7f]", sample.decode("utf-8", "replace"))
    return 0 < 2 * letters.count("�") <= len(letters)


def _code_page(sample: bytes) -> str:
    """A guess at the code page of a sample that is not UTF-8.

    It is Western European unless whole words are in another script, because lone signs such as ° or
    µ tell a detector too little.
    """
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    words = [word for word in re.split(rb"[\s,;]", sample) if not word.isascii()]
    best = from_bytes(b" ".join(words[:500]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
