"""What `:help` says about the keywords and the built-in types."""

from typing import NamedTuple


class Form(NamedTuple):
    """A form of the language: the keywords in it, an example, and what it does."""

    keywords: str
    example: str
    summary: str


FORMS = [
    Form("\\ λ lambda", "\\x. M", "a function of x, also written λx. M"),
    Form("let in", "let <a, b> = M in N", "run M, and name its value or its parts in N"),
    Form("if then else", "if b then M else N", "choose by a bit; for a qubit, measure it or use `ctrl`"),
    Form("match with", "match M with | p -> N", "take a list, a sum or data apart, with one arm for each case"),
    Form("inl inr", "inl M, inr M", "the left and the right case of a sum"),
    Form("error", 'error "text"', "stop the run with this message"),
    Form("dump", 'dump "label" M', "M itself, which a run shows with the state of its qubits"),
    Form("def", "def f x = M", "name a term, which runs again at each use"),
    Form("rec and", "def rec f x = M", "a function that calls itself; `and` adds another, and `let rec` works too"),
    Form("import", "import m (a, b)", "bring in these names of a module, or without the list all of them"),
    Form("gate", "gate V = [[0,1], [1,0]]", "a gate, by its unitary matrix"),
    Form("measurement", "measurement M = [K0, K1]", "a measurement, by one matrix for each outcome"),
    Form("type", "type t = A", "another name for a type"),
    Form("data", "data t = C A | D", "a new type, with these constructors"),
    Form("claim for", "claim c = M === N", "a claim for `verify`; `claim c for n in 1..8 = ...` ranges over n"),
]

_TYPES = [
    Form("qbit", "qbit", "the type of a qubit, which can be used at most once"),
    Form("bit", "bit", "the type of 0 and 1; a measurement gives a `!bit`, which can be used many times"),
    Form("int", "int", "the type of whole numbers"),
    Form("real", "real", "the type of angles and other real numbers, in double precision"),
    Form("list", "list A", "the type of lists such as `[x, y]`, whose elements have type A"),
]


def forms_with(keyword: str) -> list[Form]:
    return [form for form in (*FORMS, *_TYPES) if keyword in form.keywords.split()]
