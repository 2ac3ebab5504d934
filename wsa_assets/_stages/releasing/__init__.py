"""From finished steps to a vintage: the checks, the gate, and the decisions of a person."""
