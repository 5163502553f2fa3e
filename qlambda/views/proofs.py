"""The steps of a proof by path sums, as lines of text."""

from collections.abc import Sequence

from qlambda.denotation.equivalence import ProofStep
from qlambda.views.numbers import ASCII, Notation

_IN_ASCII = str.maketrans(
    {"Σ": "sum", "⊕": " xor ", "⟩": ">", "⟨": "<", "√": "sqrt", "π": "pi", "ω": "omega", "·": "*"}
)
_HEADINGS = {
    "First": "the path sum of the first term is",
    "Second": "the path sum of the second term is",
    "Overlap": "the first joined to the adjoint of the second is",
    "Average": "they are equivalent if its mean over the input has size 1, and that is",
}
_RULES_WITHOUT_A_VARIABLE = ("Unfold", "EnvPhase", "Round", "PartialTrace", "Given")


def step_lines(steps: Sequence[ProofStep], notation: Notation) -> list[str]:
    """Show a proof as a worked example, with a heading for each construction and a line for each rule.

    The steps of a long proof have no sums, and are shown as a table of how often each rule was applied.
    """
    if not steps:
        return []
    if any(step.sum is not None for step in steps):
        lines = []
        for index, step in enumerate(steps):
            if _is_a_gate(step) and not (index and _is_a_gate(steps[index - 1])):
                term = next((later.rule for later in steps[index:] if not _is_a_gate(later)), "")
                if term in ("First", "Second"):
                    lines.append(f"the {term.lower()} term, gate by gate; E is the environment")
            label = f"{step.rule} {step.variable}" if step.variable else step.rule
            if step.rule in _HEADINGS:
                lines.append(_HEADINGS[step.rule])
                label = ""
            lines.append(f"  {label:<{_label_width(steps)}} {step.sum}")
    elif steps[0].rule == "Same":
        lines = ["the two terms have the same circuit, so no rule is needed"]
    else:
        width = max(len(step.rule) for step in steps)
        lines = ["the steps, with how often each was taken:", *(f"  {s.rule:<{width}}  {s.count:,}" for s in steps)]
    return [line.translate(_IN_ASCII) if notation is ASCII else line for line in [*lines, ""]]


def _is_a_gate(step: ProofStep) -> bool:
    """Whether a step adds a gate or a measurement to the sum of a term, and so is neither a heading nor a rule."""
    return step.variable is None and step.rule not in (*_HEADINGS, *_RULES_WITHOUT_A_VARIABLE)


def _label_width(steps: Sequence[ProofStep]) -> int:
    return max(len(step.rule) + 1 + len(step.variable or "") for step in steps)
