# clang-tidy on all code. It also gives clang's warnings, with the flags that each file is built with.
need "${test_packages[@]}" "${bench_packages[@]}" clang-19 clang-tidy-19 libclang-rt-19-dev
CC=clang-19 CXX=clang++-19 configure build/tidy -DAQS_BUILD_TESTS=ON -DAQS_BUILD_BENCH=ON -DAQS_STRICT=ON -DAQS_SANITIZE=thread -DAQS_LINTING=ON \
  -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON
python3 ci/tidy.py build/tidy
