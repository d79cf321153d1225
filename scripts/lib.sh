# Shared by the scripts beside it.

python_home="${XDG_DATA_HOME:-$HOME/.local/share}/ridge/python"

# Installs those of the Debian packages that are missing.
install_packages() {
    local missing=() package sudo=()
    for package; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then sudo=(sudo); fi
    echo "installing ${missing[*]}" >&2
    if ! { "${sudo[@]}" apt-get update -qq &&
        "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"; } >&2; then
        echo "cannot install ${missing[*]}; README.md says how to get the programs without root" >&2
        return 1
    fi
}

# Installs what Ridge needs to build and run, unless it is there by other means.
install_basics() {
    local wanted=()
    command -v cc >/dev/null || wanted+=(gcc libc6-dev)
    command -v initdb >/dev/null || compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || wanted+=(postgresql)
    command -v xtb >/dev/null && [[ $(command -v xtb) != /usr/bin/xtb ]] || wanted+=(xtb libxtb6)
    install_packages "${wanted[@]}"
}

# Makes a Python environment in $1, and installs the remaining arguments with pip.
install_python() {
    local home=$1
    shift
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    [[ -x $home/bin/pip ]] || python3 -m venv "$home"
    "$home/bin/pip" install --quiet --disable-pip-version-check "$@"
}

# Builds target/release/ridge unless it is current, and leaves one wheel with it in the directory $1.
build_wheel() {
    install_python .venv --requirement scripts/requirements-build.txt
    rm -f -- "$1"/ridge_permeance-*.whl
    .venv/bin/maturin build --release --out "$1"
}
