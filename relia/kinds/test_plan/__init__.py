"""Pass/fail test plans and confidence bounds."""
