"""Checks that the manual's links lead to files and headings that exist.

Usage: links.py FILE.md...
"""
import os
import re
import sys

FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def prose_of(path):
    with open(path, encoding="utf-8") as file:
        return FENCED.sub("", file.read())


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", prose_of(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def mistakes_in(path):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(path)):
        name, _, anchor = link.partition("#")
        target = os.path.join(os.path.dirname(path), name) if name else path
        if not os.path.exists(target) or (anchor and anchor not in anchors_of(target)):
            yield f"{path}: {link} leads nowhere"


if __name__ == "__main__":
    sys.exit("\n".join(mistake for path in sys.argv[1:] for mistake in mistakes_in(path)) or 0)
