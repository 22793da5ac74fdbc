"""Text as LaTeX that needs no package. Plain pdfLaTeX stops at most characters outside ASCII, so each is spelt out."""

# ruff: noqa: RUF001

from __future__ import annotations

import logging
import re
import unicodedata

log = logging.getLogger("faultsim")


def _pairs(words: str) -> dict[str, str]:
    """From a character, its spelling, the next character, and so on."""
    return dict(zip(words.split()[::2], words.split()[1::2], strict=True))


_COMMANDS = _pairs(
    "\\ textbackslash  ~ textasciitilde  ^ textasciicircum  | textbar  < textless  > textgreater  – textendash "
    "— textemdash  … dots  § S  € texteuro  £ pounds  © copyright  µ textmu  ‰ textperthousand  ‘ textquoteleft "
    "’ textquoteright  “ textquotedblleft  ” textquotedblright  ¡ textexclamdown  ¿ textquestiondown "
    "ß ss  ł l  Ł L  ø o  Ø O  æ ae  Æ AE  œ oe  Œ OE  ı i"
)
_FORMULAS = {
    **_pairs(r"± \pm  × \times  ≤ \le  ≥ \ge  ≠ \ne  ≈ \approx  ∞ \infty  · \cdot  − -  ° ^\circ"),
    **_pairs(r"→ \to  ← \gets  ↔ \leftrightarrow  ς \varsigma  ο o  λ \lambda  Λ \Lambda"),
    **{raised: f"{{}}^{{{plain}}}" for raised, plain in zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True)},
    **{lowered: f"{{}}_{plain}" for plain, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
}
_IN_T1 = _pairs("ð dh  Ð DH  þ th  Þ TH  đ dj  Đ DJ  ŋ ng  Ŋ NG  « guillemotleft  » guillemotright  „ quotedblbase")
_SPELT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    **_pairs(r'` \`{}  " \texttt{"}'),
    **dict.fromkeys("\xa0\u2009\u202f", "~"),
    **{character: f"\\{name}{{}}" for character, name in _COMMANDS.items()},
    **{character: f"${formula}$" for character, formula in _FORMULAS.items()},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327\u0328\u0331",
        [*"`'^~=u.\"rHvd", "textcommabelow", *"ckb"],
        strict=True,
    )
)
_SIGNED_OR_SCIENTIFIC = (
    r"(?:(?P<lead>1 - )?(?P<digits>-?\d+(?:\.\d+)?)e(?P<exponent>[-+]\d+)|-(?P<plain>\d+(?:\.\d+)?))(?!\w)"
)
"""The numbers that need maths mode: for a true minus sign, or a power of ten."""
_IN_PROSE = r"(?<![^\s(\[±<>≤≥≈~])"
"""Where a number may begin: not within a word, nor after the = of a key."""
_FORMULA = r"((?<!\\)\$.+?(?<!\\)\$)"


def latex_number(text: str) -> str:
    """For a cell that is known to hold a number or an interval."""
    return _with_numbers_set(text, _SIGNED_OR_SCIENTIFIC)


def latex_text(text: str, maths: bool = False, numbers: bool = False) -> str:
    """With `maths`, what stands between two $ is passed on as it is.

    In a name or a spec to be typed, 1e-5 stays as it is. In prose, which has `numbers`, it is set with its exponent.
    """
    pattern = f"{_IN_PROSE if numbers else '(?<=±)'}{_SIGNED_OR_SCIENTIFIC}"
    if not maths:
        return _with_numbers_set(text, pattern)
    pieces = re.split(_FORMULA, text)
    pieces[::2] = [_with_numbers_set(piece.replace("\\$", "$"), pattern) for piece in pieces[::2]]
    return "".join(pieces)


def latex_label(text: str) -> str:
    """With only the characters that are safe in a label."""
    return "-".join(re.findall(r"[A-Za-z0-9:._+]+", text))


def _with_numbers_set(text: str, pattern: str) -> str:
    written = ""
    done = 0
    for match in re.finditer(pattern, text):
        written += _spelt(text[done : match.start()]) + _number(match)
        done = match.end()
    return written + _spelt(text[done:])


def _number(match: re.Match[str]) -> str:
    if match["plain"]:
        return f"$-{match['plain']}$"
    factor = "" if match["digits"] == "1" else match["digits"] + r"\times"
    return f"${match['lead'] or ''}{factor}10^{{{int(match['exponent'])}}}$"


def _spelt(text: str) -> str:
    spelt = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"-(?=-)", "-{}", spelt)  # or TeX would join a--b's hyphens into a dash


def _character(character: str) -> str:
    if character in _SPELT or character.isascii():
        return _SPELT.get(character, character)
    if character in _IN_T1:
        return _in_t1(f"\\{_IN_T1[character]}")
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if marks and letter.isalpha() and (letter.isascii() or letter in _COMMANDS) and set(marks) <= _ACCENTS.keys():
        letter = _SPELT.get(letter, letter)
        # A mark below must be put on last, or TeX loses the letter that the others stand on.
        for mark in sorted(marks, key=unicodedata.combining, reverse=True):
            letter = f"\\{_ACCENTS[mark]}{{{letter}}}"
        return _in_t1(letter) if "\u0328" in marks else letter
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and "Α" <= character <= "ω":
        return f"$\\{greek[2].lower() if greek[1] == 'SMALL' else greek[2].title()}$"
    log.warning("pdfLaTeX's own fonts lack some letters of the table. Each is written as its code, such as [U+5317].")
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _in_t1(command: str) -> str:
    """LaTeX's default encoding lacks these. Its kernel knows T1, so no preamble is needed."""
    return rf"{{\fontencoding{{T1}}\selectfont{command}}}"
