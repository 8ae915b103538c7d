"""Import demand elasticities for every importer and good, and what tariffs cost.

The public names are listed in `__init__.pyi`. The modules behind them are private, and are imported
on first use so that importing the package is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")
