"""Which encoding a text file has."""

import codecs
import re

from tagback.errors import InputError
from tagback.tables.code_pages import SAMPLE_BYTES, CodePageReading, plausible_readings
from tagback.tables.source import Origin
from tagback.tables.text import shown

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
MOST_READINGS_SHOWN = 5
TEXT_CHECK_BYTES = 2000  # a zero byte this early shows that a file is not text
NOT_WESTERN = re.compile(
    rb"[\x80-\x9f\xa1-\xff]{3}"  # Western languages have only one or two bytes above 127 among plain letters
    rb"|[\x81\x8d\x8f\x90\x9d]"  # bytes that cp1252 does not use
    rb"|[\xc2\xc3][\x80-\xbf]"  # an accented letter in UTF-8
)


def choose_encoding(content: bytes, origin: Origin) -> tuple[str, list[str]]:
    """An encoding that decodes the whole file, and a note if it is a guess."""
    marked = marked_encoding(content)
    requested = origin.settings.get("encoding")
    if requested and marked and _family(requested, origin) != _family(marked, origin):
        raise InputError(f"{origin.name}: the file is marked as {marked}, not {requested}. Leave out the encoding.")
    encoding = marked or requested or "utf-8"
    try:
        content.decode(encoding)
    except LookupError as error:
        raise _unknown_encoding(encoding, origin) from error
    except UnicodeError as error:
        bad_byte_at = getattr(error, "start", 0)
        line = content.count(b"\n", 0, bad_byte_at) + 1
        where = f"{origin.name}, line {line}"
        if marked or requested:
            raise InputError(f"{where}: the text is not in the encoding {encoding}.") from error
        _refuse_unless_western(content, where, origin)
        return "cp1252", [_western_note(content, bad_byte_at, where, origin)]
    return encoding, []


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes with which UTF-16 pads plain letters."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for encoding, padding in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if padding.count(0) > len(padding) / 2:
            return encoding
    return None


def likeliest_code_page(content: bytes) -> str:
    return plausible_readings(content)[0].code_page if NOT_WESTERN.search(content) else "cp1252"


def _refuse_unless_western(content: bytes, where: str, origin: Origin) -> None:
    """Refuse a file that is not UTF-8, unless it could be in cp1252.

    Excel's plain CSV in Western countries is common enough to read with a note. No other code page is guessed.
    """
    if b"\0" in content[:TEXT_CHECK_BYTES]:
        raise InputError(f"{origin.name}: is neither a text file nor a workbook. Save the table as CSV or .xlsx.")
    if not NOT_WESTERN.search(content):
        return
    advice = _code_page_advice(plausible_readings(content), origin)
    beyond_ascii = re.sub("[\0-\x7f]", "", content[:SAMPLE_BYTES].decode("utf-8", "replace"))
    undecoded = beyond_ascii.count("\ufffd")
    if 0 < undecoded <= len(beyond_ascii) / 2:  # the file is mostly good UTF-8
        advice = f"If only this line has a stray letter, type it again. {advice}"
    raise InputError(
        f"{where}: the text is not UTF-8, and the file does not name its encoding. Save it as 'CSV UTF-8', or "
        f"name its code page. {advice}"
    )


def _western_note(content: bytes, bad_byte_at: int, where: str, origin: Origin) -> str:
    """The note that a file is read as cp1252, with the letter that this makes of its first byte that is not UTF-8."""
    readings = plausible_readings(content)
    letter = content[bad_byte_at : bad_byte_at + 1].decode("cp1252")
    note = f"{where}: the text is not UTF-8, so it is read as Western European (cp1252), which gives '{letter}' here."
    if readings[0].code_page == "cp1252":
        return f"{note} For another code page, {origin.hint('encoding=cp1250')}."
    return f"{note} Another code page fits better. {_code_page_advice(readings, origin)}"


def _code_page_advice(readings: list[CodePageReading], origin: Origin) -> str:
    """Sentences that show one cell in each code page, since only the user can tell which is right."""
    distinct: dict[str, str] = {}
    for code_page, script, example in readings:
        distinct.setdefault(example, f"{shown(example)} in {code_page} ({script})")
    examples = list(distinct.values())[:MOST_READINGS_SHOWN]
    which = "the first" if len(examples) > 1 else "that"
    hint = origin.hint(f"encoding={readings[0].code_page}")
    return f"One cell reads {', '.join(examples)}. If {which} is right, {hint}."


def _family(encoding: str, origin: Origin) -> list[str]:
    """The part of an encoding's name that its variants share, as utf-16 and utf-16-le do."""
    try:
        return codecs.lookup(encoding).name.split("-")[:2]
    except LookupError as error:
        raise _unknown_encoding(encoding, origin) from error


def _unknown_encoding(encoding: str, origin: Origin) -> InputError:
    return InputError(f"{origin.name}: unknown encoding '{encoding}'. Usual ones are utf-8, utf-16 and cp1252.")
