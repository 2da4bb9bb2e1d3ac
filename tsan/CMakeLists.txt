# The locks' annotations add ordering of their own, which would hide a gap in the locks' insides.
aqs_real_thread_test(stress stress.cpp)
target_compile_definitions(stress PRIVATE AQS_NO_TSAN_ANNOTATIONS)
target_compile_options(stress PRIVATE -O2)

# With the annotations, and on the parker for systems without a futex.
aqs_real_thread_test(stress_portable stress.cpp ../core/tests/time_test.cpp)
target_compile_definitions(stress_portable PRIVATE AQS_PORTABLE_PARKER)

if(AQS_SANITIZE MATCHES "thread")
  # Proof that the sanitizer is looking: it must report each of these.
  add_executable(faults faults.cpp)
  target_link_libraries(faults PRIVATE aqs::aqs)
  aqs_sanitize(faults)
  add_test(NAME tsan_reports_a_race COMMAND faults race)
  set_tests_properties(tsan_reports_a_race PROPERTIES
    TIMEOUT 60 LABELS threads PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race")
  add_test(NAME tsan_reports_lock_order COMMAND faults order)
  set_tests_properties(tsan_reports_lock_order PROPERTIES
    TIMEOUT 60 LABELS threads PASS_REGULAR_EXPRESSION "ThreadSanitizer: lock-order-inversion")

  # It must report neither of these, as it would not for std::mutex.
  add_executable(at_exit at_exit.cpp)
  target_link_libraries(at_exit PRIVATE aqs::aqs)
  aqs_sanitize(at_exit)
  foreach(case IN ITEMS held in_use)
    add_test(NAME tsan_is_silent_at_exit_${case} COMMAND at_exit ${case})
    set_tests_properties(tsan_is_silent_at_exit_${case} PROPERTIES
      TIMEOUT 60 LABELS threads FAIL_REGULAR_EXPRESSION "ThreadSanitizer")
  endforeach()
endif()
