"""Print what the installed package offers, a promise to a line, which additions leave alone.

usage: promises.py python|systemverilog|vhdl|flags|parts|keys|rules|reports    (in an empty folder)
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import cocotbext.norvip
import norvip


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def command(*arguments):
    return output(sys.executable, "-m", "norvip", *arguments)


def signature(path, function):
    """Which argument stands where, its type and default, and which a caller must give."""
    found = inspect.signature(function)
    single = (p for p in found.parameters.values() if not str(p).startswith("*"))
    needed = [p.name for p in single if p.default is p.empty]
    result = "" if found.return_annotation is found.empty else f" -> {found.return_annotation}"
    yield f"{'async ' * inspect.iscoroutinefunction(function)}{path}({', '.join(needed)}){result}"
    for place, parameter in enumerate(found.parameters.values()):
        if parameter.name != "self":
            positional = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
            yield f"{path} takes {parameter}{f' at {place}' * positional}"


def members(path, kind):
    for base in kind.__mro__[1:]:
        if base.__module__ == "builtins" and base is not object:
            yield f"{path} is a {base.__name__}"
    if dataclasses.is_dataclass(kind):
        fields = (each for each in dataclasses.fields(kind) if each.name[0] != "_")
        yield from (f"{path}.{each.name}: {each.type}" for each in fields)
    for name, member in inspect.getmembers(kind):
        if name[0] == "_" and name not in ("__init__", "__enter__", "__exit__"):
            continue
        if isinstance(member, property):
            yield f"{path}.{name}: {member.fget.__annotations__['return']}"
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from signature(f"{path}.{name}", member)
    yield from (f"{path} has the pin {pin}" for pin in getattr(kind, "_pins", ()))


def python():
    for package in (norvip, cocotbext.norvip):
        for name in package.__all__:
            path, member = f"{package.__name__}.{name}", getattr(package, name)
            yield path
            if package is not norvip and member is getattr(norvip, name, None):
                yield f"{path} is norvip.{name}"
            elif inspect.isclass(member):
                yield from members(path, member)
    stub = Path(norvip.__file__).with_name("_native.pyi").read_text()
    for name in norvip.__all__:
        yield from re.findall(rf"^(?:def |class )?{name}\b.*", stub, re.MULTILINE)


def declarations(text):
    """Each name of a list in a module's header, with the words before it."""
    for piece in re.sub(r"\s+", " ", text).split(","):
        *words, name = piece.partition("=")[0].split()
        yield name, " ".join(word for word in words if word not in ("wire", "logic"))


def systemverilog():
    text = output("iverilog", "-E", "-o", "/dev/stdout", *command("config", "--sv").split())
    text = re.sub(r"//.*|/\*.*?\*/", "", text)
    header = r"\bmodule (norvip_\w+_flash\w*)\s*#\((.*?)\)\s*\((.*?)\);(.*?)endmodule"
    for module, parameters, ports, body in re.findall(header, text, re.DOTALL):
        for place, (name, _) in enumerate(declarations(parameters)):
            yield f"{module} parameter {place} is {name}"
        for place, (name, words) in enumerate(declarations(ports)):
            yield f"{module} port {place} is {words} {name}"
        for call in re.findall(r"\b(?:task|function) [^;]*", body):
            yield f"{module} has {' '.join(call.split())}"


def vhdl():
    text = re.sub(r"--.*", "", Path(command("config", "--vhdl").strip()).read_text())
    text = " ".join(text.split())
    package = re.findall(r"package norvip is (.*?) end package", text)[0]
    yield from re.findall(r"(?:subtype|procedure|impure function) (?:[^;(]|\(.*?\))*", package)
    header = r"entity (\w+) is generic \( (.*?) \); port \( (.*?) \); end entity"
    for entity, *lists in re.findall(header, text):
        for kind, items in zip(("generic", "port"), lists, strict=True):
            groups = (group.split(" : ") for group in items.split("; "))
            names = (f"{name} : {rest}" for names, rest in groups for name in names.split(", "))
            yield from (f"{entity} {kind} {place} is {name}" for place, name in enumerate(names))


def flags():
    for name in re.findall(r"^  (\w+)  ", command("--help"), re.MULTILINE):
        if name == "help":
            continue
        text = command(name, "--help")
        yield f"norvip {name}"
        for short, flag, value in re.findall(r"^ {2,6}(-\w, )?(--[\w-]+)( <.*?>|\[=)?", text, re.M):
            yield f"norvip {name} {short}{flag}{' VALUE' * value.startswith(' ')}"
            for choice in value.strip(" <>").split("|") if "|" in value else []:
                yield f"norvip {name} {flag} {choice}"


def parts():
    yield from norvip.parts()


def choices(part, lines):
    """What the refusal of `qqqq` offers in its place, in a part file that extends `part`."""
    Path("part.toml").write_text(f'extends = "{part}"\n{lines}\n')
    try:
        norvip.Flash("part.toml")
    except norvip.Error as error:
        return str(error).split("the choices are ")[1].split(", ")
    raise AssertionError(f"qqqq was taken in {lines}")


def keys():
    """The keys of part files."""
    spi = "limits status registers.X modes flags dummies.X wraps.X clocks.X cycles.tPP"
    spi += " continuous suspend protection security"
    for part, tables in (("W25Q128JV", spi), ("M29F040", "limits"), ("M28W431", "limits")):
        for table in ("", *(f"{name}." for name in tables.split())):
            yield from (f"{part}: {table}{key}" for key in choices(part, f"{table}qqqq = 1"))
    row = "[instructions.X]\nopcode = 0xEE\naction = "
    for action in choices("W25Q128JV", f'{row}"qqqq"'):
        known = choices("W25Q128JV", f'{row}"{action}"\nqqqq = 1')
        yield f"action {action}"
        yield from (f"instructions.X.{key}" for key in known)


def rules():
    yield from re.findall(r"^  (\S+) +(?:error|warning|hint) ", command("rules"), re.MULTILINE)


def fields(path, value):
    if isinstance(value, dict):
        for key, each in value.items():
            yield from fields(f"{path}.{'RULE' if path.endswith('_diagrams') else key}", each)
    elif isinstance(value, list):
        yield f"{path}: list"
        for each in value:
            yield from fields(f"{path}[]", each)
    else:
        yield path
        if value is not None:
            yield f"{path}: {type(value).__name__}"


def reports():
    """The fields of a run that has one of everything."""
    waiver = '[[waiver]]\nrule = "wel-not-set"\nreason = "On purpose"\n'
    Path("waivers.toml").write_text(f"format = 1\n{waiver}")
    files = {"waivers": "waivers.toml", "json": "run.json", "transactions": "run.jsonl"}
    flash = norvip.Flash("M45PE20-75", min_slack="1ns", quiet=True, **files)
    for frame in ([0x03, 0, 0, 0, 0], [0xDB, 0, 0, 0], [0x06], [0x0A, 0, 0, 0, 1]):
        flash.transfer(frame)
    for level in (0, 1, 0, 1):
        flash.step(flash.time_ps + 40_000, S=level)
    flash.wait(10**11)
    flash.finish()
    yield from fields("json", json.loads(Path("run.json").read_text()))
    for line in Path("run.jsonl").read_text().splitlines():
        yield from fields("transactions", json.loads(line))

    with norvip.Flash("W25Q128JV", quiet=True, json="hint.json", annotate="run.vcd") as flash:
        flash.transfer([0x9F, *bytes(8)])
    yield from fields("json.hints", json.loads(Path("hint.json").read_text())["hints"])
    signals = re.findall(r"\$var \w+ \d+ \S+ (\w+)", Path("run.vcd").read_text())
    yield from (f"annotate: {name}" for name in signals)
    command("check", "run.vcd", "--part=W25Q128JV", "--resolution=1ps", "--json=check.json")
    yield from fields("json.runs", json.loads(Path("check.json").read_text())["runs"])
    command("fit", "run.vcd", "--json=fit.json")
    yield from fields("fit", json.loads(Path("fit.json").read_text()))


if __name__ == "__main__":
    print(*dict.fromkeys(globals()[sys.argv[1]]()), sep="\n")
