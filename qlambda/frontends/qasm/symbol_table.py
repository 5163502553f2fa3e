"""Scopes, and the core variables that stand for a program's qubits, bits and numbers."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from qlambda.base.diagnostics import did_you_mean
from qlambda.frontends.qasm.builder import CodeBuilder
from qlambda.frontends.qasm.reporter import Reporter
from qlambda.frontends.qasm.symbols import Cells, Symbol, Variable
from qlambda.frontends.qasm.types import Type, Value
from qlambda.frontends.qasm.unrolling import Unrolling
from qlambda.syntax import types as core

MAX_REGISTER = 100_000


class SymbolTable:
    """Makes symbols, and finds the one that a name stands for. Gates and subroutines have tables of their own."""

    def __init__(self, report: Reporter, code: CodeBuilder, unrolling: Unrolling) -> None:
        self.report = report
        self.code = code
        self.unrolling = unrolling
        self.declared: dict[str, Cells | Variable] = {}
        """The global variables, registers and hardware qubits, in order."""
        self.inputs: dict[str, Cells | Variable] = {}
        self.outputs: list[str] = []
        self.spellings: dict[str, str] = {}
        """Maps the core variable of each qubit and bit to its name in the source, such as `q[0]`."""
        self.gate_qubits: Sequence[str] = ()
        """The qubits of the gate that is being defined, if one is."""
        self.variables_read = 0
        """The number of look-ups that found anything but global qubits or bits.

        Comparing it before and after some code shows whether that code reads a variable or a constant.
        """
        self._globals: dict[str, Symbol] = {}
        self._scopes: ChainMap[str, Symbol] = ChainMap(self._globals)

    # Scopes

    @property
    def is_global_scope(self) -> bool:
        return len(self._scopes.maps) == 1

    @contextmanager
    def scope(self, parameters: Mapping[str, Symbol] | None = None) -> Iterator[None]:
        """Open a scope. With `parameters` it is the body of a gate or subroutine, and sees only global constants.

        On exit, the reporter's span is restored to the statement that opened the scope.
        """
        outer, span = self._scopes, self.report.span
        if parameters is None:
            self._scopes = outer.new_child()
        else:
            constants = {name: symbol for name, symbol in self._globals.items() if isinstance(symbol, Value)}
            self._scopes = ChainMap({}, {**constants, **parameters})
        try:
            yield
        finally:
            self._scopes, self.report.span = outer, span

    @contextmanager
    def gate_scope(self, angles: Mapping[str, Variable], qubit_names: Sequence[str]) -> Iterator[None]:
        """Open the scope of a gate's body, with new `gate_qubits`. Their core names may be those of global cells."""
        spellings, self.spellings = self.spellings, {}
        try:
            qubits = {name: self.new_cells(core.QBIT, name, None) for name in qubit_names}
            self.gate_qubits = [cells.names[0] for cells in qubits.values()]
            with self.scope({**angles, **qubits}):
                yield
        finally:
            self.spellings, self.gate_qubits = spellings, ()

    @contextmanager
    def without_new_globals(self) -> Iterator[None]:
        """Open a region after which the hardware qubits that it declared, and the names that it took, are gone."""
        declared, forget_names = dict(self.declared), self.code.names.checkpoint()
        try:
            yield
        finally:
            self.declared = declared
            forget_names()

    # Names

    def declare(self, name: str, symbol: Symbol) -> None:
        if name in self._scopes.maps[0]:
            raise self.report.refuse("duplicate-name", f"`{name}` is declared twice")
        self._scopes[name] = symbol

    def declare_global(self, name: str, symbol: Cells | Variable, role: str) -> None:
        """Declare a variable or register that `main` may take or return. `role` is `input`, `output` or empty."""
        self.declare(name, symbol)
        self.declared[name] = symbol
        if role == "output":
            self.outputs.append(name)
        elif role == "input":
            self.inputs[name] = symbol

    def get(self, name: str) -> Symbol | None:
        """Return the symbol of a name, or None if it is not in scope. This does not count in `variables_read`."""
        for scope in self._scopes.maps:
            if name in scope:
                return scope[name]
        return None

    def global_register(self, name: str) -> Cells | None:
        """Return the global qubits or bits that a name stands for here, or None if it stands for anything else."""
        symbol = self.get(name)
        return symbol if type(symbol) is Cells and symbol is self.declared.get(name) else None

    def lookup(self, name: str) -> Symbol:
        """Return the symbol of a name that the program uses, or raise an error if it is not in scope."""
        for scope in self._scopes.maps:
            if (symbol := scope.get(name)) is not None:
                if not (isinstance(symbol, Cells) and symbol.is_declared and scope is self._globals):
                    self.variables_read += 1
                return symbol
        if name[0] == "$":
            return self.hardware_qubit(name)
        if name in self._globals:
            message = f"`{name}` cannot be seen from here: a `gate` or a `def` sees only the global constants"
            raise self.report.refuse("unknown-name", message, "pass it as an argument")
        raise self.report.refuse("unknown-name", f"`{name}` is not declared", did_you_mean(name, self._scopes))

    def hardware_qubit(self, name: str) -> Cells:
        """Return a hardware qubit such as `$3`, and declare it if this is its first use."""
        if self.gate_qubits:
            raise self.report.refuse("unknown-name", f"a gate cannot use `{name}`, only the qubits that it is given")
        if len(name) > 10 or int(name[1:]) >= MAX_REGISTER:
            raise self.report.bad_value(f"a hardware qubit above ${MAX_REGISTER - 1} is not supported", "unsupported")
        name = f"${int(name[1:])}"
        if name not in self.declared:
            self.declared[name] = self.new_cells(core.QBIT, name, None)
        qubit = self.declared[name]
        assert isinstance(qubit, Cells)
        return qubit

    # Symbols

    def new_cells(self, kind: str, name: str, size: int | None) -> Cells:
        """Create core variables for a register of qubits or bits, or for a single one if `size` is None."""
        spelled = [name] if size is None else [f"{name}[{index}]" for index in range(size)]
        self.unrolling.spend(len(spelled))
        joint = "_" if name[-1].isdigit() else ""
        wanted = (text.replace("[", joint).removesuffix("]").replace("$", "q") for text in spelled)
        cells = list(map(self.code.names.fresh, wanted))
        self.spellings.update(zip(cells, spelled, strict=True))
        return Cells(kind, cells, size is not None, is_declared=True)

    def new_symbol(self, value_type: Type, name: str) -> Cells | Variable:
        """Create the core variables for a value of a type. They are uninitialised, and in no scope."""
        if value_type.kind in ("bit", "qubit"):
            return self.new_cells(core.BIT if value_type.kind == "bit" else core.QBIT, name, value_type.width)
        return Variable(self.code.names.fresh(name), value_type)

    def all_qubits(self) -> Iterable[str]:
        """Return the qubits of the gate that is being defined, or else those that the program has declared so far."""
        registers = (
            symbol for symbol in self.declared.values() if isinstance(symbol, Cells) and symbol.kind == core.QBIT
        )
        return self.gate_qubits or (name for register in registers for name in register.names)

    def require_distinct(self, qubits: Sequence[str], receiver: str) -> None:
        """Raise an error if one qubit is given twice to the gate or subroutine `receiver`."""
        seen: set[str] = set()
        for qubit in qubits:
            if qubit in seen:
                message = f"the qubit `{self.spellings[qubit]}` is given twice to `{receiver}`"
                raise self.report.bad_value(message, "repeated-qubit")
            seen.add(qubit)
