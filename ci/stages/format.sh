need clang-format-19 flake8 mypy
find ci core models scenarios tsan -regex '.*\.[ch]\(pp\)?' -print0 | xargs -0 clang-format-19 --dry-run --Werror
flake8
mypy --strict --cache-dir build/mypy ci/mutants.py ci/layers.py ci/tidy.py models/bench/run.py core/bench/footprint.py \
  core/bench/targets.py
# The bindings of libclang have no types.
mypy --strict --cache-dir build/mypy --ignore-missing-imports ci/mutation/*.py
# Nor has gdb's module.
mypy --strict --cache-dir build/mypy --ignore-missing-imports core/gdb/aqs_printers.py core/gdb/tests/printers_test.py
python3 ci/layers.py
