"""A commented spec to start from."""

from importlib.resources import files
from pathlib import Path

from elasticities.data.reader.sources import PathLike
from elasticities.errors import InputError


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
