"""Our parser against the reference parser of OpenQASM 3."""

import re

import attrs
import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openqasm3 import ast

import qlambda
from qlambda.base.source import Source, Span
from qlambda.frontends.qasm import plain_calls, tokens, tree
from qlambda.frontends.qasm.parser import parse
from tests.frontends.test_qasm import PUBLIC
from tests.support import randoms

HERE = Span(Source("", ""), 0, 0)


def ours(node):
    """A tree as plain data, without places."""
    if attrs.has(type(node)):
        fields = (field.name for field in attrs.fields(type(node)) if field.name not in ("span", "written"))
        return type(node).__name__, *(ours(getattr(node, name)) for name in fields)
    return [ours(each) for each in node] if isinstance(node, list | tuple) else (type(node).__name__, node)


def theirs(node):
    """The reference's tree in our classes."""
    t = theirs
    match node:
        case None:
            return None
        case list():
            return [t(each) for each in node]
        case ast.Identifier(name):
            return name
        case ast.IntegerLiteral(value) | ast.FloatLiteral(value) | ast.BooleanLiteral(value):
            return value
        case ast.BitstringLiteral(value, width):
            return tree.BitString(format(value, f"0{width}b"))
        case ast.DurationLiteral(value, unit):
            return tree.Duration(value, unit.name)
        case ast.UnaryExpression(op, operand):
            return tree.Unary(op.name, t(operand))
        case ast.BinaryExpression(op, left, right):
            return tree.Binary(op.name, t(left), t(right), HERE)
        case ast.FunctionCall(name, arguments):
            return tree.Call(name.name, t(arguments), HERE)
        case ast.Cast(written, operand):
            return tree.Cast(t(written), t(operand))
        case ast.ClassicalType():
            return tree.WrittenType(type(node).__name__[:-4].lower(), t(getattr(node, "size", None)))
        case ast.RangeDefinition(start, end, step):
            return tree.Range(t(start), t(step), t(end))
        case ast.DiscreteSet(values):
            return tree.Set(t(values))
        case ast.IndexExpression(whole, index):
            return tree.Index(t(whole), t(index[0] if isinstance(index, list) else index))
        case ast.IndexedIdentifier(name, indices):
            return t(ast.IndexExpression(ast.IndexedIdentifier(name, indices[:-1]), indices[-1]) if indices else name)
        case ast.QuantumMeasurement(qubit):
            return tree.Measurement(t(qubit))
        case ast.ClassicalArgument(written, name):
            return t(written), name.name
        case ast.QuantumArgument(name, size):
            return tree.WrittenType("qubit", t(size)), name.name
        case ast.QuantumGateModifier(modifier, argument):
            return modifier.name, t(argument)
    kind, *fields = their_statement(node, t)
    return kind(HERE, *fields)


def joined(node):
    return [*joined(node.lhs), *joined(node.rhs)] if isinstance(node, ast.Concatenation) else [node]


def their_statement(n, t):
    name = type(n).__name__
    if name in ("BreakStatement", "ContinueStatement", "EndStatement", "ReturnStatement"):
        return tree.Jump, name[:-9].lower(), t(getattr(n, "expression", None))
    return {
        "Include": lambda: (tree.Include, n.filename),
        "Pragma": lambda: (tree.Pragma, n.command.strip()),
        "QubitDeclaration": lambda: (tree.Declaration, "", tree.WrittenType("qubit", t(n.size)), t(n.qubit)),
        "ClassicalDeclaration": lambda: (tree.Declaration, "", t(n.type), t(n.identifier), t(n.init_expression)),
        "ConstantDeclaration": lambda: (tree.Declaration, "const", t(n.type), t(n.identifier), t(n.init_expression)),
        "IODeclaration": lambda: (tree.Declaration, n.io_identifier.name, t(n.type), t(n.identifier)),
        "AliasStatement": lambda: (tree.Alias, t(n.target), t(joined(n.value))),
        "ClassicalAssignment": lambda: (tree.Assignment, t(n.lvalue), n.op.name[:-1], t(n.rvalue)),
        "QuantumMeasurementStatement": lambda: (
            (tree.Assignment, t(n.target), "", t(n.measure)) if n.target else (tree.Evaluation, t(n.measure))
        ),
        "ExpressionStatement": lambda: (tree.Evaluation, t(n.expression)),
        "QuantumGate": lambda: (tree.GateCall, t(n.modifiers), t(n.name), t(n.arguments), t(n.qubits), t(n.duration)),
        "QuantumPhase": lambda: (tree.GateCall, t(n.modifiers), "gphase", [t(n.argument)], t(n.qubits)),
        "QuantumReset": lambda: (tree.Instruction, "reset", [t(n.qubits)]),
        "QuantumBarrier": lambda: (tree.Instruction, "barrier", t(n.qubits)),
        "QuantumNop": lambda: (tree.Instruction, "nop", t(n.operands)),
        "DelayInstruction": lambda: (tree.Instruction, "delay", t(n.qubits), t(n.duration)),
        "QuantumGateDefinition": lambda: (tree.GateDefinition, t(n.name), t(n.arguments), t(n.qubits), t(n.body)),
        "SubroutineDefinition": lambda: (tree.Subroutine, t(n.name), t(n.arguments), t(n.return_type), t(n.body)),
        "CompoundStatement": lambda: (tree.Scope, t(n.statements)),
        "Box": lambda: (tree.Scope, t(n.body), t(n.duration)),
        "BranchingStatement": lambda: (tree.If, t(n.condition), t(n.if_block), t(n.else_block)),
        "WhileLoop": lambda: (tree.While, t(n.while_condition), t(n.block)),
        "ForInLoop": lambda: (tree.For, t(n.type), t(n.identifier), t(n.set_declaration), t(n.block)),
        "SwitchStatement": lambda: (
            tree.Switch,
            t(n.target),
            [(t(labels), t(body.statements)) for labels, body in n.cases],
            t(n.default.statements) if n.default else [],
        ),
    }[name]()


def assert_same(text):
    assert ours(parse(Source("", text), 3)) == ours(theirs(openqasm3.parse(text).statements))


EVERY_STATEMENT = """OPENQASM 3.1; include "a.inc";
pragma some thing
qubit q; qubit[2] r; qreg s[3]; creg c[2]; bit[2] d = "0_1"; const uint[4] n = 0xf + 0b1_0 + 0o7 + 1_000;
input angle[3] θ; output float[64] f; duration t = 1.5e-3 ms; stretch g; bool b = true; bit m = measure $0;
let a = r[0:1] ++ s[{0, 2}] ++ s[:] ++ s[1:][:0][0:-1:1];
gate k(x, y,) u, v, { ctrl @ negctrl(2) @ inv @ pow(.5) @ U(x, 1., y) u, v; gphase(x); }
def h(qubit[2] u, creg w, int[4] i, qreg z) -> bit { if (i) return measure z; else { return 1; } }
@note on this
k(1, 2)[20ns] q, r[0],; ctrl @ gphase(1) q; measure r -> c; measure q; c[0] = measure q; c <<= 1; f **= 2;
reset r; barrier; barrier q, r; delay[2dt] q; nop q; box { h(r, c, 1, s); } box[1us] { } { int[2](f); }
for int i in [0:2:n] { continue; } for bit i in c break; for float x in {1, 2.5} end;
while (!b) if (b) x q; else if (m) y q; else z q;
switch (n) { case 1, 2 { x q; } case 3 { } default { y q; } }
"""


def test_every_kind_of_statement():
    assert_same(EVERY_STATEMENT)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public OpenQASM files are not beside the checkout")
@pytest.mark.parametrize("path", sorted(PUBLIC.glob("*/*.qasm")), ids=lambda path: path.stem)
def test_public_files(path):
    assert_same(path.read_text("utf-8").replace("OPENQASM 2.0", "OPENQASM 3"))


SYMBOLS = ["||", "&&", "|", "^", "&", "==", "!=", "<", "<=", ">", ">=", "<<", ">>", "+", "-", "*", "/", "%", "**"]
EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "2", "0.5", "1e3", "true", '"01"', "3ns", "π"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from(SYMBOLS), inner),
        st.builds(str.format, st.sampled_from(["-{}", "!{}", "~{}", "({})", "a[{}]", "f({})[0]", "int[2]({})"]), inner),
    ),
    max_leaves=8,
)


@settings(max_examples=150)
@given(EXPRESSIONS)
def test_precedence(text):
    assert_same(f"x = {text};")


@settings(max_examples=150)
@given(randoms)
def test_a_damaged_file_gets_an_error_or_the_references_tree(random):
    words = re.findall(r"\w+|\S", random.choice(EVERY_STATEMENT.split("\n")[2:-1]))
    words[random.randrange(len(words))] = random.choice(["", "", *words])
    text = " ".join(words)
    try:
        expected = ours(theirs(openqasm3.parse(text).statements))
    except Exception:
        expected = None  # We read a little more than the reference does.
    try:
        found = ours(parse(Source("", text), 3))
        assert expected in (None, found)
        qlambda.loads(text, language="qasm")
    except qlambda.QLambdaError as failure:
        assert failure.diagnostics[0].line == 1


def with_spans(node):
    if isinstance(node, Span):
        return node.start, node.end
    if attrs.has(type(node)):
        return type(node).__name__, with_spans(attrs.astuple(node, recurse=False))
    return [with_spans(part) for part in node] if isinstance(node, list | tuple) else (type(node), node)


@settings(max_examples=200)
@given(randoms)
def test_a_plain_call_gets_the_tree_that_the_grammar_gives(random):
    angles = "0 007 -3 1. -2.5e-07 1.5e+30 1e3 1e999 .5 pi -pi pi/2 -3*pi/4 0.5*pi pi/2.0 3/4 pi/0 pie pi*-0.5 2**3"
    names = "x rz cx sx2 U gphase ctrl opaque reset barrier qreg bit pragma else iffy measure_x"
    before = ["", "", "", "if (c) ", "ctrl @ // not an end;\n", "@note a; ", "gate g q { h q; ", "#pragma a;\n"]

    def outcome(text, version):
        try:
            return with_spans(parse(Source("", text), version))
        except qlambda.QLambdaError as failure:
            return failure.diagnostics[0].message, with_spans(failure.diagnostics[0].span)

    def statement():
        comma = random.choice([",", ", "])
        arguments = comma.join(random.choices(angles.split(), k=random.randint(0, 3)))
        operands = comma.join(f"{random.choice('qr')}[{random.randrange(12)}]" for _ in range(random.randint(1, 3)))
        name = random.choice(names.split()[: random.choice([4, 4, 4, None])])
        return f"{random.choice(before)}{name}{arguments and f'({arguments})'} {operands};"

    text, version = "h q;\n" + random.choice(["\n", "\n  "]).join(statement() for _ in range(3)), random.choice([2, 3])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plain_calls, "PATTERN", "(?!)")
        patch.setattr(tokens, "_pattern", tokens._pattern.__wrapped__)
        expected = outcome(text, version)
    assert outcome(text, version) == expected


def test_what_a_compiler_writes_is_read_as_plain_calls():
    text = "qreg q[2];\nrz(-3*pi/4) q[0];\nu(1.5e-07,0,pi) q[1];\ncx q[0], q[1];"
    assert [token.kind for token in tokens.tokenize(Source("", text), 2)][-4:-1] == [plain_calls.PLAIN_CALL] * 3
