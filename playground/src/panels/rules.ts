/** What each rule of the machine does, in words and, where it is short, as a schema in LaTeX. */

const keyword = (word: string) => String.raw`\ \mathbf{${word}}\ `;
const conditional = (bit: string) => String.raw`\mathbf{if}\ ${bit}${keyword("then")}M${keyword("else")}N`;

export const RULES: Record<string, [words: string, schema?: string] | undefined> = {
  beta: ["A function is applied to a value, by substitution.", String.raw`(\lambda x.\,M)\,V \to M[V/x]`],
  let: [
    "The parts of a value are substituted for the names in the pattern.",
    String.raw`\mathbf{let}\ p = V${keyword("in")}M \to M[V/p]`,
  ],
  if0: ["The condition is 0, so the second branch is taken.", String.raw`${conditional("0")} \to N`],
  if1: ["The condition is 1, so the first branch is taken.", String.raw`${conditional("1")} \to M`],
  new: [
    "A qubit is added to Q, and its name to L.",
    String.raw`[Q,\, L,\, \mathit{new}\ b] \to [Q \otimes \lvert b\rangle,\, L\,q,\, q]`,
  ],
  U: [
    "The gate is applied to Q, and returns its qubits.",
    String.raw`[Q,\, L,\, U\,\vec q\,] \to [U_{\vec q}\,Q,\, L,\, \vec q\,]`,
  ],
  meas: [
    "The qubit is measured, and Q collapses to agree with the outcome.",
    String.raw`[\alpha_0 Q_0 + \alpha_1 Q_1,\, L,\, \mathit{meas}\ q] \to_{|\alpha_b|^2} [Q_b,\, L,\, b]`,
  ],
  dump: ["A dump returns its argument, and leaves Q as it is."],
  def: ["A name is replaced by its definition."],
  rec: ["A recursive function is unrolled once."],
  match: ["The first arm whose pattern fits the value is taken."],
  arithmetic: ["A classical operation is computed."],
  measure: ["Each qubit of the data gets a measurement of its own."],
  prepare: ["Each bit of the data gets a new qubit of its own."],
  adj: ["The inverse of the function's gates is applied to Q, in one step."],
  ctrl: ["The function's gates are applied where the control qubit is 1, in one step."],
  pow: ["A power of the function's gates is applied to Q, in one step."],
  oracle: ["The classical function is applied to every basis state of Q, in one step."],
  with_ancilla: ["The function borrows a qubit in state 0 and returns it so, in one step."],
};
