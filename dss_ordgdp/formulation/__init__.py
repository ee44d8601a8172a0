"""The paper's model in Pyomo, on an indexed and contracted graph."""
