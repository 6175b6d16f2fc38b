"""Bytes to text, whatever program saved them."""

import codecs
import io
import re
from collections.abc import Iterator

from scgray.model.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "cp950"]
_SAMPLE = 2**16
_BLOCK = 2**21
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LINE_END = re.compile("\n")


def decode(data: bytes, name: str, code_page: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if it had to be guessed.

    Unicode identifies itself, so `code_page` applies to other files only.
    """
    guess = None
    wide = _wide_encoding(data)
    if not wide:
        data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(f"{name}: is damaged {wide.upper()} text ({error.reason}).") from None
        if code_page:
            text = _decode_as(data, code_page, name)
        else:
            text, guess = _decode_by_guess(data)
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:_SAMPLE])) > 8:
        raise InputError(f"{name}: is not a text file. Export it as CSV or xlsx.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Fixed-width exports pad with NUL, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\0", "").removesuffix("\x1a")
    if text.startswith("```"):  # copied from a page with its code fence
        text = re.sub(r"(?m)^```.*", "", text)
    return text, guess


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(data: bytes, code_page: str, name: str) -> str:
    try:
        return data.decode(code_page)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}, line {line}: is not {code_page} text, as network.encoding says.") from None


def _decode_by_guess(data: bytes) -> tuple[str, str]:
    text = data.decode("utf-8", errors="surrogateescape")
    foreign = "".join(re.findall(r"[^\x00-\x7f]+", text))
    if 3 * len(_STRAY_BYTE.findall(foreign)) <= len(foreign):
        mended = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 with some cp1252"
    guess = _guess_code_page(data)
    return data.decode(guess, errors="replace"), guess


def _guess_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    cells = re.split(rb"[,;\t\r\n]", data[start : start + _SAMPLE])
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    # Statistics fail on a few accents among Latin letters, which is the commonest case.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def blocks(text: str, boundary: re.Pattern[str] = _LINE_END) -> Iterator[str]:
    """Pieces of a few megabytes, each ending with a match of `boundary`, to bound working memory."""
    start = 0
    while start < len(text):
        cut = boundary.search(text, start + _BLOCK)
        end = cut.end() if cut else len(text)
        yield text[start:end]
        start = end


def lines(text: str) -> Iterator[str]:
    for block in blocks(text):
        yield from io.StringIO(block)
