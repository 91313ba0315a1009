"""How many decimals are published."""

from dataclasses import dataclass, field

INPUT = "input"


@dataclass(frozen=True)
class Precision:
    most: int | None = None
    as_input: bool = False  # No column has more decimals than its input.
    columns: dict[str, int | str] = field(default_factory=dict)  # A number or INPUT. These win.

    def as_parameter(self) -> int | list[str] | None:
        if not (self.as_input or self.columns):
            return self.most
        general = [str(self.most)] * (self.most is not None) + [INPUT] * self.as_input
        return [*general, *(f"{name}={own}" for name, own in self.columns.items())]
