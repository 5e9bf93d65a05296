"""Lists the public names of a release: `python -m tests.released.record COMMIT > tests/released/COMMIT/names.txt`.

A line that begins with a module's path is followed by its names, indented. Functions and methods have their parameters.
"""

import ast
import subprocess
import sys


def git(*arguments):
    return subprocess.run(["git", *arguments], check=True, capture_output=True, text=True).stdout


def parameters(function):
    given = function.args
    in_order = [parameter.arg for parameter in (*given.posonlyargs, *given.args)]
    by_name = [f"{parameter.arg}=" for parameter in given.kwonlyargs]
    return ", ".join(name for name in in_order + by_name if name not in ("self", "cls"))


def names(body, owner=""):
    for node in body:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield owner + node.name
            yield from names(node.body, f"{owner}{node.name}.")
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            if not node.name.startswith("_") or node.name == "__init__":
                is_property = any(ast.unparse(d).endswith(("property", ".setter")) for d in node.decorator_list)
                yield owner + node.name + ("" if is_property else f"({parameters(node)})")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not owner:
            left = node.targets if isinstance(node, ast.Assign) else [node.target]
            targets = [part.id for target in left for part in ast.walk(target) if isinstance(part, ast.Name)]
            yield from (name for name in targets if not name.startswith("_"))
            if targets == ["__all__"]:
                yield from ast.literal_eval(node.value)


if __name__ == "__main__":
    commit = sys.argv[1]
    for path in git("ls-tree", "-r", "--name-only", commit, "bridge", "collectors", "exporters").split():
        if path.endswith(".py"):
            print(path.removesuffix(".py").removesuffix("/__init__").replace("/", "."))
            for name in dict.fromkeys(names(ast.parse(git("show", f"{commit}:{path}")).body)):
                print(f"  {name}")
