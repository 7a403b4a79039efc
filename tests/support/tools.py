"""Other people's programs, which some tests check against."""

import os
import shutil

import pytest


def tool(name):
    """Its path. Without it the test is skipped, except in CI."""
    if not (path := shutil.which(name)):
        stop = pytest.fail if os.environ.get("LOOP_PROTOCOL_REQUIRE_TOOLS") else pytest.skip
        stop(f"{name} is not installed")
    return path
