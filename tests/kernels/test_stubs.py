import ast
import re
from pathlib import Path
from types import ModuleType

import pytest

from csccodec.kernels import _native

STUBS = Path(__file__).parents[2] / "csccodec" / "kernels" / "_native"
MODULES = {"__init__": _native} | {n: m for n, m in vars(_native).items() if isinstance(m, ModuleType)}


def compiled_members(owner, prefix=""):
    members = {}
    for name, member in vars(owner).items():
        if isinstance(member, type) and not name.startswith("_"):
            members |= compiled_members(member, f"{name}.")
        elif not isinstance(member, ModuleType) and (name[0] != "_" or hasattr(member, "__nb_signature__")):
            members[prefix + name] = member
    return members


def declared_members(body, prefix=""):
    members = {}
    for node in body:
        if isinstance(node, ast.ClassDef):
            members |= declared_members(node.body, f"{node.name}.")
        elif isinstance(node, ast.FunctionDef):
            members[prefix + node.name] = node
        elif isinstance(node, ast.AnnAssign):
            members[prefix + node.target.id] = node
    return members


def compiled_parameters(function):
    """For each overload, the parameters' names and the element types that they name."""
    for signature, *_ in function.__nb_signature__:
        parts = re.split(r"(?:\(|, )(\w+): ", signature.rsplit(" -> ", 1)[0])[1:]
        yield {
            name: re.findall(r"dtype=(\w+)", kind) for name, kind in zip(parts[::2], parts[1::2], strict=True)
        }


@pytest.mark.parametrize("module", MODULES)
def test_the_stubs_declare_what_the_module_has(module):
    compiled = compiled_members(MODULES[module])
    declared = declared_members(ast.parse((STUBS / f"{module}.pyi").read_text()).body)
    assert declared.keys() == compiled.keys()

    for name, function in compiled.items():
        if not hasattr(function, "__nb_signature__"):
            continue
        arguments = [each for each in declared[name].args.args if each.arg != "self"]
        for parameters in compiled_parameters(function):
            assert [each.arg for each in arguments] == list(parameters), name
            for each in arguments:
                if dtypes := re.findall(r"NDArray\[np\.(\w+)\]", ast.unparse(each.annotation)):
                    assert set(parameters[each.arg]) & set(dtypes), (name, each.arg)
