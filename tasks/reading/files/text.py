"""Bytes to text, whatever encoding the file was saved in."""

import codecs
import re
from pathlib import Path

from laneplan.models.errors import InputError
from laneplan.models.readings import Query, Unanswered

MAX_TEXT_BYTES = 16 * 2**20

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What other code pages look like when read as Windows-1252: whole words of accents, and signs or capitals in a word.
_NOT_WESTERN = re.compile(
    r"[¡-ÿ]{4}|[À-ÿ][¡-¨¬¯-³µ-¹¼-¿×÷]|[¢-©¬-³µ-¹¼-¾×÷][À-ÿ]"
    r"|[a-z][À-ÞŠŒŽŸ][a-z]|[a-zA-Z][‚ƒ„†‡ˆ‰‹›˜¡-¬®-³µ¶¸¹¼-¿×÷][a-z]|[ÂÃ][^\x00-\x7fÀ-ÿ]|[ƒˆ˜¤¦¨¬¯¸]"
)
_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850", "mac_roman"),
    *("cp874", "cp932", "cp949", "gb18030", "big5"),
]
_SAVE_AS_UTF8 = "Save the file as UTF-8 (in Excel: CSV UTF-8). The settings can also name its `encoding`."


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, or an `InputError` if it is unreadable or longer than `limit` bytes."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read() if path.is_file() else file.read(limit + 1)
            if len(data) <= limit:
                return data
    except OSError as error:
        raise unreadable(path, error) from None
    raise too_large(path, limit)


def unreadable(file: str | Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError("there is no such file or folder", "Check the path.", file)
    return InputError(f"it cannot be read ({error.strerror or error})", "Check the path and its permissions.", file)


def too_large(file: str | Path, limit: int) -> InputError:
    remedy = "Check that it is the right file, and if so split it into smaller ones."
    return InputError(f"it holds more than the limit of {limit / 2**20:,.0f} MB", remedy, file)


def read_text(path: str | Path, encoding: str | None = None, *, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file, without a byte-order mark and with `\\n` at the end of its lines."""
    text = to_utf8(read_bytes(Path(path), limit), path, encoding).decode()
    return text.replace("\r\n", "\n").replace("\r", "\n")


def to_utf8(data: bytes, file: str | Path, encoding: str | None = None) -> bytes:
    """The same text in UTF-8. A byte-order mark decides first, then `encoding`, then the content."""
    encoding = _marked_encoding(data) or encoding
    if encoding is None and (data.isascii() or _is_utf8(data)):
        utf8 = data
    else:
        text = _decode(data, file, encoding) if encoding else _decode_western(data, file)
        utf8 = text.lstrip("\ufeff").encode()
    if b"\0" in utf8[:4096]:
        raise InputError("it is not a text file", "Check that it is the right file, and export it again.", file)
    return utf8.removesuffix(b"\x1a")  # The end-of-file mark of DOS.


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:400:2]
    odd = data[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    step = 2**22
    try:
        for start in range(0, len(data), step):
            decoder.decode(data[start : start + step], final=start + step >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _decode(data: bytes, file: str | Path, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"the encoding {encoding} is unknown", "Use a name such as cp1252.", file) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"the text is not valid {encoding}", _SAVE_AS_UTF8, file, f"line {line}") from None


def _decode_western(data: bytes, file: str | Path) -> str:
    text = data.decode("cp1252", errors="replace")
    odd = re.search("\ufffd", text) or _NOT_WESTERN.search(text)
    if odd and "\0" not in text[:4096]:
        line = text.count("\n", 0, odd.start()) + 1
        cause = "the encoding is neither UTF-8 nor Western European (Windows-1252), and the file does not name it"
        suggestion = _suggestion(data)
        query = Query(cause, f"Name it, as in cp1250 or shift_jis.{suggestion}", {("encoding",): ""})
        raise Unanswered(cause, _SAVE_AS_UTF8 + suggestion, file, f"line {line}").asking(query)
    return text


def _suggestion(data: bytes) -> str:
    """The likeliest encoding of the lines that are not ASCII. Short texts are often misjudged, so it is never used."""
    import charset_normalizer

    lines = [line for line in data[: 2**22].split(b"\n") if not line.isascii()]
    likeliest = charset_normalizer.from_bytes(b"\n".join(lines[:500]), cp_isolation=_CODE_PAGES).best()
    return f' It may be encoding = "{likeliest.encoding}".' if likeliest else ""
