"""The base of every group of settings."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from shelfcast.errors import suggestion


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys.

    Give each field a one-line docstring: `init` and the settings reference print it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_slips(cls, given: Any) -> Any:
        if isinstance(given, dict):
            unknown = [key for key in given if key not in cls.model_fields]
            if unknown:
                raise ValueError(
                    " ".join(f"unknown key '{key}'. {suggestion(str(key), cls.model_fields)}" for key in unknown)
                )
            for key, value in given.items():
                # Pydantic would take `true` for the number 1.
                if isinstance(value, bool) and "bool" not in str(cls.model_fields[key].annotation):
                    raise ValueError(f"{key} cannot be true or false. Give it a value, or leave it out.")
        return given
