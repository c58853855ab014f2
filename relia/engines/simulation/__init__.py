"""Rules solved by discrete-event simulation."""
