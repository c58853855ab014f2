"""Decision diagrams (Bryant, 1986; Rauzy, 1993): a circuit of gates is simplified, built into nodes, and evaluated."""
