import jax
import numpy as np
import pytest

from geobeta.base.jit import Jitted


def test_ctrl_c_within_a_callback_is_an_interrupt_and_no_fault(caplog):
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Jitted(lambda x: jax.pure_callback(interrupted, x, x))(np.ones(2))
    assert not caplog.records
