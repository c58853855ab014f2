"""What a system is, as frozen typed values: blocks, and the rules that they lower to."""
