"""Which encoding a text file has."""

import codecs
import re

from tagback.errors import InputError
from tagback.tables.code_pages import MOST_BYTES, Reading, readings
from tagback.tables.source import Origin
from tagback.tables.text import shown

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
MOST_READINGS = 5
# Other scripts fill whole words with bytes above 127; Western languages have one or two among plain letters.
NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")


def choose_encoding(content: bytes, origin: Origin) -> tuple[str, list[str]]:
    """An encoding that decodes the whole file, and a note if the file does not say which it is."""
    marked, given = marked_encoding(content), origin.settings.get("encoding")
    if given and marked and _family(given, origin) != _family(marked, origin):
        raise InputError(f"{origin.name}: the file is marked as {marked}, not {given}. Leave out the encoding.")
    encoding = marked or given or "utf-8"
    try:
        content.decode(encoding)
    except LookupError as error:
        raise _unknown(encoding, origin) from error
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = content.count(b"\n", 0, start) + 1
        if marked or given:
            raise InputError(f"{origin.name}, line {line}: the text is not in the encoding {encoding}.") from error
        return "cp1252", [_western_note(content, start, f"{origin.name}, line {line}", origin)]
    return encoding, []


def marked_encoding(content: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes with which UTF-16 pads plain letters."""
    for mark, encoding in MARKS.items():
        if content.startswith(mark):
            return encoding
    for encoding, padding in [("utf-16-le", content[1:200:2]), ("utf-16-be", content[:200:2])]:
        if padding.count(0) > len(padding) / 2:
            return encoding
    return None


def likeliest_code_page(content: bytes) -> str:
    return readings(content)[0].code_page if NOT_WESTERN.search(content) else "cp1252"


def _western_note(content: bytes, start: int, where: str, origin: Origin) -> str:
    """Excel's plain CSV in Western countries is common enough to read with a note. No other code page is guessed."""
    if b"\0" in content[:2000]:
        raise InputError(f"{origin.name}: is neither a text file nor a workbook. Save the table as CSV or .xlsx.")
    candidates = readings(content)
    choice = _choice(candidates, origin)
    if NOT_WESTERN.search(content):
        letters = re.sub("[\0-\x7f]", "", content[:MOST_BYTES].decode("utf-8", "replace"))
        if 0 < 2 * letters.count("\ufffd") <= len(letters):
            choice = f"If only this line has a stray letter, type it again. {choice}"
        raise InputError(
            f"{where}: the text is not UTF-8, and the file does not name its encoding. Save it as 'CSV UTF-8', or "
            f"name its code page. {choice}"
        )
    letter = content[start : start + 1].decode("cp1252")
    note = f"{where}: the text is not UTF-8, so it is read as Western European (cp1252), which gives '{letter}' here."
    if candidates[0].code_page == "cp1252":
        return f"{note} For another code page, {origin.hint('encoding=cp1250')}."
    return f"{note} Another code page fits better. {choice}"


def _choice(candidates: list[Reading], origin: Origin) -> str:
    """Only the user can tell which reading is right, so each is shown."""
    distinct: dict[str, Reading] = {}
    for reading in candidates:
        distinct.setdefault(reading.example, reading)
    each = [f"{shown(it.example)} in {it.code_page} ({it.script})" for it in distinct.values()][:MOST_READINGS]
    hint = origin.hint(f"encoding={candidates[0].code_page}")
    return f"One cell reads {', '.join(each)}. If {'the first' if len(each) > 1 else 'that'} is right, {hint}."


def _family(encoding: str, origin: Origin) -> list[str]:
    try:
        return codecs.lookup(encoding).name.split("-")[:2]
    except LookupError as error:
        raise _unknown(encoding, origin) from error


def _unknown(encoding: str, origin: Origin) -> InputError:
    return InputError(f"{origin.name}: unknown encoding '{encoding}'. Usual ones are utf-8, utf-16 and cp1252.")
