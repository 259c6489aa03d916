"""The manual's own lines, for tests that run them."""

from __future__ import annotations

import re

from .commands import ROOT


def code_block(page: str, containing: str) -> str:
    """The one fenced block of a page, such as "docs/cpp.md", that contains the given text."""
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks: list[str] = re.findall(r"^```\w*\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    found = [block for block in blocks if containing in block]
    assert len(found) == 1, f"{page} has {len(found)} code blocks with {containing!r}"
    return found[0]
