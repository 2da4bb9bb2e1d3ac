# Sourced by the commands in this folder.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
jobs=$(nproc)

checker_packages=(g++ cmake ninja-build relacy-dev libcli11-dev nlohmann-json3-dev libxxhash-dev libdw-dev libzydis-dev)
test_packages=("${checker_packages[@]}" libgtest-dev python3 libboost-dev libreaderwriterqueue-dev)
bench_packages=(g++ cmake ninja-build python3 pkgconf libbenchmark-dev libabsl-dev libnsync-dev libtbb-dev)

# Installs those of the Debian packages that are missing. On other systems it installs nothing, and
# CMake says what it cannot find.
need() {
  command -v dpkg-query >/dev/null || return 0
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  quietly "${as_root[@]}" apt-get update
  quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${missing[@]}"
}

# Shows a command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    echo "$output" >&2
    return 1
  }
}

# configure FOLDER [CMAKE_ARGUMENT...]
configure() {
  local folder=$1 generator=()
  shift
  if [[ ! -f $folder/CMakeCache.txt ]] && command -v ninja >/dev/null; then generator=(-G Ninja); fi
  quietly cmake -S "$root" -B "$folder" "${generator[@]}" "$@"
}

# build FOLDER [TARGET...]
build() {
  local folder=$1
  shift
  echo "Building ${*:-everything} in ${folder#"$root"/}" >&2
  quietly cmake --build "$folder" --parallel "$jobs" --target "${@:-all}"
}

# The build that most stages of the gate share: g++, with tests, and warnings as errors.
configure_for_gate() {
  need "${test_packages[@]}"
  configure "$root/build" -DAQS_BUILD_TESTS=ON -DAQS_STRICT=ON
}
