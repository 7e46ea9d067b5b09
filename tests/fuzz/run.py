"""Build the kernels with AddressSanitizer and UBSan, and run the fuzzer on them: `make fuzz`.

The arguments are passed on to fuzzer.py. This needs Linux, GCC, CMake and nanobind.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "fuzz"


def build_extension():
    options = ["-DCSC_SANITIZE=ON", "-DCMAKE_BUILD_TYPE=Debug", f"-DPython_EXECUTABLE={sys.executable}"]
    subprocess.run(["cmake", "-S", ROOT, "-B", BUILD, *options], check=True, stdout=subprocess.DEVNULL)
    subprocess.run(["cmake", "--build", BUILD, "--parallel", str(os.cpu_count())], check=True)
    return next(BUILD.glob("_native*.so"))


def runtime_library(name):
    command = [os.environ.get("CXX", "c++"), f"-print-file-name={name}"]
    return subprocess.check_output(command, text=True).strip()


def main():
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    extension = build_extension()
    environment = os.environ | {
        # Python is not instrumented, so ASan must be loaded first, and libstdc++ for it to see throws.
        "LD_PRELOAD": f"{runtime_library('libasan.so')} {runtime_library('libstdc++.so')}",
        # Memory that goes back to the system, or waits long to be reused, costs page faults.
        "ASAN_OPTIONS": "detect_leaks=0:max_allocation_size_mb=256:malloc_context_size=0"
        ":quarantine_size_mb=32:allocator_release_to_os_interval_ms=-1",
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONPATH": str(ROOT),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, Path(__file__).with_name("fuzzer.py"), "--extension", extension, *sys.argv[1:]]
    return subprocess.run(command, env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
