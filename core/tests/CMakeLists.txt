# A test that hangs fails by its timeout.
function(aqs_real_thread_test name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE aqs::aqs GTest::gtest_main)
  # Unoptimized tests compile in half the time. The stress is what runs optimized code.
  target_compile_options(${name} PRIVATE -O0)
  aqs_sanitize(${name})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 180 LABELS threads)
endfunction()

function(aqs_sanitize target)
  if(AQS_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=${AQS_SANITIZE} -fno-sanitize-recover=all -g1)
    target_link_options(${target} PRIVATE -fsanitize=${AQS_SANITIZE})
  endif()
endfunction()

# Two copies of the library that share no symbol with the test or with each other.
foreach(copy IN ITEMS one two)
  add_library(plugin_${copy} MODULE plugin.cpp)
  target_link_libraries(plugin_${copy} PRIVATE aqs::aqs)
  set_target_properties(plugin_${copy} PROPERTIES CXX_VISIBILITY_PRESET hidden)
  aqs_sanitize(plugin_${copy})
endforeach()

aqs_real_thread_test(core_tests
  anywhere_test.cpp barrier_test.cpp condition_test.cpp condition_variable_test.cpp latch_test.cpp mutex_test.cpp
  once_test.cpp property_test.cpp split_barrier_test.cpp rules_test.cpp semaphore_test.cpp shared_mutex_test.cpp
  synchronizer_test.cpp time_test.cpp spin_test.cpp rotation_test.cpp)
target_compile_definitions(core_tests PRIVATE
  PLUGIN_ONE="$<TARGET_FILE:plugin_one>" PLUGIN_TWO="$<TARGET_FILE:plugin_two>")
target_link_libraries(core_tests PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(core_tests plugin_one plugin_two)
aqs_precompile(core_tests <gtest/gtest.h> <future> <aqs/aqs.hpp>)

add_subdirectory(conformance)

# On its own, because it replaces operator new.
aqs_real_thread_test(memory_tests memory_test.cpp)

# The sanitizers have an allocator of their own, and cannot follow a fiber or the child of a threaded process.
if(NOT AQS_SANITIZE OR AQS_LINTING)
  add_executable(fibers fibers.cpp)
  target_link_libraries(fibers PRIVATE aqs::aqs)
  add_test(NAME fibers COMMAND fibers)
  set_tests_properties(fibers PROPERTIES TIMEOUT 60 LABELS threads)

  add_executable(static_malloc static_malloc.cpp)
  target_link_libraries(static_malloc PRIVATE aqs::aqs -static)
  add_test(NAME static_malloc COMMAND static_malloc)
  set_tests_properties(static_malloc PROPERTIES TIMEOUT 60 LABELS threads)

  # On its own, because no thread may have been started before it.
  aqs_real_thread_test(only_thread_tests only_thread_test.cpp)

  aqs_real_thread_test(kernel_tests kernel_test.cpp)
  target_link_libraries(kernel_tests PRIVATE ${CMAKE_DL_LIBS})

  foreach(parker IN ITEMS FUTEX PORTABLE)
    string(TOLOWER ${parker} name)
    foreach(level IN ITEMS 0 2)
      add_library(unloadable_${name}_${level} MODULE unloadable.cpp)
      target_link_libraries(unloadable_${name}_${level} PRIVATE aqs::aqs)
      target_compile_options(unloadable_${name}_${level} PRIVATE -O${level} -DAQS_${parker}_PARKER)
    endforeach()
    add_library(notice_${name} MODULE notice.cpp)
    target_link_libraries(notice_${name} PRIVATE aqs::aqs)
    target_compile_options(notice_${name} PRIVATE -O0 -DAQS_${parker}_PARKER)
    aqs_real_thread_test(process_tests_${name} fork_test.cpp process_test.cpp allocator_test.cpp)
    target_compile_definitions(process_tests_${name} PRIVATE AQS_${parker}_PARKER
      PLUGIN_WITH_A_NOTICE="$<TARGET_FILE:notice_${name}>"
      PLUGIN_PLAIN="$<TARGET_FILE:unloadable_${name}_0>" PLUGIN_OPTIMIZED="$<TARGET_FILE:unloadable_${name}_2>")
    target_link_libraries(process_tests_${name} PRIVATE ${CMAKE_DL_LIBS})
    add_dependencies(process_tests_${name} notice_${name} unloadable_${name}_0 unloadable_${name}_2)
  endforeach()
endif()

add_executable(without_exceptions without_exceptions.cpp)
target_link_libraries(without_exceptions PRIVATE aqs::aqs)
target_compile_options(without_exceptions PRIVATE -fno-exceptions -fno-rtti)
add_test(NAME without_exceptions COMMAND without_exceptions)
set_tests_properties(without_exceptions PROPERTIES
  TIMEOUT 60 LABELS threads PASS_REGULAR_EXPRESSION "aqs::mutex::unlock: the calling thread does not hold the lock.*aborted")

# Programs that must be refused, each with a message that names the cause.
function(aqs_compile_error name message)
  add_test(NAME compile_error_${name} COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -fsyntax-only -DCASE_${name} ${ARGN}
    -I${PROJECT_SOURCE_DIR}/core/include ${CMAKE_CURRENT_SOURCE_DIR}/compile_errors.cpp)
  set_tests_properties(compile_error_${name} PROPERTIES LABELS compile PASS_REGULAR_EXPRESSION "${message}")
endfunction()
aqs_compile_error(EXCLUSIVE "exclusive mode needs the hook: bool try_acquire")
aqs_compile_error(SHARED "shared mode needs the hook: int try_acquire_shared")
aqs_compile_error(CONDITION "a condition needs the hook: bool is_held_exclusively")
