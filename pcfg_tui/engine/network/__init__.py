"""The Bayesian network of Pynadath and Wellman (1996, 1998) over tree addresses."""
