"""A term as text that can be sent to another process."""

from attrs import frozen

from qlambda.base.source import Source
from qlambda.checker.definitions import Definition
from qlambda.modules.loader import Loader


@frozen
class Recipe:
    """The texts that make a term, so that another process or machine can check it for itself."""

    name: str
    text: str
    folder: str | None
    files: tuple[tuple[str, str], ...]
    term: str | None

    def subject(self) -> Definition:
        loader = Loader({path: Source(path, text) for path, text in self.files})
        module = loader.load(Source(self.name, self.text), self.folder)
        return module.subject(None if self.term is None else Source("<term>", self.term))
