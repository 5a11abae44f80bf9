"""Compile the optional kernels into the wheel. Without a compiler the wheel is pure Python."""

from __future__ import annotations

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

#: A fused multiply-add rounds once where NumPy rounds twice, and would change the run.
_FLAGS = {
    "unix": ["-O3", "-ffp-contract=off", "-fno-fast-math", "-fvisibility=hidden", "-g0"],
    "msvc": ["/O2", "/fp:strict", "/std:c11"],
}


def compile_kernels(root: Path, scratch: Path) -> Path:
    """Build the extension module under `scratch`, and return its file."""
    import numpy
    from setuptools import Distribution, Extension
    from setuptools.command.build_ext import build_ext

    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        raise RuntimeError("the kernels rely on the global interpreter lock")
    extension = Extension(
        "askde._compiled",
        sorted(map(str, root.glob("kernels/*.c"))),
        include_dirs=[numpy.get_include()],
        extra_compile_args=_FLAGS["msvc" if sys.platform == "win32" else "unix"],
    )
    command = build_ext(Distribution({"ext_modules": [extension]}))
    command.build_lib = command.build_temp = str(scratch)
    command.ensure_finalized()
    command.run()
    return Path(command.get_ext_fullpath(extension.name))


class KernelHook(BuildHookInterface):
    """Follows ASKDE_KERNELS, as `askde._base.kernels` does on import."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        setting, root = os.environ.get("ASKDE_KERNELS"), Path(self.root)
        if version == "editable":
            # One built from older sources must not outlive a build that fails.
            name = "_compiled" + sysconfig.get_config_var("EXT_SUFFIX")
            (root / "askde" / name).unlink(missing_ok=True)
        if setting == "off":
            return
        try:
            module = compile_kernels(root, Path(self._scratch.name))
        except Exception as error:
            if setting == "required":
                raise
            self.app.display_warning(f"askde is built without its compiled kernels: {error}")
            return
        if version == "editable":
            shutil.copy(module, root / "askde")
        else:
            build_data["force_include"][str(module)] = f"askde/{module.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
