# gcov infers counts from executions that run from start to end, so this uses the random search.
configure_for_gate
build build aqs-check-coverage
objects=build/scenarios/CMakeFiles/aqs-check-coverage.dir
find "$objects" -name '*.gcda' -delete
quietly build/scenarios/aqs-check-coverage --search random --executions 1000 --time-limit 60
python3 ci/coverage.py "$objects"
