add_executable(checker_tests litmus_test.cpp soundness_test.cpp verdict_test.cpp mistake_test.cpp
  generated_test.cpp waiting_test.cpp stop_test.cpp honesty_test.cpp storage_test.cpp reduction_test.cpp
  reduction_comparison_test.cpp reduced_memory_test.cpp random_pass_test.cpp)
target_link_libraries(checker_tests PRIVATE aqs::check GTest::gtest_main)
target_compile_options(checker_tests PRIVATE -O1)
aqs_precompile(checker_tests <aqs/check/gtest.hpp>)
add_test(NAME checker_tests COMMAND checker_tests --gtest_brief=1 --gtest_filter=-Soundness.*:Reductions.*)
add_test(NAME soundness_tests COMMAND checker_tests --gtest_brief=1 --gtest_filter=Soundness.*-*ThreeThreads)
add_test(NAME soundness_tests_3 COMMAND checker_tests --gtest_brief=1 --gtest_filter=Soundness.*ThreeThreads)
add_test(NAME reduction_tests COMMAND checker_tests --gtest_brief=1 --gtest_filter=Reductions.*)
set_tests_properties(soundness_tests soundness_tests_3 reduction_tests PROPERTIES TIMEOUT 1200 COST 100 LABELS checker)

# Relacy as it comes, to show that the gaps which litmus_test.cpp finds closed are real.
add_executable(stock_relacy stock_relacy.cpp)
target_include_directories(stock_relacy SYSTEM PRIVATE ${AQS_RELACY_DIR})
target_compile_options(stock_relacy PRIVATE -O0 -fno-sized-deallocation)
add_test(NAME stock_relacy COMMAND stock_relacy)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_executable(sample_runner sample_scenarios.cpp)
target_link_libraries(sample_runner PRIVATE aqs::check_main)
add_test(NAME runner_tests COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/runner_test.py $<TARGET_FILE:sample_runner>)
add_test(NAME page_tests COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/page_test.py $<TARGET_FILE:sample_runner>
  $<$<TARGET_EXISTS:ordinary_programs>:$<TARGET_FILE:ordinary_programs>>)

add_executable(released_scenarios released/scenarios.cpp)
target_link_libraries(released_scenarios PRIVATE aqs::check_main)
add_test(NAME released_tokens COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/released/tokens.py $<TARGET_FILE:released_scenarios>)

set_tests_properties(checker_tests stock_relacy runner_tests page_tests released_tokens PROPERTIES TIMEOUT 300 LABELS checker)

add_subdirectory(oracle)
if(TARGET aqs_instrument)
  add_subdirectory(ordinary)
  foreach(library IN ITEMS aqs std)
    set(name conformance_model_${library})
    add_instrumented(${name})
    aqs_conformance_suite(${name} ${library} MODEL)
    foreach(part IN ITEMS 1 2)
      add_test(NAME ${name}_${part} COMMAND ${name} --jobs 1 --shard ${part}/2)
      set_tests_properties(${name}_${part} PROPERTIES
        TIMEOUT 1200 COST 200 LABELS checker FAIL_REGULAR_EXPRESSION "not exhaustive")
    endforeach()
  endforeach()
endif()
