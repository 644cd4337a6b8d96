"""Checks which way the C files include each other, and that the protocol core does no I/O.

Usage, in the top folder: directions.py FILE...
"""
import os
import re
import sys

CORE = "controlplane/core/"
CORE_PUBLIC = [CORE + name for name in ("router.h", "settings.h", "view.h")]
BELOW_CORE = ["common/", "controlplane/algorithms/"]


def layers(folder, order, uses):
    """Each may use those before it. The folder's other files come last, and join them."""
    paths = [folder + name for name in order.split()] + [folder]
    return {path: uses + paths[:place] for place, path in enumerate(paths)}


# A path, and what else it may use. A file belongs to the longest path that it starts with.
MAY_USE = {
    "common/": ["I/O"],
    "dataplane/": ["common/", "I/O", "DPDK"],
    "controlplane/algorithms/": ["common/"],
    "controlplane/topology/": ["common/", "I/O"],
    **dict.fromkeys(CORE_PUBLIC, [*BELOW_CORE, *CORE_PUBLIC]),
    **layers(CORE, "wire/ state.h output.c neighbor/ database/ distribution/ routing/",
             [*BELOW_CORE, *CORE_PUBLIC]),
    CORE + "distance_vector/": BELOW_CORE,
    **layers("controlplane/daemon/", "loop. task. interface. rib/ kernel/ edits/ reload/ "
             "protocol. links. dataplane/ control/ metrics/", [*BELOW_CORE, *CORE_PUBLIC, "I/O"]),
    "controlplane/ctl/": ["common/", "controlplane/topology/", "I/O"],
    "controlplane/tools/": [*BELOW_CORE, *CORE_PUBLIC, "controlplane/topology/",
                            "controlplane/ctl/", "I/O", "igraph", "GLPK"],
}
MAY_USE[CORE + "routing/"].append(CORE + "distance_vector/")
# The experiment on scale-free flooding works out that distribution's reach by itself.
EXCEPTIONS = {("controlplane/tools/sim/reproduce/scale_free.c", CORE + "distribution/ttl.h")}

LIBRARIES = {"DPDK": r"(dpdk/)?rte_.*", "igraph": r"igraph.*", "GLPK": r"glpk\.h"}
# Any other header counts as I/O.
PURE_HEADERS = (r"(assert|ctype|endian|errno|float|glib|inttypes|limits|math|std\w+|string)\.h"
                r"|sys/(param|queue)\.h|controlplane/.*"
                r"|common/(addr|alloc|bytes|clock|error|hash|keyring|rng|units|util|vec)\.h")
# What those headers declare all the same: files, the clock, chance, and the environment.
IO_CALLS = re.compile(
    r"(?<![\w.>])(v?f?printf|f?puts|f?putc|putchar|perror|f?getc|getchar|f?scanf"
    r"|f(open|read|write|gets)|clock_now_us|clock_gettime|time|s?rand(om)?|getenv|system"
    r"|keyring_load|g_(print(err)?|getenv|usleep|get_\w+_time)"
    r"|g_(file|random|spawn|thread)_\w+)\s*\(")
INCLUDE = re.compile(r'\s*#\s*include\s*[<"]([^>"]+)')
COMMENT_OR_LITERAL = re.compile(r"""/\*.*?\*/|//[^\n]*|"(\\.|[^"\\\n])*"|'(\\.|[^'\\\n])*'""",
                                re.DOTALL)


def part_of(path):
    return max((part for part in MAY_USE if path.startswith(part)), key=len, default=None)


def needs_of(header):
    """The names in MAY_USE that it takes to include this."""
    needs = [name for name, pattern in LIBRARIES.items() if re.fullmatch(pattern, header)]
    if part_of(header) or os.path.exists(header):
        needs.append(part_of(header) or header)
    return needs if re.fullmatch(PURE_HEADERS, header) else [*needs, "I/O"]


def uses_of(path):
    """Yields a line's number, what it includes or calls, and what that takes."""
    with open(path, encoding="utf-8") as file:
        text = file.read()
    code = COMMENT_OR_LITERAL.sub(lambda found: "\n" * found[0].count("\n"), text)
    for number, (line, bare) in enumerate(zip(text.split("\n"), code.split("\n")), 1):
        if bare.strip() and (include := INCLUDE.match(line)):
            beside = os.path.join(os.path.dirname(path), include[1])
            header = os.path.normpath(beside if os.path.exists(beside) else include[1])
            yield number, header, needs_of(header)
        for call in IO_CALLS.finditer(bare):
            yield number, f"{call[1]}()", ["I/O"]


def mistakes_in(path):
    part = part_of(path)
    if not part:
        yield f"{path}: its folder is not in the table of {__file__}"
        return
    for number, used, needs in uses_of(path):
        refused = [need for need in needs if need != part and need not in MAY_USE[part]]
        if refused and (path, used) not in EXCEPTIONS:
            yield f"{path}:{number}: {used}: {part} may not use {refused[0]}"


def main(arguments):
    paths = [path for path in map(os.path.relpath, arguments) if not path.startswith("tests/")]
    mistakes = [mistake for path in paths for mistake in mistakes_in(path)]
    return "\n".join(mistakes) or 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
