"""Write a Rust file that uses every documented item of one crate, as a user's program would.

usage: rust_items.py CRATE RUSTDOC_JSON...    (the JSON of both crates: see README.md)
"""

import json
import re
import sys
from pathlib import Path

# Traits that a program cannot name on stable Rust.
UNSTABLE = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# Where the standard library and serde export what they define in private modules.
EXPORTED = {
    r"^(core|alloc)::": "std::",
    r"::(ops|iter|io|str)::(arith|bit|range|function|traits(::iterator)?|error)::": r"::\1::",
    r"::panic::unwind_safe::": "::panic::",
    r"^serde_core::(ser|de)::": "serde::",
    r"^std::(\w+::)+(?=(Option|Result|String|Vec|Box|Clone|Copy|Default|From|Into|AsRef|Send|Sync"
    r"|Unpin|Drop|Iterator|Eq|PartialEq|Ord|PartialOrd)$)": "",
}


def inner(item):
    """The kind of an item or type, and its details."""
    return next(iter(item.get("inner", item).items()))


class Crate:
    def __init__(self, document, public):
        self.index, self.paths = document["index"], document["paths"]
        self.public = public
        self.owner = None

    def items(self, ids):
        return [self.index[str(each)] for each in ids if str(each) in self.index]

    def exports(self, module, prefix):
        """Each public path, with its item."""
        for item in self.items(module["inner"]["module"]["items"]):
            kind, details = inner(item)
            path = f"{prefix}::{details['name'] if kind == 'use' else item['name']}"
            for target in self.items([details["id"]]) if kind == "use" else [item]:
                if "module" in target["inner"]:
                    yield from self.exports(target, path)
                else:
                    yield path, target

    def defined(self, key):
        return "::".join(self.paths[str(key)]["path"])

    def path(self, path):
        name = self.defined(path["id"])
        name = self.public.get(name, name)
        for pattern, replacement in EXPORTED.items():
            name = re.sub(pattern, replacement, name)
        given = (path["args"] or {}).get("angle_bracketed", {"args": [], "constraints": []})
        words = [each.get("lifetime") or self.type(each["type"]) for each in given["args"]]
        words += [
            f"{each['name']} = {self.type(each['binding']['equality']['type'])}"
            for each in given["constraints"]
        ]
        return name + angled(words)

    def bounds(self, bounds):
        return " + ".join(b.get("outlives") or self.path(b["trait_bound"]["trait"]) for b in bounds)

    def type(self, written):
        match inner(written):
            case "generic", "Self":
                return self.owner
            case "primitive" | "generic", name:
                return name
            case "resolved_path", path:
                return self.path(path)
            case "borrowed_ref", {"lifetime": lifetime, "is_mutable": mutable, "type": target}:
                return f"&{lifetime + ' ' if lifetime else ''}{'mut ' * mutable}{self.type(target)}"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", {"type": element, "len": length}:
                return f"[{self.type(element)}; {length}]"
            case "tuple", elements:
                return f"({', '.join(map(self.type, elements))})"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", {"traits": traits}:
                return "dyn " + " + ".join(self.path(each["trait"]) for each in traits)
            case "qualified_path", {"self_type": owner, "name": name}:
                return f"{self.type(owner)}::{name}"
        raise NotImplementedError(written)

    def parameters(self, generics):
        assert not generics["where_predicates"], generics
        for each in generics["params"]:
            kind = each["kind"].get("type", {"bounds": [], "is_synthetic": False})
            if not kind["is_synthetic"]:
                yield ": ".join(filter(None, [each["name"], self.bounds(kind["bounds"])]))

    def call(self, path, function):
        """A function with the same signature, which calls it."""
        names = ["this" if name == "self" else name for name, _ in function["sig"]["inputs"]]
        types = [self.type(each) for _, each in function["sig"]["inputs"]]
        output = self.type(function["sig"]["output"] or {"tuple": []})
        parameters = list(self.parameters(function["generics"]))
        if names[:1] == ["this"] and types[0].startswith("&") and re.search(r"&(?!')|'_", output):
            parameters.insert(0, "'s")
            types[0] = types[0].replace("&", "&'s ")
            output = re.sub(r"&(?!')", "&'s ", output).replace("'_", "'s")
        inputs = ", ".join(map("{}: {}".format, names, types))
        head = f"{'const ' * function['header']['is_const']}fn f{angled(parameters)}({inputs})"
        return f"{head} -> {output} {{ {path}({', '.join(names)}) }}"

    def fields(self, path, item):
        """Takes a struct or variant apart, and builds it if a program may."""
        kind = inner(item)[1]["kind"]
        shape, details = (kind, []) if isinstance(kind, str) else inner(kind)
        ids = details["fields"] if isinstance(details, dict) else details
        hidden = details["has_stripped_fields"] if isinstance(details, dict) else None in ids
        fields = [(f["name"], self.type(f["inner"]["struct_field"])) for f in self.items(ids)]
        for name, written in fields:
            typed = f"let _: *const {static(written)} = it;"
            body = f"if let {path} {{ {name}: it, .. }} = this {{ {typed} }}"
            yield f"fn f(this: &{self.owner}) {{ {body} }}"
        if not hidden and "non_exhaustive" not in item["attrs"]:
            values = [f"{name}: " * (shape != "tuple") + "any()" for name, _ in fields]
            brackets = "({})" if shape == "tuple" else " {{ {} }}" if fields else ""
            yield f"fn f() -> {self.owner} {{ {path}{brackets.format(', '.join(values))} }}"

    def implementations(self, path, ids):
        traits = []
        for block in (item["inner"]["impl"] for item in self.items(ids)):
            members = [(each["name"], *inner(each)) for each in self.items(block["items"])]
            if block["trait"] is None:
                for name, kind, details in members:
                    if kind == "function":
                        yield self.call(f"{path}::{name}", details)
                    else:
                        yield f"const C: {self.type(details['type'])} = {path}::{name};"
            elif not (block["blanket_impl"] or block["is_negative"]):
                trait = self.path(block["trait"])
                if trait.rpartition("::")[2] in UNSTABLE or trait == "Drop":
                    continue
                kinds = [f"{n} = {self.type(d['type'])}" for n, k, d in members if "type" in k]
                name, _, given = trait.removesuffix(">").partition("<")
                trait = static(name + angled(filter(None, [given, *kinds])))
                subject = static(self.type(block["for"]))
                if subject == self.owner:
                    traits.append(trait)
                else:
                    parameters = angled(self.parameters(block["generics"]))
                    needs = f"fn g{parameters}(_: impl {trait}) {{}}"
                    names = angled(each["name"] for each in block["generics"]["params"])
                    call = f"g::{names}(it)" if names else "g(it)"
                    yield f"{needs} fn f{parameters}(it: {subject}) {{ {call} }}"
        if traits:
            yield f"fn f() where {self.owner}: {' + '.join(sorted(traits))} {{}}"

    def trait(self, path, trait):
        """Implements only what it requires."""
        members = []
        self.owner = "Self"
        for name, kind, details in ((m["name"], *inner(m)) for m in self.items(trait["items"])):
            if kind == "assoc_type":
                members.append(f"type {name} = ();")
                continue
            inputs = [f"{n}: {self.type(each)}" for n, each in details["sig"]["inputs"]]
            output = self.type(details["sig"]["output"] or {"tuple": []})
            member = f"fn {name}({', '.join(inputs)}) -> {output} {{ any() }}"
            if details["has_body"]:
                yield f"struct S; impl {path} for S {{ {' '.join([*members, member])} }}"
            else:
                members.append(member)
        yield f"struct S; impl {path} for S {{ {' '.join(members)} }}"

    def uses(self, path, item):
        kind, details = inner(item)
        if kind == "function":
            yield self.call(path, details)
        elif kind == "trait":
            yield from self.trait(path, details)
            yield from self.implementations(path, details["implementations"])
        else:
            self.owner = path + angled("'static" for _ in details["generics"]["params"])
            if kind == "struct":
                yield from self.fields(path, item)
            variants = self.items(details.get("variants", []))
            for variant in variants:
                yield from self.fields(f"{path}::{variant['name']}", variant)
            if variants and "non_exhaustive" not in item["attrs"]:
                arms = " | ".join(f"{path}::{each['name']} {{ .. }}" for each in variants)
                yield f"fn f(this: {self.owner}) {{ match this {{ {arms} => () }} }}"
            yield from self.implementations(path, details["impls"])


def static(written):
    return re.sub(r"'\w+", "'static", written)


def angled(words):
    text = ", ".join(words)
    return text and f"<{text}>"


def main():
    wanted, *files = sys.argv[1:]
    public, crates = {}, {}
    for document in (json.loads(Path(file).read_text()) for file in files):
        crate, root = Crate(document, public), document["index"][str(document["root"])]
        exports = sorted(crate.exports(root, root["name"]), key=lambda export: export[0])
        public.update({crate.defined(item["id"]): path for path, item in exports})
        crates[root["name"]] = crate, exports
    crate, exports = crates[wanted]
    print(f"//! Every released item of `{wanted}`, in use. Written by rust_items.py.\n")
    print("use crate::any;\n")
    for use in dict.fromkeys(use for export in exports for use in crate.uses(*export)):
        print(f"const _: () = {{ {use} }};")


if __name__ == "__main__":
    main()
