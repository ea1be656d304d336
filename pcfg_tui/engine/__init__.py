"""The mathematics: no screens and no files. Internal, like all outside `pcfg_tui.__all__`.

`__init__.pyi` lists the front. Each name is imported when it is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
