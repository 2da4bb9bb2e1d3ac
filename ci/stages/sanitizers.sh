# The real-thread tests, examples and stress again, with no suppressions.
need "${test_packages[@]}"
for sanitizer in thread address,undefined; do
  folder=build/${sanitizer%,*}
  configure "$folder" -DAQS_BUILD_TESTS=ON -DAQS_BUILD_CHECKER=OFF -DAQS_SANITIZE="$sanitizer" -DCMAKE_BUILD_TYPE=None
  build "$folder"
  # g++ 12's runtimes cannot start under the wider address randomization of recent kernels.
  fixed_addresses=(setarch -R)
  "${fixed_addresses[@]}" true 2>/dev/null || fixed_addresses=()
  "${fixed_addresses[@]}" ctest --test-dir "$folder" -L threads --parallel "$jobs" --output-on-failure --no-tests=error
done
