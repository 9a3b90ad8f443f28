import subprocess
import sys
import threading

import numpy as np
import pytest

from filedrawer.inference.machine import one_thread
from filedrawer.inference.optimise import maximise, maximise_batch


@pytest.fixture
def threads():
    """The user has asked for two threads. Gives a function for the number in force."""
    threadpoolctl = pytest.importorskip("threadpoolctl")
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas")
    if not pools.info():
        pytest.skip("this numpy has no pool of threads")
    with pools.limit(limits=2):
        yield lambda: {pool["num_threads"] for pool in pools.info()}


def test_the_optimisers_use_one_thread_and_restore_the_users_setting(threads):
    seen = set()

    def objective(x, *_):
        seen.update(threads())
        return -(x**2).sum(axis=-1), -2 * x

    maximise(objective, [np.ones(2)])
    maximise_batch(objective, np.ones((3, 2)))
    assert seen == {1} and threads() == {2}


def test_a_fit_that_fails_restores_it_too(threads):
    with pytest.raises(ZeroDivisionError):
        maximise(lambda x: 1 / 0, [np.ones(2)])
    assert threads() == {2}


def test_so_do_two_fits_that_overlap(threads):
    started, may_end = threading.Event(), threading.Event()

    @one_thread()
    def second():
        started.set()
        may_end.wait()

    other = threading.Thread(target=second)
    with one_thread():
        other.start()
        started.wait()
    may_end.set()
    other.join()
    assert threads() == {2}


def test_a_fit_needs_no_threadpoolctl():
    """As in the browser."""
    code = "import sys; sys.modules['threadpoolctl'] = None; import filedrawer as fd; "
    code += "assert fd.fit_reitsma(fd.load('ivd')).converged"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
