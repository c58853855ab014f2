"""Reading what users write: YAML with line numbers, quantities, expressions, tables and sweeps."""
