"""How good a given decision or schedule is: what `edpcp.evaluate` computes."""
