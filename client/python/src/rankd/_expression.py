"""Expressions as flat lists of terms in postfix order, and how they are read from text."""

import re
from dataclasses import dataclass

from . import _pb as pb
from ._values import encode_name

_NAME, _NOT = pb.Expression.NAME, pb.Expression.NOT
_OPERATORS = {"|": pb.Expression.OR, "^": pb.Expression.XOR, "&": pb.Expression.AND, "~": _NOT}
_BINDING = "(|^&~"  # From the loosest to the tightest.
_BARE = r"[A-Za-z0-9_.:/{}\-\x80-\U0010ffff]+"
_TOKEN = re.compile(rf'[ \t\r\n]*(?:({_BARE})|"((?:[^"\\]|\\["\\])*)"|([^ \t\r\n]))')


@dataclass(frozen=True)
class Terms:
    terms: tuple["pb.Expression.Term", ...]
    names: tuple[str, ...]

    @staticmethod
    def of_name(name: str) -> "Terms":
        encode_name(name)
        return Terms((_NAME,), (name,))

    def inverted(self) -> "Terms":
        return Terms((*self.terms, _NOT), self.names)

    def inverts(self) -> bool:
        return _NOT in self.terms

    def joined(self, operator: str, other: "Terms") -> "Terms":
        return Terms((*self.terms, *other.terms, _OPERATORS[operator]), self.names + other.names)

    def message(self) -> pb.Expression:
        return pb.Expression(terms=self.terms, names=map(encode_name, self.names))

    def text(self) -> str:
        symbols = {term: symbol for symbol, term in _OPERATORS.items()}
        names, stack = iter(self.names), []
        for term in self.terms:
            if term == _NAME:
                stack.append(_quoted(next(names)))
            elif term == _NOT:
                stack[-1] = "~" + stack[-1]
            else:
                stack[-2:] = [f"({stack[-2]} {symbols[term]} {stack[-1]})"]
        return stack[0][1:-1] if self.terms[-1] not in (_NAME, _NOT) else stack[0]


def _quoted(name: str) -> str:
    return name if re.fullmatch(_BARE, name) else '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


def parse(text: str) -> Terms:
    """Dijkstra's shunting yard."""
    terms: list[pb.Expression.Term] = []
    names: list[str] = []
    waiting: list[str] = []

    def release(loosest: str) -> None:
        while waiting and _BINDING.index(waiting[-1]) >= _BINDING.index(loosest):
            terms.append(_OPERATORS[waiting.pop()])

    wants_operand = True
    for token in _TOKEN.finditer(text):
        bare, quoted, symbol = token.groups()
        if wants_operand and symbol is None:
            terms.append(_NAME)
            names.append(bare or re.sub(r"\\(.)", r"\1", quoted))
            wants_operand = False
        elif wants_operand and symbol in "~(":
            waiting.append(symbol)
        elif not wants_operand and symbol is not None and symbol in "&^|":
            release(symbol)
            waiting.append(symbol)
            wants_operand = True
        elif not wants_operand and symbol == ")" and "(" in waiting:
            release("|")
            waiting.pop()
        else:
            raise ValueError(f"{text!r} is no expression, at {text[token.start():].strip()!r}; "
                             "a name with unusual characters goes in double quotes")
    release("|")
    if wants_operand or waiting:
        raise ValueError(f"{text!r} is no expression: it ends too soon")
    return Terms(tuple(terms), tuple(names))
