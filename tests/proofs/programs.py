"""Small random programs, each with a rewriting that means the same, and mutants of that which may not."""

import re
from random import Random
from typing import NamedTuple

import qlambda

HEADER = """import noise
import protocols
gate V = [[0.6, 0.8 * i], [0.8 * i, 0.6]]
gate ISWAP = [[1, 0, 0, 0], [0, 0, i, 0], [0, i, 0, 0], [0, 0, 0, 1]]
def seq gates x = fold (\\x g. g x) x gates
def flip g <a, b> = let <b, a> = g <b, a> in <a, b>
def left g <a, b> = <g a, b>
def right g <a, b> = <a, g b>
def outer g <a, b, c> = let <a, c> = g <a, c> in <a, b, c>
def front g <a, b, c> = let <a, b> = g <a, b> in <a, b, c>
def last g = right (right g)
def toffoli x =
  seq [last H, right CNOT, last Tdg, outer CNOT, last T, right CNOT, last Tdg, outer CNOT, right (left T), last T,
       last H, front CNOT, left T, right (left Tdg), front CNOT] x
def measured_toffoli <a, b, c> =
  let <a, b, t> = CCNOT <a, b, new 0> in
  let <t, c> = CNOT <t, c> in
  let <a, b> = when (meas (H t)) CZ <a, b> in
  <a, b, c>
def inject t q = let <q, m> = CNOT <q, P t (H (new 0))> in when (meas m) (P (2 * t)) q
def one_way t q = let <q, r> = CZ <q, H (new 0)> in when (meas (H (P t q))) X r
def look q = let <q, a> = CNOT <q, new 0> in let _ = meas a in q
"""

# Each row has ways to write one channel. `@` is an angle, and `#` a bit.
CLIFFORD = {
    1: [
        ["H", "seq [S, H, S, H, S]", "one_way 0", "seq [Z, Ry (pi / 2)]"],
        ["S", "seq [T, T]", "seq [Z, Sdg]", "Rz (pi / 2)"],
        ["X", "seq [H, Z, H]", "Rx pi"],
        ["Y", "seq [X, Z]"],
        ["id", "teleport", "seq [H, H]"],
        ["compose new meas", "when coin Z", "look", "seq [look, T]"],
        ["reset", "(\\q. let <q, a> = CNOT <q, new 0> in when (meas a) X q)"],
        ["when # X", "(\\q. snd (CNOT <new #, q>))"],
        ["when # Z", "seq [H, when # X, H]", "P (if # then pi else 0)"],
    ],
    2: [
        ["CNOT", "seq [right H, CZ, right H]", "oracle id"],
        ["CZ", "flip CZ", "CP pi"],
        ["SWAP", "seq [CNOT, flip CNOT, CNOT]", "(\\<a, b>. <b, a>)"],
    ],
}
OTHERS = {
    1: [
        ["T", "inject (pi / 4)", "P (pi / 4)", "seq [X, Tdg, X]"],
        ["Rz @", "inject @", "seq [P (@ / 3), P (2 * @ / 3)]"],
        ["Rx @", "seq [H, Rz @, H]", "seq [one_way 0, one_way @]"],
        ["Ry @", "seq [Sdg, Rx @, S]", "seq [X, Ry (-@), X]"],
        ["V", "Rx (-2 * acos 0.6)"],
        ["when # H", "(\\q. snd (CH <new #, q>))"],
        ["when # (Ry @)", "Ry (if # then @ else 0)"],
        ["when (chance 0.3) X", "seq [X, when (chance 0.7) X]"],
        ["when # reset", "when # (\\q. new (and (meas q) 0))"],
    ],
    2: [
        ["CP @", "seq [left (P (@ / 2)), right (P (@ / 2)), CNOT, right (P (-@ / 2)), CNOT]", "flip (CP @)"],
        ["CH", "seq [right (Ry (pi / 4)), CNOT, right (Ry (-pi / 4))]"],
        ["ctrl (Ry @)", "seq [right (Ry (@ / 2)), CNOT, right (Ry (-@ / 2)), CNOT]"],
        ["ISWAP", "seq [left S, right S, CZ, SWAP]"],
        ["when # CNOT", "oracle (\\x. and x #)"],
        ["oracle (\\x. xor x #)", "seq [CNOT, right (when # X)]"],
    ],
    3: [
        [
            "CCNOT",
            "toffoli",
            "measured_toffoli",
            "ctrl CNOT",
            "(\\<a, b, c>. let <<a, b>, c> = ctrl_when (\\<x, y>. and x y) X <<a, b>, c> in <a, b, c>)",
        ],
        ["CSWAP", "seq [right (flip CNOT), toffoli, right (flip CNOT)]"],
        ["ctrl (CP @)", "seq [right (CP (@ / 2)), front CNOT, right (CP (-@ / 2)), front CNOT, outer (CP (@ / 2))]"],
    ],
}


class Trial(NamedTuple):
    original: str
    rewriting: str
    mutants: list[str]
    pattern: str | None
    """Of the result, with its bits `c0, …` and its qubits `q0, …`. None if its form varies."""


class _Writer:
    def __init__(self, random):
        self.random = random
        self.width = random.randint(1, 4)
        self.tables = [CLIFFORD] + [OTHERS] * random.choice([0, 1, 1, 2])
        self.all = _tuple([f"q{place}" for place in range(self.width)])

    def bit(self, bits):
        a, b, c = (self.random.choice(bits or ["0", "1"]) for _ in range(3))
        return self.random.choice([a, a, f"(not {a})", f"(xor {a} {b})", f"(and {a} {b})", f"(or {a} (xor {b} {c}))"])

    def gate(self, bits):
        """Two ways to write one statement."""
        random, table = self.random, self.random.choice(self.tables)
        arity = random.choice([arity for arity in table if arity <= self.width])
        row, qubits = random.choice(table[arity]), _tuple([f"q{k}" for k in random.sample(range(self.width), arity)])
        angle, bit = (
            random.choice(["(pi / 4)", "(pi / 8)", "0.3", "1e-4", f"{random.uniform(0, 6):.4f}"]),
            self.bit(bits),
        )
        return [
            f"let {qubits} = ({way.replace('@', angle).replace('#', bit)}) {qubits} in"
            for way in (row[0], random.choice(row))
        ]

    def block(self, bits, length, depth):
        random, lines = self.random, []
        for _ in range(length):
            if (choice := random.random()) < 0.12:
                qubit, name = f"q{random.randrange(self.width)}", f"b{len(bits)}"
                bits.append(name)
                lines.append([f"let {name} = meas {qubit} in let {qubit} = new {self.bit(bits)} in"] * 2)
            elif choice < 0.2 and bits and depth < 2:
                test, arms = self.bit(bits), [self.block(bits[:], random.randint(0, 4), depth + 1) for _ in range(2)]
                (a, b), (c, d) = (
                    [" ".join(line[side] for line in arm) + f" {self.all}" for side in (0, 1)] for arm in arms
                )
                lines.append(
                    [
                        f"let {self.all} = if {test} then ({a}) else ({c}) in",
                        f"let {self.all} = if not {test} then ({d}) else ({b}) in",
                    ]
                )
            else:
                lines.append(self.gate(bits))
        return lines

    def trial(self):
        random = self.random
        bits, taken = (
            [f"b{k}" for k in range(random.choice([0, 0, 1, 2]))],
            random.choice([self.width] * 2 + [*range(self.width)]),
        )
        parameters = [f"({bit} : !bit)" for bit in bits] + [f"(q{place} : qbit)" for place in range(taken)]
        start = f"\\{_tuple(parameters)}. " * bool(parameters) + "".join(
            f"let q{k} = new 0 in " for k in range(taken, self.width)
        )
        given, lines = bits[:], self.block(bits, random.randint(1, 12), 0)
        fates = [random.choice("kkkkmd") for _ in range(self.width)]
        numbers = [f"meas q{k}" for k, fate in enumerate(fates) if fate == "m"] + [self.bit(bits)] * (
            random.random() < 0.3
        )
        numbers += [f"to_int [{self.bit(bits)}, {self.bit(bits)}] - 1"] * (has_int := random.random() < 0.1)
        kept = [f"q{k}" for k, fate in enumerate(fates) if fate == "k"]
        result = _tuple(numbers + kept)
        pattern = _tuple([f"c{k}" for k in range(len(numbers))] + [f"q{k}" for k in range(len(kept))])
        if has_choice := random.random() < 0.15:
            result = f"if {self.bit(bits)} then inl {result} else inr {_tuple(kept[:0:-1])}"
        original, rewriting = ([line[side] for line in lines] for side in (0, 1))
        mutants = [self.mutant(rewriting, given) for _ in range(2)]
        first, second, *rest = (f"({start}{' '.join(each)} {result})" for each in (original, rewriting, *mutants))
        return Trial(first, second, rest, None if has_int or has_choice else pattern)

    def mutant(self, lines, bits):
        random, lines = self.random, lines[:]
        place = random.randrange(len(lines))
        words = list(re.finditer(r"\b(H|X|Z|S|T|Tdg|Sdg|and|xor|or|pi|CNOT|CZ)\b", lines[place]))
        if words and random.random() < 0.7:
            word = random.choice(words)
            kinds = (["H", "X", "Z", "S", "T", "id"], ["and", "or", "xor"], ["3.14", "3.14159"], ["CNOT", "CZ", "id"])
            kind = kinds[2] if word[0] == "pi" else next((each for each in kinds if word[0] in each), kinds[0])
            lines[place] = lines[place][: word.start()] + random.choice(kind) + lines[place][word.end() :]
        else:
            lines.insert(place, self.gate(bits)[0])
        return lines


def _tuple(parts):
    return f"<{', '.join(parts)}>" if len(parts) > 1 else f"({''.join(parts)})"


def trial(seed):
    return _Writer(Random(seed)).trial()


_PREPARED = {"0": "new 0", "1": "new 1", "+": "H (new 0)", "-": "H (new 1)", "r": "S (H (new 0))", "l": "S (H (new 1))"}
_IN_BASIS = {"X": "meas (H {})", "Y": "meas (H (Sdg {}))", "Z": "meas {}"}


def applied(term, witness, product=None):
    states = product or witness.product
    argument = re.sub(r"q(\d+)", lambda name: _PREPARED[states[int(name[1])]], witness.input or "")
    return f"({term} ({argument}))" if argument else term


def chance_of_test(module, term, pattern, witness):
    """By running the experiment that a witness tells of. None if that is no product of Pauli matrices."""
    test = re.sub(r"^(c\d+) is 0$", r"Z(\1) = +1", witness.test)
    if not test.endswith("= +1"):
        return None
    reads = [
        name if name[0] == "c" else _IN_BASIS[pauli].format(name) for pauli, name in re.findall(r"(\w)\((\w+)\)", test)
    ]
    if re.search(r"[XY]\(c", test):
        return None
    text = f"let {pattern} = {applied(term, witness)} in fold xor 0 [{', '.join(reads)}]"
    return module.term(text).distribution().get("0", 0.0)


def compared(module: qlambda.Module, seed, timeout=5):
    """The verdicts of both methods on a program against its rewriting and its mutants. Witnesses are run."""
    original, rewriting, mutants, pattern = trial(seed)
    for other in (rewriting, *mutants):
        by_matrix, symbolic = (
            module.term(original).equiv(other, method=method, timeout=timeout) for method in ("matrix", "symbolic")
        )
        place = f"seed {seed}:\n{original}\n{other}"
        assert by_matrix.equivalent or other != rewriting, place
        assert None in (by_matrix.equivalent, symbolic.equivalent) or by_matrix.equivalent == symbolic.equivalent, place
        if symbolic.equivalent and None not in (symbolic.phase, by_matrix.phase):
            assert abs(symbolic.phase - by_matrix.phase) < 1e-8, place
        for term, claimed in (
            zip((original, other), symbolic.witness.probabilities, strict=True) if pattern and symbolic.witness else ()
        ):
            seen = chance_of_test(module, term, pattern, symbolic.witness)
            assert seen is None or abs(seen - claimed) < 1e-10, place
        yield by_matrix, symbolic
