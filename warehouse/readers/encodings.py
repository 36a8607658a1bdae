"""Which encoding a text file has."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def marked_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero byte that goes with each ASCII character."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:1000:2], head[1:1000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return encoding
    return None


def decode_legacy(text: bytes) -> tuple[str, str]:
    """Text that is not all UTF-8, and the code page used. In Western text, what is UTF-8 stays so."""
    page = _guess_code_page(text)
    if page != "cp1252":
        return text.decode(page, "replace"), page
    return text.decode(errors="surrogateescape").translate(_STRAY_BYTES), page


def _guess_code_page(text: bytes) -> str:
    """Western Windows, unless whole words are outside ASCII: a lone accent cannot tell code pages apart."""
    words = re.findall(rb"[^\n,;\t]{0,40}[\x80-\xff]{4}[^\n,;\t]{0,40}", text[: 2**18])
    words = [word for word in words if "\ufffd" in word.decode(errors="replace")[1:-1]]
    if words:
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(dict.fromkeys(words)), cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "cp1252"
