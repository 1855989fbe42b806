"""A dataset kind's declaration in CDL, the notation of ncdump."""

import json
import textwrap

from nccm.schemas.variables import DatasetKind
from nccm.schemas.versions import FORMAT_VERSION

_CDL_TYPES = {"float": "double", "int": "int", "code": "int", "bool": "byte"}


def cdl_header(kind: DatasetKind) -> str:
    dims: dict[str, None] = {}
    lines = []
    for variable in kind.variables:
        stored = _CDL_TYPES.get(variable.type, "char")
        shape = [*variable.dims, *([f"{variable.name}_chars"] if stored == "char" else [])]
        dims |= dict.fromkeys(shape)
        notes = ["optional"] * (not variable.required) + ["or numeric"] * (variable.type == "any")
        axes = f"({', '.join(shape)})" if shape else ""
        comment = f" // {', '.join(notes)}" if notes else ""
        lines.append(f"\t{stored} {variable.name}{axes} ;{comment}")
        attributes = {"long_name": variable.meaning, "units": variable.units}
        lines += [
            f"\t\t{variable.name}:{name} = {json.dumps(text, ensure_ascii=False)} ;"
            for name, text in attributes.items()
            if text
        ]
    preface = textwrap.wrap(f"{kind.meaning} Every size here is a placeholder.", 96)
    return "\n".join(
        [
            f"netcdf {kind.name} {{",
            *(f"// {line}" for line in preface),
            "dimensions:",
            *(f"\t{dim} = 1 ;" for dim in dims),
            "variables:",
            *lines,
            "",
            f'\t\t:nccm_kind = "{kind.name}" ;',
            f"\t\t:nccm_version = {FORMAT_VERSION} ;",
            '\t\t:history = "one line for each step" ;',
            '\t\t:nccm_provenance = "[]" ;',
            "}\n",
        ]
    )
