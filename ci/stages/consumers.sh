# Builds and runs the code of the README and the tutorial outside the checkout, getting aqs in each way.
need clang-19 git pkgconf file
configure_for_gate
build build aqs-check
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -r ci/packaging/consumer "$work/source"
python3 ci/doc_code.py "$work/source"

# fails_as_shown PROGRAM: its trace is the one in the manual.
fails_as_shown() {
  local status=0
  timeout 120 "$1" >"$1.txt" || status=$?
  ((status == 1)) && diff "$work/source/${1##*/}.txt" <(sed '1,2d; /^replay: /,$d' "$1.txt")
}

# consume NAME [CMAKE_ARGUMENT...]
consume() {
  local folder=$work/$1
  echo "$1"
  shift
  quietly cmake -S "$work/source" -B "$folder" -G Ninja "$@"
  quietly cmake --build "$folder" --parallel "$jobs"
  timeout 60 "$folder/readme_use"
  timeout 60 "$folder/readme_use_separate"
  [[ $folder != *locks_alone ]] || return 0
  fails_as_shown "$folder/faulty"
  timeout 120 "$folder/mended" | grep '^passed .* exhaustive'
  timeout 120 "$folder/generated" >"$folder/generated.txt" || [[ $? == 1 ]]
  grep -F 'take() ... does not return' "$folder/generated.txt"

  fails_as_shown "$folder/mailbox"
  ctest --test-dir "$folder" -L models --output-on-failure >"$folder/ctest.txt" 2>&1 || true
  for line in 'right/a name; with .odd. .signs. \.* +Passed' '^data_race +wrong/relaxed' '^assertion +wrong/assert' \
    ' 2 tests failed out of 3$'; do
    grep -Eq "$line" "$folder/ctest.txt" || { cat "$folder/ctest.txt"; return 1; }
  done
}

quietly cmake --install build --prefix "$work/prefix"
quietly "$work/prefix/bin/aqs-check" 'tail_fork/two_creators*'
consume package_clang_debug -DHOW=package -DCMAKE_PREFIX_PATH="$work/prefix" -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=Debug \
  -DCMAKE_C_COMPILER=clang-19 -DORDINARY="$root/models/tests/ordinary"
python3 models/tests/ordinary/verdicts_test.py "$work/package_clang_debug/ordinary_programs"
quietly timeout 120 "$work/package_clang_debug/model_in_googletest"

quietly cpack --config build/CPackConfig.cmake -B "$work/packages"
tar -tf "$work"/packages/*.tar.gz | grep 'bin/aqs-check$'
dpkg-deb --extract "$work"/packages/*.deb "$work/deb"
consume deb_fortified -DHOW=package -DCMAKE_PREFIX_PATH="$work/deb/usr" -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS=-D_FORTIFY_SOURCE=2 \
  -DBUILD_SHARED_LIBS=ON

echo "pkg-config, and GoogleTest"
read -ra cflags < <(PKG_CONFIG_PATH=$(dirname "$(find "$work/prefix" -name aqs.pc)") pkg-config --cflags aqs)
g++ -std=c++20 "${cflags[@]}" "$work/source/readme_use.cpp" -o "$work/by_pkg_config"
timeout 60 "$work/by_pkg_config"
g++ -std=c++20 "${cflags[@]}" "$work/source/in_googletest.cpp" "$(find "$work/prefix" -name libaqs_check.a)" -lgtest_main -lgtest -o "$work/in_googletest"
quietly timeout 120 "$work/in_googletest"

# A repository of the working tree, so that what is tested is what is there, committed or not.
mkdir "$work/aqs"
cp -r CMakeLists.txt ci core models scenarios tsan "$work/aqs"
git -C "$work/aqs" init -q -b main
git -C "$work/aqs" add .
git -C "$work/aqs" -c user.name=gate -c user.email=gate@localhost commit -qm snapshot
consume fetch_clang_release_fortified -DHOW=fetch -DFROM="file://$work/aqs" -DCMAKE_CXX_COMPILER=clang++-19 \
  -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_FLAGS=-D_FORTIFY_SOURCE=2
consume fetch_debug -DHOW=fetch -DFROM="file://$work/aqs" -DCMAKE_BUILD_TYPE=Debug
consume subdirectory_locks_alone -DHOW=subdirectory -DFROM="$work/aqs" -DAQS_RELACY_DIR=/nowhere -DCMAKE_DISABLE_FIND_PACKAGE_GTest=ON
