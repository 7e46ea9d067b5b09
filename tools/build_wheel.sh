#!/usr/bin/env bash
# Builds the source archive, and from it portable Linux wheels, into dist/. It writes only there and to build/wheel.
# With micromamba, the compiler and the Pythons come from conda-forge. Without it, they are this machine's.
# The wheels carry the web module if CSC_WEB names its folder, as `make wheel` has it do.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/wheel
machine=$(uname -m)
most_bytes=12000000

if [[ ! -e $work/tools/installed ]]; then
    "${PYTHON:-python3}" -m venv "$work/tools"
    "$work/tools/bin/pip" install -q --upgrade pip abi3audit auditwheel build cmake ninja patchelf
    touch "$work/tools/installed"
fi
export PATH="$work/tools/bin:$PATH"

from_conda() {
    local prefix=$work/$1
    shift
    [[ -e $prefix/installed ]] && return
    CONDA_OVERRIDE_GLIBC=2.17 micromamba create -q -y -p "$prefix" --override-channels -c conda-forge "$@"
    touch "$prefix/installed"
}

if command -v micromamba >/dev/null; then
    subdir=linux-${machine/x86_64/64}
    # The kernels are tuned with GCC 12. NumPy has no wheels for a glibc before 2.17.
    from_conda compiler "gxx_impl_$subdir=12" "sysroot_$subdir=2.17"
    # nanobind reaches the stable ABI from Python 3.12 on, so 3.11 takes a wheel of its own.
    from_conda python3.11 python=3.11
    from_conda python3.12 python=3.12
    export CXX=$work/compiler/bin/$machine-conda-linux-gnu-g++ CC=$work/compiler/bin/$machine-conda-linux-gnu-gcc
    pythons=("$work"/python3.1[12]/bin/python)
    platform=manylinux_2_17_$machine
else
    echo "micromamba is not installed, so the wheel is for this Python alone, and may need this machine's glibc" >&2
    pythons=("$work/tools/bin/python")
    platform=auto
fi

rm -rf "$work"/{source,objects,raw} dist/csccodec-*
python -m build --quiet --sdist --outdir dist .
mkdir "$work/source"
tar -xf dist/csccodec-*.tar.gz -C "$work/source" --strip-components 1

# An old system's libstdc++ would not do, so ours goes inside, unseen by the other modules of a process.
export LDFLAGS="-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL"
for python in "${pythons[@]}"; do
    pip --python "$python" wheel -q --no-deps --wheel-dir "$work/raw" -C build-dir="$work/objects" "$work/source"
done
for wheel in "$work"/raw/*.whl; do
    auditwheel repair --strip --plat "$platform" --wheel-dir dist "$wheel"
done

for wheel in dist/csccodec-*.whl; do
    [[ $wheel != *-abi3-* ]] || abi3audit --strict "$wheel"
    bytes=$(stat -c %s "$wheel")
    ((bytes < most_bytes)) || { echo "$wheel has $bytes bytes, over the limit of $most_bytes" >&2; exit 1; }
    echo "$wheel: $bytes bytes"
done
