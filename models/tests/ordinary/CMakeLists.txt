function(add_instrumented name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE aqs::check_main aqs::instrument)
endfunction()

enable_language(C)
# The gate's consumer builds it as a static one.
add_library(uninstrumented SHARED uninstrumented.cpp)
add_instrumented(ordinary_programs
  atomics.cpp boost.cpp data.cpp in_c.c in_c.cpp libstdcxx.cpp library_calls.cpp lifetimes.cpp locks.cpp moodycamel.cpp
  pool.cpp refusals.cpp scenario_classes.cpp streams.cpp threads.cpp unreported.cpp)
target_link_libraries(ordinary_programs PRIVATE uninstrumented)

set(verdicts Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/verdicts_test.py $<TARGET_FILE:ordinary_programs>)
add_test(NAME ordinary_verdicts COMMAND ${verdicts})
# Most of these are too small for the reduced search, which must agree.
add_test(NAME ordinary_verdicts_reduced COMMAND ${verdicts})
set_tests_properties(ordinary_verdicts_reduced PROPERTIES ENVIRONMENT REDUCE_FROM_THE_START=1)
add_test(NAME ordinary_traces
  COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/traces_test.py $<TARGET_FILE:ordinary_programs>)

add_executable(ordinary_in_googletest in_googletest.cpp random_programs.cpp)
target_link_libraries(ordinary_in_googletest PRIVATE aqs::instrument GTest::gtest_main)
add_test(NAME ordinary_in_googletest COMMAND ordinary_in_googletest --gtest_brief=1)
set_tests_properties(ordinary_verdicts ordinary_verdicts_reduced ordinary_traces ordinary_in_googletest
  PROPERTIES TIMEOUT 900 LABELS checker)

# Without it the ends of blocks would go unseen.
add_instrumented(without_debug_information libstdcxx.cpp)
target_link_options(without_debug_information PRIVATE LINKER:--strip-debug)
add_test(NAME without_debug_information COMMAND without_debug_information passed/libstdcxx_latch)
set_tests_properties(without_debug_information PROPERTIES
  TIMEOUT 300 LABELS checker PASS_REGULAR_EXPRESSION "^error .*Keep the debug information")

# Builds `source` on a copy of an installed header in which the first `order` is `weakened`, and expects a race.
function(add_weakened name source header order weakened)
  find_file(AQS_${name}_HEADER ${header} PATHS ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES} REQUIRED)
  file(READ ${AQS_${name}_HEADER} text)
  string(FIND "${text}" "${order}" start)
  if(start EQUAL -1)
    message(FATAL_ERROR "${header} no longer has: ${order}")
  endif()
  string(LENGTH "${order}" length)
  math(EXPR end "${start} + ${length}")
  string(SUBSTRING "${text}" 0 ${start} before)
  string(SUBSTRING "${text}" ${end} -1 after)
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/weakened/${name})
  file(WRITE ${folder}.new "${before}${weakened}${after}")
  configure_file(${folder}.new ${folder}/${header} COPYONLY)

  add_instrumented(weakened_${name} ${source})
  get_filename_component(home ${AQS_${name}_HEADER} DIRECTORY)
  target_compile_options(weakened_${name} PRIVATE "SHELL:-isystem ${folder}" "SHELL:-idirafter ${home}")
  add_test(NAME weakened_${name} COMMAND weakened_${name} passed/${name} --time-limit 200)
  set_tests_properties(weakened_${name} PROPERTIES TIMEOUT 300 LABELS checker PASS_REGULAR_EXPRESSION "^(data_race|use_after_free) ")
endfunction()

if(NOT AQS_LINTING)
  add_weakened(boost_spsc_queue boost.cpp boost/lockfree/spsc_queue.hpp
    "write_index_.store(next, memory_order_release)" "write_index_.store(next, memory_order_relaxed)")
  add_weakened(boost_stack boost.cpp boost/lockfree/stack.hpp
    "tos.compare_exchange_weak(old_tos, new_tos)" "tos.compare_exchange_weak(old_tos, new_tos, detail::memory_order_relaxed)")
  add_weakened(readerwriterqueue moodycamel.cpp readerwriterqueue/readerwriterqueue.h
    "fence(memory_order_release);\n\t\t\ttailBlock_->tail = nextBlockTail" "tailBlock_->tail = nextBlockTail")
  add_weakened(libstdcxx_shared_ptr libstdcxx.cpp ext/atomicity.h "__ATOMIC_ACQ_REL" "__ATOMIC_RELAXED")
  add_weakened(libstdcxx_latch libstdcxx.cpp latch "memory_order::release" "memory_order::relaxed")
  add_weakened(libstdcxx_promise libstdcxx.cpp future "memory_order_release" "memory_order_relaxed")
endif()
