# A fiber that moves between threads, with each compiler at each level of optimization.
need g++ clang-19
mkdir -p build/fibers
for compiler in g++ clang++-19; do
  for flags in -O0 -O1 -Os -O2 -O3 '-O3 -fPIC -DAQS_PORTABLE_PARKER'; do echo "$compiler $flags"; done
done | xargs -P "$jobs" -L1 bash -c '
  program=build/fibers/$(tr -dc "[:alnum:]" <<<"$*")
  "$@" -std=c++20 -Icore/include core/tests/fibers.cpp -o "$program" && timeout 60 "$program" && echo "$*: ok"' -
