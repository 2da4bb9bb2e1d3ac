# Strict warnings as errors on the source, with g++ and with clang. Each public header must also
# stand alone, and the benchmark must still compile.
need "${bench_packages[@]}" clang-19 libc++-19-dev libc++abi-19-dev
configure_for_gate
build build aqs-check worker_pool rate_limiter
configure build/bench -DAQS_BUILD_BENCH=ON -DAQS_BUILD_CHECKER=OFF -DAQS_STRICT=ON
build build/bench aqs-bench

# clang's warnings on the other sources come with the tidy stage, which parses them anyway.
strict=(clang++-19 -std=c++20 -fsyntax-only -Icore/include -Imodels/include
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wthread-safety -Werror)
printf '%s\n' core/include/aqs/*.hpp models/include/aqs/check.hpp |
  xargs -P "$jobs" -I{} "${strict[@]}" -include {} core/tests/compile_errors.cpp

"${strict[@]}" -Wno-error -Xclang -verify core/tests/thread_safety.cpp
"${strict[@]}" -Wno-error -Xclang -verify -stdlib=libc++ core/tests/thread_safety.cpp
refusal=$("${strict[@]}" -DCASE_UNGUARDED core/tests/compile_errors.cpp 2>&1) && exit 1
grep -q "requires holding mutex 'lock' exclusively" <<<"$refusal"
