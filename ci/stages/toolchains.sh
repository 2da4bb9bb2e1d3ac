# The conformance suite on aqs::, with libc++, which has no stop tokens, and as C++23.
need g++ clang-19 libc++-19-dev libc++abi-19-dev
mkdir -p build/toolchains
printf '%s\n' 'clang++-19 -std=c++20 -stdlib=libc++' 'g++ -std=c++23' 'clang++-19 -std=c++23' 'clang++-19 -std=c++23 -stdlib=libc++' |
  xargs -P "$jobs" -L1 bash -c '
    program=build/toolchains/$(tr -dc "[:alnum:]" <<<"$*")
    "$@" -Icore/include -DCONFORMANCE_AQS core/tests/conformance/*.cpp -o "$program" && timeout 120 "$program" >"$program.txt" &&
      echo "$*: $(tail -1 "$program.txt")" || { cat "$program.txt"; exit 1; }' -
