"""A variational eigensolver: SciPy finds the ground state of two spins in a field. It needs `pip install scipy`."""

from scipy.optimize import minimize

import qlambda

HAMILTONIAN = {"ZZ": -1.0, "XI": -0.5, "IX": -0.5}

ansatz = qlambda.loads(r"""
import registers

def layer qs angles = on2 0 1 CZ (map (\<q, t>. Ry t q) (zip qs angles))

def main layers = fold layer (qubits 2) layers
""").term()

best = minimize(lambda angles: ansatz(angles.reshape(3, 2)).expectation(HAMILTONIAN), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
print(f"energy {best.fun:.6f} after {best.nfev} evaluations")
