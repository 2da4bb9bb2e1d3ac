set(sources barrier.cpp conditions.cpp guards.cpp latch.cpp mutexes.cpp once.cpp semaphores.cpp timing.cpp runner.cpp)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set_property(GLOBAL PROPERTY AQS_CONFORMANCE_SOURCES ${sources})

# `library` is aqs or std, and `runner` is GTEST or MODEL.
function(aqs_conformance_suite target library runner)
  get_property(sources GLOBAL PROPERTY AQS_CONFORMANCE_SOURCES)
  target_sources(${target} PRIVATE ${sources})
  target_compile_definitions(${target} PRIVATE CONFORMANCE_${runner} $<$<STREQUAL:${library},aqs>:CONFORMANCE_AQS>)
endfunction()

# aqs comes first, since clang-tidy reads a file with the flags of its first target.
foreach(library IN ITEMS aqs std)
  aqs_real_thread_test(conformance_${library})
  aqs_conformance_suite(conformance_${library} ${library} GTEST)
  # Not aqs_precompile, whose headers would be read before this one has configured libstdc++.
  target_precompile_headers(conformance_${library} PRIVATE suite.hpp)
endforeach()
