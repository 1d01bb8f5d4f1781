"""Says which field of a business has a type that no config can fill."""

from pydantic import BaseModel, PydanticSchemaGenerationError, TypeAdapter

from nestedscr.errors import InputError


def refuse_unreadable_fields(model: type[BaseModel]) -> None:
    for name, field in model.model_fields.items():
        try:
            TypeAdapter(field.rebuild_annotation())
        except PydanticSchemaGenerationError:
            advice = (
                f"declare it as `list[float]`, and use np.array(self.{name}) in the methods"
                if "numpy.ndarray" in repr(field.annotation) or "NDArray" in repr(field.annotation)
                else "use numbers, text, lists or dicts of them, or an InputFile for a table"
            )
            raise InputError(
                f"the field {name!r} of {model.__name__} has a type that a config cannot hold; {advice}"
            ) from None
