"""The addresses (i, j, k) that trees can use, and which can place a symbol at which."""
