"""What every transformer does around its science: check, run, check again, record."""

import functools
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, ParamSpec, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from nccm.errors import OptionError, blaming
from nccm.numerics.work import meanwhile
from nccm.schemas import provenance
from nccm.schemas.faults import faults_of
from nccm.schemas.kinds import checked

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# These change how a result is reached and never what it is, so provenance leaves them out.
_UNRECORDED = frozenset({"threads", "scheduler", "checkpoint"})
_ANY_TYPE = ConfigDict(arbitrary_types_allowed=True)


def transformer(
    **input_kinds: str | tuple[str, ...],
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function a transformer. Each keyword names an input and the kinds it may be, with
    () for any; the argument may be one artifact, a list of them, or None if that is its default.

    Every other argument is an option, validated against its annotation. The result, or each of a
    tuple of results, is validated and given its provenance. In an inner loop, where none of that
    is wanted, call the code beneath the transformer.

    The options `scheduler` and `checkpoint` are opened for the length of the call, and reach the
    function ready to be passed to `Workers`. An option `no_x=True` is a flag's spelling of
    `x=False`, which is how it reaches the function and the provenance.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)

        @functools.cache
        def option_type(name: str) -> TypeAdapter[Any]:
            hint = get_type_hints(function, include_extras=True)[name]
            return TypeAdapter(tuple[hint], config=_ANY_TYPE)  # type: ignore[valid-type]

        @functools.wraps(function)
        def transform(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            call = signature.bind(*args, **kwargs)
            call.apply_defaults()
            options, earlier = {}, []
            inputs: list[tuple[str, Any, Any]] = []
            for name, value in call.arguments.items():
                is_default = value is signature.parameters[name].default
                if name not in input_kinds:
                    options[name] = value if is_default else _option(name, value, option_type(name))
                elif not is_default:
                    kinds = input_kinds[name]
                    several = isinstance(value, list | tuple)
                    given = value if several else [value]
                    with blaming(name):
                        valid = [
                            checked(each, *([kinds] if isinstance(kinds, str) else kinds))
                            for each in given
                        ]
                        earlier += [step for each in valid for step in provenance.steps_of(each)]
                    inputs += [(name, *pair) for pair in zip(given, valid, strict=True)]
                    call.arguments[name] = valid if several else valid[0]
            for name in [name for name in options if name.startswith("no_")]:
                if options.pop(name):
                    options[name.removeprefix("no_")] = False
            call.arguments.update(options)
            recorded = {name: value for name, value in options.items() if name not in _UNRECORDED}
            # Hashing a large recording takes as long as some measures of it.
            digests = meanwhile(
                lambda: [provenance.input_digest(*each) for each in inputs],
                options.get("threads", 1),
            )

            def finish(result: Any) -> Any:
                if isinstance(result, tuple):
                    return getattr(result, "_make", tuple)(map(finish, result))
                with blaming(f"the result of {function.__name__}"):
                    result = checked(result)
                return provenance.record(result, function.__name__, recorded, digests(), earlier)

            with ExitStack() as stack:
                if options.get("scheduler") is not None:
                    from nccm.numerics.cluster import connected

                    cluster = connected(options["scheduler"])
                    call.arguments["scheduler"] = stack.enter_context(cluster)
                if options.get("checkpoint") is not None:
                    from nccm.io.checkpoints import opened

                    named = {name: call.arguments[name] for name in input_kinds}
                    log = opened(options["checkpoint"], function.__name__, named, recorded)
                    call.arguments["checkpoint"] = stack.enter_context(log)
                return finish(function(*call.args, **call.kwargs))

        return transform

    return decorate


def _option(name: str, value: Any, one_tuple: TypeAdapter[Any]) -> Any:
    # Wrapped in a tuple because pydantic takes no config for a type that is itself a model.
    if type(value).__module__ == "numpy":
        value = value.tolist()
    try:
        return one_tuple.validate_python((value,))[0]
    except ValidationError as error:
        faults = [fault._replace(path=fault.path[1:]) for fault in faults_of(error, (value,))]
        raise OptionError(faults, option=name) from None
