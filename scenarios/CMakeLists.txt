set(families
  tail_fork cancellation lost_wakeup timed_wakeup signal_handshake lifetime backlog deadlines reentrancy overdue rotation
  semaphore latch shared_mutex condition condition_variable once barrier split_barrier fork generated four_threads combinations)
list(TRANSFORM families APPEND .cpp)

add_executable(aqs-check ${families})
target_link_libraries(aqs-check PRIVATE aqs::check_main)
target_compile_options(aqs-check PRIVATE -O2)
set_target_properties(aqs-check PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
aqs_strict_warnings(aqs-check)

# The linker keeps one copy of each inline function. So that this family's are the instrumented ones, and the others'
# are not, all its symbols are made local first.
if(TARGET aqs_instrument)
  add_library(production OBJECT production.cpp)
  target_link_libraries(production PRIVATE aqs::instrument)
  target_compile_options(production PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  aqs_strict_warnings(production)
  add_custom_command(OUTPUT production_alone.o DEPENDS production $<TARGET_OBJECTS:production>
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation $<TARGET_OBJECTS:production> -o production_alone.o
    COMMAND ${CMAKE_OBJCOPY} --keep-global-symbol=none production_alone.o)
  target_sources(aqs-check PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/production_alone.o)
  target_link_libraries(aqs-check PRIVATE aqs_instrument_runtime)
endif()

add_executable(aqs-relacy
  relacy/must_fail.cpp relacy/tail_fork.cpp relacy/cancellation.cpp relacy/lost_wakeup.cpp relacy/signal_handshake.cpp)
target_link_libraries(aqs-relacy PRIVATE aqs_relacy)
target_include_directories(aqs-relacy PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(aqs-relacy PRIVATE AQS_ON_PLAIN_RELACY)
set_target_properties(aqs-relacy PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
aqs_strict_warnings(aqs-relacy)

add_custom_target(model-check COMMAND aqs-check COMMAND aqs-relacy USES_TERMINAL)

if(AQS_BUILD_TESTS)
  # ci/mutate writes its headers.
  list(REMOVE_ITEM families four_threads.cpp combinations.cpp)
  add_executable(aqs-check-mutated EXCLUDE_FROM_ALL ${families})
  target_include_directories(aqs-check-mutated BEFORE PRIVATE ${PROJECT_BINARY_DIR}/mutation/include)
  target_link_libraries(aqs-check-mutated PRIVATE aqs::check_main)
  target_compile_options(aqs-check-mutated PRIVATE -O2 -w)

  list(REMOVE_ITEM families generated.cpp)
  add_executable(aqs-check-coverage EXCLUDE_FROM_ALL ${families})
  target_link_libraries(aqs-check-coverage PRIVATE aqs::check_main)
  target_compile_options(aqs-check-coverage PRIVATE -O0 --coverage)
  aqs_precompile(aqs-check-coverage)
  target_link_options(aqs-check-coverage PRIVATE --coverage)
endif()
