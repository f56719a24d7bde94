"""``jax.jit`` with the XLA settings that suit small programs, for which the wait is compilation."""

from collections.abc import Callable
from typing import Any

import jax

# Region analysis spares loops their copies. Level 1 still vectorizes, and compiles a fifth faster. The older emitters
# compile a third faster, and later versions of JAX drop the choice.
_OPTIONS: dict[str, Any] = {"xla_cpu_copy_insertion_use_region_analysis": True, "xla_backend_optimization_level": 1}
if jax.__version_info__ < (0, 11):
    _OPTIONS["xla_cpu_use_fusion_emitters"] = False


class Jitted:
    """Settings are allowed only on an outermost call, so within any transformation the ``plain`` version runs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.plain = jax.jit(function)
        self._tuned = jax.jit(function, compiler_options=_OPTIONS)

    def __call__(self, *arguments: Any) -> Any:
        if not isinstance(arguments[0], jax.core.Tracer):
            try:
                return self._tuned(*arguments)
            except (ValueError, jax.errors.JaxRuntimeError) as error:
                if "compiler_options" not in str(error) and "compile option" not in str(error):
                    raise
        return self.plain(*arguments)
