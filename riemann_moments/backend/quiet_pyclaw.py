"""Imports PyClaw without its side effects.

On import it would truncate ./pyclaw.log, replace the root logger's handlers and open a syslog
socket. All of that happens in one call, which is switched off for the moment.
"""

import logging
import logging.config
import sys


def _import_quietly() -> None:
    configure = logging.config.fileConfig
    logging.config.fileConfig = lambda *args, **kwargs: None
    try:
        import clawpack.pyclaw  # noqa: F401
    finally:
        logging.config.fileConfig = configure


if "clawpack.pyclaw" not in sys.modules:
    _import_quietly()

from clawpack import pyclaw  # noqa: E402

# A Controller sets the level of its logger's second handler.
_logger = logging.getLogger("pyclaw.controller")
while len(_logger.handlers) < 2:
    _logger.addHandler(logging.NullHandler())

__all__ = ["pyclaw"]
