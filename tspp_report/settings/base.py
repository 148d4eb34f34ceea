"""Types shared by the sections of the study file.

The loader hands every scalar over as the text that was typed, so `no`, `010` and `1.10` stay
labels, and each field converts its own.
"""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    StringConstraints,
    WithJsonSchema,
)
from pydantic_core import core_schema

T = TypeVar("T")


class Section(BaseModel):
    """A mapping in the study file. A field's docstring is its help text in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class InputFile(str):
    """A file that the study names, relative to the study file.

    The workflow finds every value of this type, checks that the file exists, and records its
    checksum. Open it with `Settings.path`.
    """

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        text = core_schema.str_schema(strip_whitespace=True, min_length=1)
        return core_schema.no_info_after_validator_function(cls, text)

    @property
    def shown(self) -> str:
        """The name in documents and messages, which must not depend on where the study lies."""
        return self.replace("\\", "/").rpartition("/")[2]


@dataclass(frozen=True)
class _OneOrList:
    """Tells editors that a list of one may be written without its brackets."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        as_list = handler(schema)
        return {"anyOf": [as_list["items"], as_list]}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1),
    WithJsonSchema({"type": ["string", "number", "boolean"]}),
]
Many = Annotated[list[T], BeforeValidator(_as_list), _OneOrList()]
Probability = Annotated[float, Field(gt=0, lt=1)]
