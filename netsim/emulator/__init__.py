"""The SimPy processes that join signal, nodes, radio and station."""
