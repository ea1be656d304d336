"""Exact inference on probabilistic context-free grammars.

    >>> import pcfg_tui
    >>> beliefs = pcfg_tui.load("charniak").given("swat flies _ ants")
    >>> round(beliefs.belief("N[3,1,1]")["like"], 4)
    0.8547

Everything outside `__all__` is internal.
"""

import lazy_loader

# `__init__.pyi` lists the names. The command imports this package too, and pays for none of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
