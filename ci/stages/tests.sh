need chromium
configure_for_gate
build build
ctest --test-dir build --parallel "$jobs" --output-on-failure --no-tests=error
