"""What the engines share: rules as a program, and the states that it reaches."""
