"""LaTeX as Unicode. A formula with an unknown command stays as it is, since dropping one would change its meaning."""

import functools
import re
from typing import Any

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_FORMULA = re.compile(
    r"\$\$(?P<a>[^$]{1,2000})\$\$|\\\[(?P<b>.{1,2000}?)\\\]|\\\((?P<c>.{1,500}?)\\\)"
    r"|(?<![\\\w])\$(?P<d>[^\s${][^$\n]{0,300}?)(?<![\s\\])\$(?!\w)"
    rf"|(?P<e>\\(?:boxed|[dt]?frac|sqrt|text)(?:{_GROUP})+|\\(?:pi|cdot|times)\b)",
    re.DOTALL,
)
_RAISED = dict(zip("0123456789+-=()nik∘", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵏ°", strict=True))
_LOWERED = dict(zip("0123456789+-=()nikx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₙᵢₖₓ", strict=True))
_SCRIPT = re.compile(r"([\^_])(?:\{([^{}]*)\}|(\\circ\b|[^\s{\\]))")
_ONLY_LOOKS = re.compile(
    r"\\(?:left|right|[bB]igg?[lr]?|displaystyle|limits)(?![A-Za-z])\.?|\\(?:begin|end)\{align\w*\*?\}"
)


def with_formulas_as_unicode(text: str) -> str:
    def written(found: re.Match[str]) -> str:
        latex = next(group for group in found.groups() if group)
        formula = None if found[0].startswith("$") and _is_about_money(latex) else as_unicode(latex)
        return found[0] if formula is None else formula.replace("*", "∗")

    return _FORMULA.sub(written, text)


def _is_about_money(between: str) -> bool:
    """What stands between the signs of two amounts has words, or breaks off, and has none of LaTeX's marks."""
    if re.search(r"[\\^_{=]", between):
        return False
    if between.count("(") != between.count(")") and not re.search(r"[][]", between):
        return True
    return bool(re.search(r"(?<![\w(])[^\W\d]{2,}\b(?!\()|[-–+*/,(~]\s*$|^\W*$", between)) and not between.isalpha()


@functools.lru_cache(maxsize=4096)
def as_unicode(latex: str) -> str | None:
    converter, known, parser = _converter()
    latex = _SCRIPT.sub(_script, _ONLY_LOOKS.sub("", latex))
    latex = re.sub(r"(\\[A-Za-z]+)(?<!frac)(?<!sqrt) (?=[^{\[])", r"\1{} ", latex)
    latex = re.sub(r"(?<=\d)\s*(?=\\[dt]?frac)", " ", re.sub(r"(?<!\\)%", r"\\%", latex))  # 2⅓ is not 21/3
    if "\\begin" in latex or not all(map(known.get_macro_spec, re.findall(r"\\([A-Za-z]+)", latex))):
        return None
    try:
        text = converter.latex_to_text(latex.replace("&", ""), latex_context=parser)
    except Exception:  # a model's LaTeX may be broken in any way
        return None
    text = re.sub(r" +(?=[),.⟧])", "", text)
    return "\n".join(" ".join(row.split()) for row in text.strip().split("\n"))


def _script(found: re.Match[str]) -> str:
    table, inner = _RAISED if found[1] == "^" else _LOWERED, (found[3] or found[2] or "").replace("\\circ", "∘")
    if all(character in table for character in inner):
        return "{}" + "".join(map(table.__getitem__, inner))  # or it would join the name of a command
    return found[1] + (inner if len(inner) == 1 else f"({inner})")


def _bracketed(text: str) -> str:
    return text if re.fullmatch(r"[\d.]+|√?[^\W\d]|√\d+", text := text.strip()) else f"({text})"


@functools.cache
def _converter() -> tuple[Any, Any, Any]:
    from pylatexenc import latex2text, latexwalker, macrospec

    def of_arguments(write: Any) -> Any:
        def written(node: Any, l2tobj: Any) -> str:
            return str(write(*(l2tobj.nodelist_to_text([each]) if each else "" for each in node.nodeargd.argnlist)))

        return written

    def root(degree: str, inner: str) -> str:
        return "".join(_RAISED.get(c, c) for c in degree.strip("[]")) + f"√{_bracketed(inner)} "

    fraction = "{{", of_arguments(lambda above, below: f"{_bracketed(above)}/{_bracketed(below)} ")
    ours = {
        **dict.fromkeys(("frac", "dfrac", "tfrac"), fraction),
        "sqrt": ("[{", of_arguments(root)),
        "binom": ("{{", of_arguments(lambda n, k: f"C({n}, {k})")),
        "boxed": ("{", of_arguments(lambda inner: f"⟦{inner.strip()}⟧")),
        "pmod": ("{", of_arguments(lambda n: f"(mod {n})")),
        **{name: ("{", of_arguments(str)) for name in ("text", "operatorname", "mathrm", "textbf", "mathbf")},
        **{name: ("", text) for name, text in {"le": "≤", "ge": "≥", "ne": "≠", "implies": "⇒", "gcd": "gcd"}.items()},
    }
    parser, known = latexwalker.get_default_latex_context_db(), latex2text.get_default_latex_context_db()
    parser.add_context_category("ours", [macrospec.MacroSpec(name, how[0]) for name, how in ours.items()], prepend=True)
    known.add_context_category(
        "ours", [latex2text.MacroTextSpec(name, how[1]) for name, how in ours.items()], prepend=True
    )
    return latex2text.LatexNodes2Text(latex_context=known, strict_latex_spaces=False), known, parser
