#!/usr/bin/env bash
# Builds the kernels with Clang, where a warning is an error, and runs tests on them. Arguments go to pytest.
# It writes only to build/clang.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$PWD/build/clang

for program in clang++ cmake ninja; do
    command -v "$program" >/dev/null || { echo "$program is missing: see docs/contributing.md" >&2; exit 2; }
done

cmake -S . -B "$work/kernels" -G Ninja --log-level=WARNING -DPython_EXECUTABLE="$(command -v python)" \
    -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS="-Wall -Wextra -Werror"
cmake --build "$work/kernels" -- -k 0

rm -rf "$work/tree"
mkdir "$work/tree"
cp -r bases csccodec pyproject.toml samples tests tools "$work/tree"
rm -f "$work"/tree/csccodec/kernels/_native*.so
cp "$work"/kernels/_native*.so "$work/tree/csccodec/kernels"
cd "$work/tree"
(($#)) || set -- tests/golden/test_product.py tests/kernels

# Without -S, an editable install would lead every import back to the checkout and its module.
packages=$(python -c "import os, sys; print(*filter(os.path.isdir, sys.path[1:]), sep=':')")
export OPENBLAS_NUM_THREADS=1 PYTHONPATH="$work/tree:$packages"
python -S -c "from csccodec.kernels import _native; assert _native.__file__.startswith('$work/tree')"
python -S -m pytest -q "$@"
