"""``jax.jit`` with the XLA settings that suit small programs, for which the wait is compilation."""

from collections.abc import Callable
from typing import Any

import jax

# XLA's long-standing emitters compile a third faster than its new ones; later versions of JAX drop the choice.
# Add no setting without comparing results: with these, xla_backend_optimization_level=1 miscompiles a batched FORM.
_OPTIONS: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False} if jax.__version_info__ < (0, 11) else {}


class Jitted:
    """Settings are allowed only on an outermost call, so within any transformation the ``plain`` version runs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.plain = jax.jit(function)
        self._tuned = jax.jit(function, compiler_options=_OPTIONS) if _OPTIONS else self.plain

    def __call__(self, *arguments: Any) -> Any:
        if not isinstance(arguments[0], jax.core.Tracer):
            try:
                return self._tuned(*arguments)
            except (ValueError, jax.errors.JaxRuntimeError) as error:
                if "compiler_options" not in str(error) and "compile option" not in str(error):
                    raise
        return self.plain(*arguments)
