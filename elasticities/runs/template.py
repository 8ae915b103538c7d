"""Specs to start from."""

import shutil
from importlib.resources import files
from pathlib import Path

from elasticities.errors import InputError
from elasticities.files.paths import PathLike
from elasticities.files.writing import writing

_EXAMPLES = "estimation_runs"


def init(path: PathLike | None = None) -> str:
    """Return a commented spec, and write it to `path` if given. No file is ever replaced."""
    text = (files("elasticities.runs") / "template.toml").read_text(encoding="utf-8")
    if path is not None:
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            with Path(path).open("x", encoding="utf-8") as stream:
                stream.write(text)
        except FileExistsError:
            raise InputError(f"{path} already exists. Choose another name, or remove it.") from None
        except OSError as error:
            raise InputError(
                f"{path} cannot be written ({error.strerror}). Choose another place."
            ) from error
    return text


def examples(folder: PathLike = _EXAMPLES) -> Path:
    """Copy the example specs and their tables into a new folder, and return it."""
    package = Path(__file__).parent.parent
    # A wheel holds them inside the package, and a clone beside it.
    source = package / _EXAMPLES if (package / _EXAMPLES).is_dir() else package.parent / _EXAMPLES
    if Path(folder).exists():
        raise InputError(f"{folder} already exists. Choose another name, or use what is there.")
    with writing(Path(folder)):
        return shutil.copytree(source, Path(folder))
