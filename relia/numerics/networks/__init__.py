"""Whether some nodes of a network are connected, as a function of which links and nodes are up."""
