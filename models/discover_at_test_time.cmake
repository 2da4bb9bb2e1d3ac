# The part of aqs_discover_scenarios() that CTest runs.
execute_process(COMMAND "${program}" ${arguments} --list TIMEOUT 60
  OUTPUT_VARIABLE names RESULT_VARIABLE status ERROR_QUIET)
# A program that is not built, or has no scenario, must not pass for want of tests.
if(NOT status EQUAL 0 OR names STREQUAL "")
  add_test("${prefix}${target}_HAS_NO_SCENARIOS" ${target}_HAS_NO_SCENARIOS)
  set(names "")
endif()

# Not as a list: a name may hold a semicolon or a bracket.
while(names MATCHES "^([^\n]+)\n(.*)$")
  set(name "${CMAKE_MATCH_1}")
  set(names "${CMAKE_MATCH_2}")
  string(REGEX REPLACE "([][*?\\])" "\\\\\\1" glob "${name}")
  add_test("${prefix}${name}" "${program}" ${arguments} -- "${glob}")
  if(properties)
    set_tests_properties("${prefix}${name}" PROPERTIES ${properties})
  endif()
endwhile()
