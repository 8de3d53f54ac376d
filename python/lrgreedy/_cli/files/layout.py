"""What the flags say of a text table."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """What the user has settled. `prefix` goes into the names of the flags."""

    decimal: str | None = None
    header: bool | None = None
    index: bool | None = None
    maybe_vector: bool = False
    prefix: str = ""
    date_format: str | None = None

    def flags(self, name: str) -> tuple[str, str]:
        return f"--{self.prefix}{name}", f"--no-{self.prefix}{name}"
