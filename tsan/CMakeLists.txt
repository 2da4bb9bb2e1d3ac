aqs_real_thread_test(stress stress.cpp)

if(AQS_SANITIZE MATCHES "thread")
  # Proof that the sanitizer is looking: it must report each of these.
  add_executable(faults faults.cpp)
  target_link_libraries(faults PRIVATE aqs::aqs)
  aqs_sanitize(faults)
  add_test(NAME tsan_reports_a_race COMMAND faults race)
  set_tests_properties(tsan_reports_a_race PROPERTIES
    TIMEOUT 60 LABELS threads PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race")
endif()
