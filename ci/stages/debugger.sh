# The installed pretty-printer in a real gdb, on a live process and on its core file.
need gdb g++ clang-19 libc++-19-dev libc++abi-19-dev cmake ninja-build python3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

configure "$work/build" -DAQS_BUILD_CHECKER=OFF
quietly cmake --install "$work/build" --prefix "$work/prefix"
printers=$work/prefix/share/aqs/gdb/aqs_printers.py
quietly cmake -S core/gdb/tests/package -B "$work/package" -DCMAKE_PREFIX_PATH="$work/prefix" -DEXPECTED="$printers"

export work printers
printf '%s\n' 'g++ -O2' 'clang++-19 -O2' 'g++ -O0' 'clang++-19 -O0 -stdlib=libc++' |
  xargs -P "$jobs" -L1 bash -c '
    program=$work/$(tr -dc "[:alnum:]" <<<"$*")
    "$@" -g -std=c++20 -I"$work/prefix/include" core/gdb/tests/scene.cpp -o "$program" &&
      python3 core/gdb/tests/printers_test.py "$printers" "$program" && echo "$*: ok"' -
