"""How the generated signals fare with other values of a constant.

    python benchmarks/scan.py _models.priors.POWER_EXPONENT 3 4 6

The value replaces the one in the source as the module is loaded. So it also reaches the modules
that import the constant, and the constants that are derived from it.
"""

import ast
import importlib
import multiprocessing
import sys
from importlib.machinery import SourceFileLoader

SEEDS = range(100, 106)


def override(constant: str, value: str) -> None:
    """Import the constant's module, with that `value`. Nothing may have imported it before."""
    module, _, name = f"ihte.{constant}".rpartition(".")
    usual, replaced = SourceFileLoader.get_code, []

    def get_code(loader: SourceFileLoader, fullname: str):
        if fullname != module:
            return usual(loader, fullname)
        tree = ast.parse(loader.get_source(fullname))
        for node in tree.body:
            for target in node.targets if isinstance(node, ast.Assign) else ():
                several = isinstance(target, ast.Tuple)
                for k, own in enumerate(target.elts if several else [target]):
                    if getattr(own, "id", None) == name:
                        replaced.append(new := ast.parse(value, mode="eval").body)
                        if several:
                            node.value.elts[k] = new
                        else:
                            node.value = new
        return compile(tree, loader.path, "exec")

    SourceFileLoader.get_code = get_code
    importlib.import_module(module)
    SourceFileLoader.get_code = usual
    if not replaced:
        raise ValueError(f"{module} does not assign {name}; name the module that does")


def passes(job: tuple[str, int]) -> bool:
    from cases import run

    return run(job)[1].passes


def main(constant: str, *values: str) -> None:
    override(constant, values[0])  # a wrong name must fail here, and not in every worker
    from cases import generated

    jobs = generated(SEEDS)
    for value in values:
        with multiprocessing.get_context("spawn").Pool(None, override, (constant, value)) as pool:
            results = zip(jobs, pool.map(passes, jobs, 1), strict=True)
        failed = [f"{name}:{seed}" for (name, seed), right in results if not right]
        print(f"{value}: {len(jobs) - len(failed)} of {len(jobs)} pass; failed:", *failed)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 2 else sys.exit(__doc__)
