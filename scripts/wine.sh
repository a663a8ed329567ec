#!/usr/bin/env bash
# Run gistools on Windows's Python under Wine, as a French user with accents and a space in their folder.
#
#   scripts/wine.sh demo              install the wheel in that folder and run the demo there
#   scripts/wine.sh pytest ARGUMENTS  test the wheel that the demo installed, with its kernels already compiled
#
# Needs micromamba and Debian's wine, wine64 and binutils-mingw-w64-x86-64. Keeps 2 GB in build/wine.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
export WINEPREFIX=${GISTOOLS_WINE:-$checkout/build/wine} USER="Hélène Martin" LC_ALL=C.UTF-8
export WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b"
export WINEPATH="C:\\users\\$USER\\python;C:\\users\\$USER\\python\\Library\\bin"
unset PYTHONUTF8 PYTHONIOENCODING DISPLAY
home=$WINEPREFIX/drive_c/users/$USER

piped() {  # Python cannot start on a terminal or a file that Wine hands it
    "$@" </dev/null 2>&1 | cat
}

python() {
    piped wine "C:\\users\\$USER\\python\\python.exe" "$@"
}

install() {
    "$checkout/.venv/bin/uv" pip install --quiet --target "$home/python/Lib/site-packages" --link-mode copy \
        --python-platform windows --python-version 3.11 --constraints "$checkout/constraints.txt" "$@"
}

make_machine() {
    mkdir -p "$WINEPREFIX"
    piped wine winecfg -v win10 >/dev/null
    # Rust libraries want this DLL of Windows 10, which Wine 8 lacks, for one function that has an older name.
    printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$WINEPREFIX/prng.def"
    x86_64-w64-mingw32-ld --shared -e 0 "$WINEPREFIX/prng.def" \
        -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
    # Later versions of Python crash in Wine 8.
    micromamba create --quiet --yes --prefix "$WINEPREFIX/python" --platform win-64 -c conda-forge python=3.11
    mv "$WINEPREFIX/python" "$home/python"
}

[ -d "$home/python" ] || make_machine
if ! cmp --quiet "$checkout/constraints.txt" "$WINEPREFIX/constraints.txt"; then
    install --only-binary :all: --requirements "$checkout/pyproject.toml" --extra cluster \
        hypothesis odfpy openpyxl pytest rio-cogeo xlwt --no-binary odfpy
    cp "$checkout/constraints.txt" "$WINEPREFIX"
fi

case ${1:-} in
demo)
    install --no-deps --reinstall "$checkout"
    cd "$home"
    rm -rf "Données d'été"
    python -m gistools demo "C:\\users\\$USER\\Données d'été" | tee "$WINEPREFIX/demo.log"
    test -s "Données d'été/scored.gpkg" -a -s "Données d'été/report.html"
    grep --quiet "Données d'été" "$WINEPREFIX/demo.log"  # piped messages are UTF-8
    ;;
pytest)
    rm -rf "$home/checkout" && mkdir "$home/checkout" && cd "$home/checkout"
    cp -r "$checkout"/{tests,benchmarks,scripts,pyproject.toml} .
    # Dask waits for the coarse ticks of Windows's clock, which Wine's never gives.
    python -m pytest -k "not cluster" "${@:2}"
    ;;
*)
    sed -n '2,7s/^# \?//p' "$0"
    exit 2
    ;;
esac
