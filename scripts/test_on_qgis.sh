#!/usr/bin/env bash
# The plugin's tests on a current QGIS, which micromamba installs from conda-forge the first time (3 GB).
set -euo pipefail
cd "$(dirname "$0")/.."

version=3.44
prefix=${GISTOOLS_TEST_QGIS:-${XDG_CACHE_HOME:-$HOME/.cache}/gistools-tests/qgis-$version}
if ! compgen -G "$prefix/conda-meta/qgis-[0-9]*.json" >/dev/null || [ -e "$prefix.unfinished" ]; then
    if ! command -v micromamba >/dev/null; then
        echo "micromamba is not on PATH, and QGIS $version is installed with it. Install micromamba, or name" \
            "a conda environment that has QGIS in GISTOOLS_TEST_QGIS." >&2
        exit 1
    fi
    if [ -n "${GISTOOLS_TEST_QGIS:-}" ]; then
        echo "GISTOOLS_TEST_QGIS names $prefix, which is no conda environment with QGIS. Correct or unset it." >&2
        exit 1
    fi
    mkdir -p "$(dirname "$prefix")"
    touch "$prefix.unfinished"
    rm -rf "$prefix"
    micromamba create --yes --quiet --no-pyc --prefix "$prefix" --override-channels --channel conda-forge "qgis=$version"
    rm "$prefix.unfinished"
fi

export GISTOOLS_TEST_QGIS=$prefix OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
exec .venv/bin/pytest -q -n auto --maxprocesses 4 --dist loadfile -m qgis tests/plugin "$@"
