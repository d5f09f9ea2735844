"""Reading the TOML of study and design files, with repairs and advice for the usual slips."""

import hashlib
import re
import tomllib
from pathlib import Path
from typing import Any

from tagback.errors import InputError
from tagback.tables.encoding import likeliest_code_page, marked_encoding
from tagback.tables.limits import MOST_TOML_BYTES
from tagback.tables.mistaken import TOML, file_kind, what_to_do
from tagback.tables.source import read_bytes

# Comments and strings are matched whole, so that a repair touches only what it is meant for.
TOKEN = re.compile(r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|'[^'\n]*'|"(?:[^"\\\n]|\\.)*"|[\xa0\u202f\u3000]''')
QUOTED_PATH = re.compile(r'".*\.(csv|tsv|tab|txt|dat|prn|inp|xls[xmb]?|ods|toml)(#.*)?"', re.IGNORECASE)
DELIBERATE_ESCAPE = re.compile(r'\\\\|\\"|\\u[0-9a-fA-F]{4}')
# What a faulty line may hold, and the advice for it. The first that matches is given.
SYNTAX_ADVICE = [
    (r"[“”‘’]", 'Use straight quotation marks (").'),
    (r"\\", "Text with a backslash goes in single quotes."),
    (r"= *\d+,\d+ *$", "The decimal mark is a point."),
    (r"= *(TRUE|FALSE|True|False)\b", "Write true and false in lower case."),
    (r"<-", "Write = instead of <-."),
    (r"= *[A-Za-z~]", "Text and formulas go in quotes."),
]


class TomlFile(dict[str, Any]):
    """A file's settings, and the hash of its bytes."""

    sha256: str


def read_toml(path: Path, newest_format: int) -> TomlFile:
    """The file's settings, without its `format`, which is checked."""
    content = read_bytes(path, MOST_TOML_BYTES)
    kind = file_kind(path.name, content)
    if kind and kind != TOML:
        raise InputError(f"{path.name}: is {kind}, not {TOML}. {what_to_do(kind, path.name)}")
    text = re.sub(r"\r\n?", "\n", _decode(content, path.name))
    text = TOKEN.sub(_repair_token, text)
    try:
        settings = TomlFile(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: not valid TOML: {error}.{_syntax_advice(text, str(error))}") from error
    settings.sha256 = hashlib.sha256(content).hexdigest()
    version = settings.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path.name}: the file must begin with the line: format = {newest_format}")
    if version > newest_format:
        raise InputError(f"{path.name}: format {version} needs a newer tagback; this one reads up to {newest_format}.")
    return settings


def _decode(content: bytes, name: str) -> str:
    """The file's text, in the likeliest code page if it is not Unicode.

    A wrong guess cannot change a number: it garbles a title, or a label, which then matches nothing.
    """
    marked = marked_encoding(content)
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        try:
            return content.decode(marked or likeliest_code_page(content))
        except UnicodeDecodeError as error:
            raise InputError(f"{name}: the file's encoding is not known. Save it as UTF-8.") from error


def _repair_token(match: re.Match[str]) -> str:
    r"""The token as the user meant it, with a plain space for an unusual one, and a path's backslashes escaped.

    A path pasted from Windows means its backslashes, even in "data\returns.csv", where TOML sees a line end.
    """
    token = match[0]
    if token.isspace():  # a no-break space, from a web page
        return " "
    if QUOTED_PATH.fullmatch(token) and "\\" in DELIBERATE_ESCAPE.sub("", token.split("#")[0]):
        return token.replace("\\", "\\\\")
    return token


def _syntax_advice(text: str, error: str) -> str:
    """The line at which the parser's error points and any advice for it, as text to follow that error."""
    match = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(match[1]) - 1].strip() if match else ""
    if not line:
        return ""
    quotation = f" The line is: {line[:100]}"
    for pattern, advice in SYNTAX_ADVICE:
        if re.search(pattern, line):
            return f"{quotation}  {advice}"
    return quotation
