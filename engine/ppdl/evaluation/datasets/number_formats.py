"""Writes a cell's number or date as its format shows it, for the formats that people commonly use."""

import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

BUILT_IN = {
    1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00", 12: "# ?/?", 13: "# ??/??",
    15: "d-mmm-yy", 16: "d-mmm", 17: "mmm-yy", 18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss",
    37: "#,##0;(#,##0)", 38: "#,##0;(#,##0)", 39: "#,##0.00;(#,##0.00)", 40: "#,##0.00;(#,##0.00)",
    45: "mm:ss", 46: "[h]:mm:ss",
}  # fmt: skip
"""By their numbers in a file. The short date is not among them, since each reader's own settings decide its form."""

Moment = datetime.date | datetime.time | datetime.timedelta

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|AM/PM|General|E[+-]|y+|m+|d+|h+|s+|.', re.IGNORECASE | re.DOTALL)
_DIGITS = ("0", "#", "?")
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)
_DAY_ZERO = datetime.datetime(1899, 12, 30)


def plain_number(number: float) -> str:
    return str(int(number)) if float(number).is_integer() else f"{number:.15g}"


def shown_as(value: float | Moment, code: str) -> str | None:
    """None if the format is beyond us."""
    tokens = _TOKEN.findall(code)
    if any(re.match(r"\[([<>=]|\$-(F[48]00|x-sys)|DBNum)", token, re.IGNORECASE) for token in tokens):
        return None
    sections: list[list[str]] = [[]]
    for token in tokens:
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    if not isinstance(value, int | float):
        return _moment(value, sections[0])
    place = 1 if value < 0 and len(sections) > 1 else 2 if value == 0 and len(sections) > 2 else 0
    text = _number(abs(value), sections[place])
    has_sign = value < 0 and place == 0 and text and re.search("[1-9]", text)
    return f"-{text}" if has_sign else text


def _literal(token: str) -> str:
    if token[0] in '"\\':
        return token[1:].removesuffix('"') if token[0] == '"' else token[1:]
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return "" if token[0] in "[_*" else token


def _number(value: float, tokens: list[str]) -> str | None:
    places = [index for index, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        words = (plain_number(value) if token.lower() in ("general", "@") else _literal(token) for token in tokens)
        return "".join(words).strip()
    start = places[0] - (tokens[places[0] - 1 : places[0]] == ["."])
    end = next((index for index in range(places[-1] + 1, len(tokens)) if tokens[index] != ","), len(tokens))
    body = tokens[start:end]
    thousands = len(body) - len("".join("," if token == "," else "x" for token in body).rstrip(","))
    number = Decimal(f"{value:.15g}") * 100 ** tokens.count("%") / 1000**thousands
    digits = _figures(number, body[: len(body) - thousands])
    before, after = ("".join(map(_literal, part)) for part in (tokens[:start], tokens[end:]))
    return None if digits is None else f"{before}{digits}{after}".strip()


def _figures(number: Decimal, body: list[str]) -> str | None:
    if "/" in body:
        return _fraction(number, body)
    if mark := next((token for token in body if token.upper() in ("E+", "E-")), None):
        return _scientific(number, body[: body.index(mark)], mark, len(body) - body.index(mark) - 1)
    whole, decimals = (body[: body.index(".")], body[body.index(".") + 1 :]) if "." in body else (body, [])
    if any(token not in _DIGITS for token in decimals):
        return None
    integer, _, fraction = f"{_WIDE.quantize(number, Decimal(10) ** -len(decimals)):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(decimals.count("0"), "0")
    return _integer(integer.lstrip("0").rjust(whole.count("0"), "0"), whole) + ("." + fraction) * ("." in body)


def _integer(digits: str, tokens: list[str]) -> str:
    """Marks among the digits, as in a telephone number, stay in their places."""
    if "," in tokens:
        return re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", digits)
    left, shown = list(digits), []
    for token in reversed(tokens):
        shown.append((left.pop() if left else "") if token in _DIGITS else _literal(token))
    return "".join([*left, *reversed(shown)])


def _scientific(number: Decimal, body: list[str], mark: str, width: int) -> str | None:
    if "".join(body).partition(".")[0] != "0":
        return None
    mantissa, _, exponent = f"{float(number):.{max(len(body) - 2, 0)}E}".partition("E")
    sign = "-" if int(exponent) < 0 else "+" * mark.endswith("+")
    return f"{mantissa}{mark[0]}{sign}{abs(int(exponent)):0{width}}"


def _fraction(number: Decimal, body: list[str]) -> str | None:
    below = body[body.index("/") + 1 :]
    if set(below) - {"?", "#"}:
        return None
    nearest = Fraction(number).limit_denominator(10 ** len(below) - 1)
    whole, rest = divmod(nearest, 1) if " " in body else (0, nearest)
    return " ".join(str(part) for part in (whole, rest) if part) or "0"


def _moment(value: Moment, tokens: list[str]) -> str | None:
    if isinstance(value, datetime.timedelta):
        at = _DAY_ZERO + value
    elif isinstance(value, datetime.time):
        at = datetime.datetime.combine(_DAY_ZERO, value)
    else:
        at = value if isinstance(value, datetime.datetime) else datetime.datetime.combine(value, datetime.time())
    codes = [token.lower() for token in tokens]
    if "0" in codes:
        return None
    units = [
        (index, code.lstrip("[")[:1]) for index, code in enumerate(codes) if re.fullmatch(r"\[?([ymdhs])\1*\]?", code)
    ]
    letters = "".join(letter for _, letter in units)
    minutes = {
        index for n, (index, _) in enumerate(units) if letters[n - 1 : n + 1] == "hm" or letters[n : n + 2] == "ms"
    }
    hour = (at.hour - 1) % 12 + 1 if "am/pm" in codes else at.hour
    seconds = int((at - _DAY_ZERO).total_seconds())
    words = {"yy": f"{at:%y}", "yyyy": f"{at.year:04}", "mmm": f"{at:%b}", "mmmm": f"{at:%B}", "ddd": f"{at:%a}"}
    words |= {"dddd": f"{at:%A}", "am/pm": "AM" if at.hour < 12 else "PM"}
    shown = []
    for index, (token, code) in enumerate(zip(tokens, codes, strict=True)):
        counts = {"d": at.day, "m": at.minute if index in minutes else at.month, "h": hour, "s": at.second}
        counts |= {"[h": seconds // 3600, "[m": seconds // 60, "[s": seconds}
        unit = code[:2] if code.startswith("[") else code[0]
        is_a_count = index in dict(units) and unit in counts and code not in words
        shown.append(f"{counts[unit]:0{len(code.strip('[]'))}}" if is_a_count else words.get(code) or _literal(token))
    return "".join(shown).strip()
