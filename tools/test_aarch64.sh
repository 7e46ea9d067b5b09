#!/usr/bin/env bash
# Cross-compiles the kernels for aarch64, and runs tests on them under qemu-user. Arguments go to pytest.
# Needs Debian, with g++-aarch64-linux-gnu and qemu-user. It writes only to build/aarch64, and needs no root.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/aarch64
root=$work/root

for program in aarch64-linux-gnu-g++ qemu-aarch64 apt-get cmake ninja; do
    command -v "$program" >/dev/null || { echo "$program is missing: see docs/contributing.md" >&2; exit 2; }
done

unpack_python() {
    # With a state folder of its own, apt leaves the machine's packages and architectures alone.
    mkdir -p "$work"/apt/{lists,archives}/partial "$root"
    touch "$work/apt/status"
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    # Since Debian 13, no package makes the link through which programs find their loader.
    [[ -e $root/lib ]] || ln -s usr/lib "$root/lib"
}

install_wheels() {
    local version
    version=$("$work/python" -c "import sys; print(*sys.version_info[:2], sep='.')")
    python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
        >"$work/requirements.txt"
    python3 -m pip install -q --upgrade --target "$work/site" --only-binary :all: --python-version "$version" \
        --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 -r "$work/requirements.txt" \
        nanobind hypothesis pytest pytest-timeout
}

# On qemu's default processor OpenBLAS takes its SME routines, which raise floating-point warnings in error.
mkdir -p "$work"
cat >"$work/python" <<EOF
#!/bin/sh
PYTHONPATH="$work/site" exec qemu-aarch64 -cpu neoverse-n1 -L "$root" "$root/usr/bin/python3" "\$@"
EOF
chmod +x "$work/python"
[[ -e $work/unpacked ]] || { unpack_python; touch "$work/unpacked"; }
[[ $work/installed -nt pyproject.toml ]] || { install_wheels; touch "$work/installed"; }

cmake -S . -B "$work/kernels" -G Ninja --log-level=WARNING -DPython_EXECUTABLE="$work/python" \
    -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS="-Wall -Wextra -idirafter $root/usr/include"
cmake --build "$work/kernels"

# The tests run in a copy, so that the checkout never holds a foreign module.
rm -rf "$work/tree"
mkdir "$work/tree"
cp -r bases csccodec pyproject.toml samples tests tools "$work/tree"
cp "$work"/kernels/_native*.so "$work/tree/csccodec/kernels"
cd "$work/tree"
(($#)) || set -- tests/golden/test_product.py tests/kernels
OPENBLAS_NUM_THREADS=1 "$work/python" -m pytest -q "$@"
