"""Expressions and names in LaTeX math that MathJax and a LaTeX document both accept."""

import math
import re
import unicodedata
from collections.abc import Sequence

from proged_widgets.algebra.display.printing import (
    ATOM,
    POWER,
    PRODUCT,
    Factor,
    Printer,
    Term,
    Units,
    Written,
)
from proged_widgets.algebra.functions import OPERATIONS
from proged_widgets.algebra.tree import Expr, constant

GREEK = dict(zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
    re.findall(r"\w+", "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi "
    "pi rho sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi "
    "Psi Omega"),
    strict=True,
))  # fmt: skip
# A column called "pi" keeps its letters, so that it never looks like the number.
_WORDS = {word: rf"\{word}" for word in GREEK.values() if word != "pi"} | {"lambd": r"\lambda"}
_ESCAPES = (
    {sign: rf"\{sign}" for sign in "#$%&_{} "}
    | {letter: rf"\{word}" for letter, word in GREEK.items()}
    | {"\\": r"\backslash", "^": r"\wedge", "~": r"\sim", "`": r"\grave{\ }", '"': "''"}
    | {"°": r"^\circ", "²": "^2", "³": "^3", "·": r"\cdot", "−": "-", "′": "'", "ß": "ss"}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο⁄∕∗", "ABEZHIKMNOPTXo//*", strict=True))
    | {"±": r"\pm", "×": r"\times", "÷": r"\div", "⋅": r"\cdot", "∙": r"\cdot", "∞": r"\infty"}
    | {"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "∂": r"\partial", "√": r"\surd", "ℏ": r"\hbar"}
    | {"∆": r"\Delta", "∑": r"\Sigma", "ς": r"\varsigma", "⊙": r"\odot", "☉": r"\odot"}
)
_ACCENTS = {
    "\u0300": "grave", "\u0301": "acute", "\u0302": "hat", "\u0303": "tilde", "\u0304": "bar",
    "\u0307": "dot", "\u0308": "ddot", "\u030a": "mathring", "\u030c": "check",
}  # fmt: skip
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_ANY_FONT = set("€£¥¢‰§©®¡¿–—‘’“”†•")  # what pdfLaTeX sets in every encoding
_ENCODINGS = {"T1": "(?![ĦħĸŉŦŧ])[¡-ž]", "T2A": "[Ё-ЌЎ-яё-ќўџҐґ]"}  # and the letters that each has
SYMBOL = re.compile(
    r"([A-Za-z]+|[α-ωΑ-Ω])(?:([0-9]+(?:_[0-9]+)?)|_([A-Za-z0-9]+(?:_[A-Za-z0-9]+)*))?"
)
_TRIGONOMETRIC = re.compile(r"\\(?:sin|cos|tan)h?(?=[(\\])")


def to_latex(expr: Expr, digits: Sequence[int] | None = None, units: Units | None = None) -> str:
    """LaTeX math without delimiters; `digits` has those of each constant in `walk` order."""
    return _LatexPrinter().print(expr, digits, units)


def number_latex(value: float, digits: int) -> str:
    """A number rounded to its significant digits, with a power of ten where it needs one."""
    return "nan" if math.isnan(value) else to_latex(constant(value), [digits])


def unit_latex(unit: Written) -> str:
    """A unit in upright letters, after a thin space."""

    def power(word: str, exponent: str) -> str:
        raised = {"0.5": "1/2", "1.5": "3/2"}.get(exponent, exponent.strip("()"))
        return _upright(word) if exponent == "1" else f"{_upright(word)}^{{{raised}}}"

    return r"\," + re.sub("^1/", "/", unit.written(power, r"{\cdot}"))


def probability_latex(log_p: float) -> str:
    """The probability exp(log_p) in LaTeX, even if it is too small for a float."""
    if -math.inf < log_p < -700:
        return f"10^{{{log_p / math.log(10):.0f}}}"
    return number_latex(math.exp(log_p), 2)


def preamble(latex: str) -> list[str]:
    """LaTeX comment lines that say which packages or fonts a document needs for the characters in
    this text.
    """
    signs = set(re.findall(r"[^\x00-\x7f]", latex))
    if not signs:
        return ["% This needs no package."]
    lines = ["% This needs, in the preamble:", r"% \usepackage{amsmath}"]
    letters = signs - _ANY_FONT
    for encoding, known in _ENCODINGS.items():
        if all(re.fullmatch(known, letter) for letter in letters):
            return [*lines, rf"% \usepackage[{encoding}]{{fontenc}}"] if letters else lines
    font = f"% Use LuaLaTeX or XeLaTeX, and a main font that has {' '.join(sorted(letters))}"
    return [*lines, r"% \usepackage{fontspec}", font]


def name_latex(name: str) -> str:
    """A name as a symbol where it is one (theta1, m_0), and otherwise as inert upright text."""
    if (stem := name.rstrip("'")) != name and SYMBOL.fullmatch(stem):
        return name_latex(stem) + name[len(stem) :]
    symbol = SYMBOL.fullmatch(name)
    if not symbol:
        return rf"{_word(name[0])}'" if re.fullmatch(r"[^\W\d_]['′]", name) else _upright(name)
    subscript = symbol[2].replace("_", ",") if symbol[2] else symbol[3]
    return _word(symbol[1]) + (f"_{{{_word(subscript)}}}" if subscript else "")


def _word(word: str) -> str:
    """A letter in italics, a Greek letter's name as that letter, and anything else upright."""
    if word.isascii() and (len(word) == 1 or word.isdigit()):
        return word
    return _WORDS.get(GREEK.get(word, word)) or _upright(word)


def _upright(text: str) -> str:
    """Any text as upright LaTeX. Each sign gets braces of its own, so that it cannot start a
    command or an HTML tag.
    """
    return rf"\mathrm{{{''.join(map(_character, unicodedata.normalize('NFC', text)))}}}"


def _character(character: str) -> str:
    """One character as LaTeX that is safe in upright math."""
    if character in _ESCAPES:
        return f"{{{_ESCAPES[character]}}}"
    if not character.isprintable():
        return _character(" ")
    if character.isascii():
        return character if character.isalnum() else f"{{{character}}}"
    base, *marks = list(parts := unicodedata.normalize("NFKD", character))
    if len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{_character(base)}}}"
    tag = unicodedata.decomposition(character).partition(" ")[0]
    if base == character or not tag.startswith("<"):
        return rf"\text{{{character}}}"
    parts = "".join(map(_character, parts))  # as ℃ is ° and C
    script = _SCRIPTS.get(tag)
    return f"{{{script}{{{parts}}}}}" if script else parts


class _LatexPrinter(Printer):
    def name(self, name: str) -> str:
        """Square brackets hold together a name such as "speed (m/s)", which reads as algebra."""
        is_word = re.fullmatch(r"(?!\d)\w+['′]?", name)
        return name_latex(name) if is_word else f"[{name_latex(name)}]"

    def pi(self) -> str:
        return r"\pi"

    def decimal(self, digits: str, power: int) -> Factor:
        if not power:
            return Factor(r"\infty" if digits == "inf" else digits)
        scale = f"10^{{{power}}}"
        return Factor(scale if digits == "1" else rf"{digits} \times {scale}", PRODUCT)

    def unit(self, unit: Written) -> str:
        return unit_latex(unit)

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if re.search(r"\\frac|\\sqrt|\^", text) else f"({text})"

    def fraction(self, above: tuple[Factor, ...], below: tuple[Factor, ...]) -> str:
        if not below:
            return self._product(above)
        top, bottom = (self.whole(Term(factors)).text for factors in (above, below))
        return rf"\frac{{{top}}}{{{bottom}}}"

    def power(self, base: Factor, exponent: Term) -> Factor:
        raised = self._exponent(exponent)
        function = _TRIGONOMETRIC.match(base.text)
        if function and base.binding == ATOM and raised.isdigit():
            return Factor(f"{function[0]}^{{{raised}}}{base.text[function.end() :]}", POWER)
        text = self.bracket(base.text) if base.text.startswith(r"\sqrt") else self.bound(base, ATOM)
        return Factor(f"{text}^{{{raised}}}", POWER)

    def call(self, function: str, argument: Factor) -> Factor:
        if function == "sqrt":
            return Factor(rf"\sqrt{{{argument.text}}}")
        if function == "abs":
            return Factor(rf"\left|{argument.text}\right|")
        if function == "exp" and not re.search(r"\\frac|\\left|\\mathrm\{e\}", argument.text):
            return Factor(rf"\mathrm{{e}}^{{{argument.text}}}", POWER)
        return Factor(OPERATIONS[function].latex + self.bracket(argument.text))

    def _product(self, factors: tuple[Factor, ...]) -> str:
        """Factors side by side, with a dot before a number and after a unit."""
        first, *rest = (self.bound(factor, PRODUCT) for factor in factors)
        pairs = zip(factors, rest, strict=False)
        return first + "".join(
            (r" \cdot " if text[0].isdigit() or before.has_unit else r"\,") + text
            for before, text in pairs
        )

    def _exponent(self, exponent: Term) -> str:
        """The text of an exponent, with a simple fraction kept on one line as in a^{3/2}."""
        if len(exponent.above) == len(exponent.below) == 1:
            top = self.bound(exponent.above[0], POWER)
            bottom = self.bound(exponent.below[0], POWER)
            return f"{'-' if exponent.negative else ''}{top}/{bottom}"
        return self.whole(exponent).text
