import runpy
import types
from pathlib import Path

import numpy as np
import pytest

from tests.support import write

SOURCE = """
from engine.machine.compiled import kernel

@kernel()
def double(number):
    return 2 * number
"""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_cache_is_compiled_again_and_mended(monkeypatch, ending, share):
    from numba.core import config, event

    def compilations():
        with event.install_recorder("numba:compile") as recorder:
            assert runpy.run_path(source, run_name=__name__)["double"](21) == 42
        return len(recorder.buffer)

    monkeypatch.setattr(config, "CACHE_DIR", str(Path("cache").absolute()))
    source = str(write("doubling.py", SOURCE).absolute())
    assert compilations()
    (path,) = Path("cache").rglob(f"*.{ending}")
    write(path, path.read_bytes()[: int(share * path.stat().st_size)])
    assert compilations()
    assert not compilations()


@pytest.mark.parametrize("name", ["caching.FunctionCache", "runtime.rtsys", "cpu.CPUTargetOptions"])
def test_kernels_run_and_are_cached_when_a_private_name_of_numba_has_moved(monkeypatch, name):
    from numba.core import config

    from engine.machine import compiled

    monkeypatch.setattr(config, "CACHE_DIR", str(Path("cache").absolute()))
    # Only datui misses the name: numba itself would have followed its own move.
    private_parts = compiled._private_parts

    def with_the_name_gone():
        with monkeypatch.context() as patch:
            patch.delattr(f"numba.core.{name}")
            return private_parts()

    with pytest.raises(ImportError):
        with_the_name_gone()
    monkeypatch.setattr(compiled, "_private_parts", with_the_name_gone)
    monkeypatch.setattr(compiled, "_unregistered_helpers", [])
    source = str(write("doubling.py", SOURCE).absolute())
    assert runpy.run_path(source, run_name=__name__)["double"](21) == 42
    assert list(Path("cache").rglob("*.nbc"))


@pytest.mark.parametrize("use", ["FACTOR", "constants.FACTOR", "factor()", "TABLE[0]"])
def test_a_change_to_an_imported_constant_compiles_the_kernel_again(monkeypatch, use):
    from numba.core import config

    monkeypatch.setattr(config, "CACHE_DIR", str(Path("cache").absolute()))
    text = SOURCE.replace("2 *", f"{use} *").replace("import kernel", "import helper, kernel")
    source = str(write("scaling.py", f"{text}\n@helper()\ndef factor(): return FACTOR").absolute())
    for factor in (2, 3):
        constants = types.ModuleType("constants")
        constants.FACTOR = factor
        imported = {"FACTOR": factor, "TABLE": np.array([factor]), "constants": constants}
        namespace = {"__name__": __name__, **imported}
        exec(compile(Path(source).read_text(), source, "exec"), namespace)
        assert namespace["double"](10) == 10 * factor
