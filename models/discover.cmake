# aqs_discover_scenarios(TARGET [TEST_PREFIX prefix] [EXTRA_ARGS argument...] [PROPERTIES name value...])
#
# Registers each scenario of a program that links aqs::check_main as a test. CTest asks the program for them, so the
# list is never out of date.
function(aqs_discover_scenarios target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" TEST_PREFIX "EXTRA_ARGS;PROPERTIES")
  if(NOT TARGET ${target} OR given_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR
      "usage: aqs_discover_scenarios(TARGET [TEST_PREFIX prefix] [EXTRA_ARGS argument...] [PROPERTIES name value...])")
  endif()
  string(MD5 call "${ARGV}")
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/${target}_scenarios_${call})
  file(GENERATE OUTPUT ${stem}-$<CONFIG>.cmake CONTENT "
set(program [==[$<TARGET_FILE:${target}>]==])
set(target [==[${target}]==])
set(prefix [==[${given_TEST_PREFIX}]==])
set(arguments [==[${given_EXTRA_ARGS}]==])
set(properties [==[${given_PROPERTIES}]==])
include([==[${CMAKE_CURRENT_FUNCTION_LIST_DIR}/discover_at_test_time.cmake]==])
")
  get_property(has_several GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  set(configuration "${CMAKE_BUILD_TYPE}")
  if(has_several)
    set(configuration "\${CTEST_CONFIGURATION_TYPE}")
  endif()
  file(WRITE ${stem}.cmake "include(\"${stem}-${configuration}.cmake\")\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${stem}.cmake)
endfunction()
