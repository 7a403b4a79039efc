"""Hashes, signatures and timestamps. Knows nothing of trials, and verifies without a network."""

import logging
import warnings

# Every failure is reported by an exception; the libraries' own remarks would only repeat it.
for _library in ("pyhanko", "pyhanko_certvalidator"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
warnings.filterwarnings("ignore", message=".*is deprecated", module="pyhanko")
