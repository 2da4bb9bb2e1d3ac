# aqs::instrument: the flags with which ordinary C++ calls the checker, and the runtime that answers.
find_path(AQS_ZYDIS_DIR Zydis/Zydis.h)
find_library(AQS_ZYDIS_LIBRARY Zydis)
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$" OR NOT AQS_ZYDIS_DIR OR NOT AQS_ZYDIS_LIBRARY)
  message(STATUS "aqs::instrument is not available. It needs x86-64, and libzydis-dev")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS src/instrument/*.cpp)
add_library(aqs_instrument_runtime STATIC ${sources})
target_include_directories(aqs_instrument_runtime PRIVATE src include)
target_include_directories(aqs_instrument_runtime SYSTEM PRIVATE ${AQS_ZYDIS_DIR})
target_link_libraries(aqs_instrument_runtime PRIVATE aqs::aqs ${AQS_ZYDIS_LIBRARY} INTERFACE $<LINK_ONLY:aqs_check>)
target_compile_options(aqs_instrument_runtime PRIVATE -O2 -fno-sanitize=all)
aqs_strict_warnings(aqs_instrument_runtime)
# As one object, it is linked whole: some stand-ins are called by shared libraries alone.
if(NOT AQS_LINTING)
  set_target_properties(aqs_instrument_runtime PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()
set_source_files_properties(src/instrument/future_at_thread_exit.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-fsanitize=thread;-O0;-g;-fno-omit-frame-pointer;-fno-access-control")

add_library(aqs_instrument INTERFACE)
add_library(aqs::instrument ALIAS aqs_instrument)
# There is one runtime, and it is the program's. A shared library only calls it.
target_link_libraries(aqs_instrument INTERFACE aqs::aqs
  "$<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:$<TARGET_NAME:aqs_instrument_runtime>>")
target_include_directories(aqs_instrument INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

set(prelude aqs/check/detail/prelude.h)
set(gnu "$<CXX_COMPILER_ID:GNU>")
# The others stay, since g++ lets a constant expression call them.
set(no_builtins memcpy memmove memset memcmp memchr strcmp strncmp strcpy strncpy strcat strncat strchr strrchr strstr
  printf fprintf sprintf snprintf)
list(TRANSFORM no_builtins PREPEND -fno-builtin-)
target_compile_options(aqs_instrument INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:${flags}>" -fsanitize=thread "$<${gnu}:-Wno-tsan>"
  # In every build type. An optimizer drops and moves the very accesses that race.
  -O0 -g -fno-omit-frame-pointer -fno-lto -UNDEBUG -U_FORTIFY_SOURCE
  "$<IF:${gnu},${no_builtins},-fno-builtin>"
  # Each variable has a place of its own, and the debug information has the size of every type.
  "$<IF:${gnu},-fstack-reuse=none,-fstandalone-debug>" "$<$<AND:${gnu},$<COMPILE_LANGUAGE:CXX>>:-femit-class-debug-always>"
  "SHELL:-include ${prelude}")
# With the last of these, a standard semaphore is one step.
target_compile_definitions(aqs_instrument INTERFACE
  AQS_INSTRUMENTED AQS_NO_TSAN_ANNOTATIONS _GLIBCXX_ASSERTIONS _GLIBCXX_USE_POSIX_SEMAPHORE=1)

set(wrapped
  malloc calloc realloc aligned_alloc posix_memalign free strdup __libc_malloc __libc_free
  memcpy memmove memset memcmp memchr strlen strcmp strncmp strcpy strcat snprintf vsnprintf sprintf write
  __atomic_load __atomic_load_16 __atomic_store __atomic_exchange __atomic_compare_exchange __atomic_is_lock_free)
list(TRANSFORM wrapped PREPEND --wrap=)
list(JOIN wrapped , wrapped)
set(link_options LINKER:${wrapped},-z,now,--undefined=__tsan_init,--undefined=__fentry__)
target_link_options(aqs_instrument INTERFACE ${link_options})
target_link_options(aqs_instrument_runtime INTERFACE ${link_options})
# For ci/mutants.py.
file(CONFIGURE OUTPUT instrument.link CONTENT "-Wl,${wrapped},-z,now ${AQS_ZYDIS_LIBRARY}")

set_target_properties(aqs_instrument PROPERTIES EXPORT_NAME instrument)
set_target_properties(aqs_instrument_runtime PROPERTIES EXPORT_NAME instrument_runtime)
if(NOT AQS_BUILD_CHECKER)
  set_target_properties(aqs_instrument_runtime PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
