# clang-tidy on all code. It also gives clang's warnings, with the flags that each file is built with.
need "${test_packages[@]}" "${bench_packages[@]}" clang-19 clang-tidy-19 libclang-rt-19-dev
CXX=clang++-19 configure build/tidy -DAQS_BUILD_TESTS=ON -DAQS_BUILD_BENCH=ON -DAQS_STRICT=ON -DAQS_SANITIZE=thread -DAQS_LINTING=ON
# One entry a file: some are built more than once.
python3 - build/tidy/compile_commands.json <<'END'
import json, sys
entries = {entry["file"]: entry for entry in reversed(json.load(open(sys.argv[1])))}
json.dump(list(entries.values()), open(sys.argv[1], "w"))
END
quietly run-clang-tidy-19 -p build/tidy -j "$jobs" -quiet
