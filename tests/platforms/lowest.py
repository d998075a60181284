"""Print pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path


def constraints(project):
    """Every dependency of the product must have a lower bound, or there would be nothing to test."""
    for requirement in [*project["dependencies"], *project["optional-dependencies"]["cluster"]]:
        bound = re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement)
        if not bound:
            raise SystemExit(f"pyproject.toml gives {requirement} no lower bound")
        yield f"{bound[1]}=={bound[2]}"


if __name__ == "__main__":
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8")
    print(*constraints(tomllib.loads(text)["project"]), sep="\n")
