"""The commands and files of a page of the manual, for tests that follow it.

In a `console` block, `r1# COMMAND` is a command for that machine, and the lines below it are part
of its output. Any other block that opens with `# r1: PATH` or `# r1: add to PATH` is a file.
"""
import re
from dataclasses import dataclass, field

from .process import ROOT, wait_for_value


def _words(line):
    """Values that differ from run to run are written `...`."""
    return r"\s+".join(re.escape(word).replace(r"\.\.\.", r"\S+") for word in line.split())


@dataclass
class Command:
    where: str
    text: str
    output: list = field(default_factory=list)

    def follow(self, machine):
        """One with output is repeated until it shows that, as a person would."""
        def lines_missing():
            shown = machine.shell(self.text, check=False)
            missing = [line for line in self.output
                       if not re.search(rf"^\s*{_words(line)}\s*$", shown, re.MULTILINE)]
            return missing and (missing, shown)

        if self.output:
            wait_for_value(lines_missing, [], f"what `{self.text}` does not show")
        else:
            machine.shell(self.text)


@dataclass
class File:
    where: str
    path: str
    text: str
    append: bool

    def follow(self, machine):
        with open(machine.path(self.path), "a" if self.append else "w") as file:
            file.write(self.text)


def _steps(language, block):
    if language != "console":
        file = re.match(r"# (\w+): (add to )?(/\S+)\n", block)
        assert file or not language, f"no test can follow this block:\n{block}"
        return [File(file[1], file[3], block[file.end():], bool(file[2]))] if file else []
    commands = []
    for line in block.splitlines():
        if prompt := re.fullmatch(r"(\w*)# (.*)", line):
            commands.append(Command(*prompt.groups()))
        else:
            commands[-1].output.append(line)
    return commands


def read_page(name):
    """The steps under each heading that has any."""
    sections = {}
    for section in (ROOT / "docs" / name).read_text().split("\n## ")[1:]:
        blocks = re.findall(r"^```(\w*)\n(.*?)^```$", section, re.MULTILINE | re.DOTALL)
        if steps := [step for block in blocks for step in _steps(*block)]:
            sections[section.partition("\n")[0]] = steps
    return sections
