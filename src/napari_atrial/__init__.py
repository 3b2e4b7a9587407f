"""See and measure what the atria do in an ECG. For research, not diagnosis.

The public interface is what `__init__.pyi` lists, and everything else may change. Each name is
imported on first use, so that importing the package costs next to nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
