"""Make the reference show each parameter as its signature and docstring have it."""

import re

import griffe


class TrueParameters(griffe.Extension):
    """Mend griffe's guesses, which would put wrong defaults into the reference.

    It takes the first of a set of choices for the default, and drops their quotes. Parameters that
    are described together all get the default and the type of the first.
    """

    def on_object(self, *, obj: griffe.Object, **_: object) -> None:
        sections = obj.docstring.parsed if obj.docstring else []
        function = obj.members.get("dist", obj)  # which has a distribution's signature
        for shown in (x for s in sections if s.kind.value == "parameters" for x in s.value):
            heading = rf"^(?:\w+, )*{re.escape(shown.name)}(?:, \w+)*(?: : (.*?))?(?:, optional)?$"
            written = re.search(heading, obj.docstring.value, re.MULTILINE)
            kind = written[1] if written else None
            if kind and re.search('["-]', kind):
                shown.annotation = kind.partition(", default")[0]
            if written and written[0].endswith("optional"):
                shown.default = "None"
            if function.is_function and shown.name in function.parameters:
                true = function.parameters[shown.name]
                shown.default = true.default
                if isinstance(true.default, griffe.ExprName):  # a constant, so show its value
                    shown.default = obj.modules_collection[true.default.canonical_path].value
                if kind in (None, "optional"):
                    shown.annotation = true.annotation
