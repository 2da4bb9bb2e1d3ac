# In another project's build the checker is there if its dependencies are, and is compiled only if
# something links to it.
set(AQS_BUILD_CHECKER ${PROJECT_IS_TOP_LEVEL} CACHE BOOL "Require and build the checker, aqs::check")

find_path(AQS_RELACY_DIR relacy/relacy.hpp DOC "The folder that holds relacy/relacy.hpp")
find_path(AQS_CLI11_DIR CLI/CLI.hpp)
find_path(AQS_JSON_DIR nlohmann/json.hpp)
find_path(AQS_XXHASH_DIR xxhash.h)
find_path(AQS_DW_DIR elfutils/libdwfl.h)

set(missing "")
foreach(need IN ITEMS "RELACY;relacy/relacy.hpp;relacy-dev" "CLI11;CLI/CLI.hpp;libcli11-dev"
                      "JSON;nlohmann/json.hpp;nlohmann-json3-dev" "XXHASH;xxhash.h;libxxhash-dev"
                      "DW;elfutils/libdwfl.h;libdw-dev")
  list(POP_FRONT need name header package)
  if(NOT EXISTS "${AQS_${name}_DIR}/${header}")
    string(APPEND missing " ${header}: install ${package}, or set AQS_${name}_DIR to the folder that holds it\n")
  endif()
endforeach()

if(missing AND AQS_BUILD_CHECKER)
  message(FATAL_ERROR "The model checker needs:\n${missing}For the locks alone, pass -DAQS_BUILD_CHECKER=OFF.")
elseif(missing OR (PROJECT_IS_TOP_LEVEL AND NOT AQS_BUILD_CHECKER))
  if(missing)
    message(STATUS "aqs::check is not available. It needs:\n${missing}")
  endif()
  set(AQS_BUILD_SCENARIOS OFF PARENT_SCOPE)
  return()
endif()

add_subdirectory(relacy)

file(READ src/report/page.html page)
file(CONFIGURE OUTPUT generated/page.inc CONTENT "R\"page(@page@)page\"\n" @ONLY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/report/page.html)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER sources EXCLUDE REGEX /src/instrument/[^/]*$)
add_library(aqs_check STATIC ${sources})
add_library(aqs::check ALIAS aqs_check)
target_link_libraries(aqs_check PUBLIC aqs::aqs PRIVATE ${CMAKE_DL_LIBS})
target_include_directories(aqs_check PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# The search is optimized in every build type, and is never sanitized: it copies stacks.
target_compile_options(aqs_check PRIVATE -O2 -fno-sanitize=all)

add_library(aqs_check_main STATIC
  runner/audit.cpp runner/command_line.cpp runner/cross_check.cpp runner/main.cpp runner/quantities.cpp
  runner/reduction_check.cpp runner/report_file.cpp runner/report_set.cpp runner/reports.cpp runner/runner.cpp
  runner/text.cpp runner/worker.cpp runner/workers.cpp)
add_library(aqs::check_main ALIAS aqs_check_main)
target_link_libraries(aqs_check_main PUBLIC aqs::check)
target_compile_definitions(aqs_check_main PRIVATE AQS_VERSION="${PROJECT_VERSION}")

foreach(target IN ITEMS aqs_check aqs_check_main)
  target_include_directories(${target} SYSTEM PRIVATE
    ${AQS_RELACY_DIR} ${AQS_CLI11_DIR} ${AQS_JSON_DIR} ${AQS_XXHASH_DIR} ${AQS_DW_DIR}
    ${CMAKE_CURRENT_BINARY_DIR}/generated)
  target_include_directories(${target} PRIVATE src)
  aqs_strict_warnings(${target})
  aqs_precompile(${target})
endforeach()

# Reports and argument parsing are not worth the optimizer's time.
target_compile_options(aqs_check_main PRIVATE -O0)
set_source_files_properties(src/report/layout.cpp src/report/page.cpp src/report/trace.cpp
  PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
# Relacy must come before every other header.
set_source_files_properties(src/machine/fiber.cpp src/memory/clocks.cpp src/search/relacy_schedulers.cpp
  PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
# For one thread, g++ sees out-of-bounds indexes in loops of Relacy's that never run.
set_source_files_properties(src/search/relacy_schedulers.cpp PROPERTIES COMPILE_OPTIONS -Wno-array-bounds)

# The flags that scenarios are compiled with. A thread's stack is part of the state, and these keep
# dead values off it: small frames, zeroed on entry (src/machine/frame_wipe.cpp). They make a search several
# times shorter, and do not change what it finds. Stack probes make an overflow hit the guard page.
set(flags -fno-inline -fstack-clash-protection)
set(gnu "$<CXX_COMPILER_ID:GNU>")
set(new_enough "$<VERSION_GREATER_EQUAL:$<CXX_COMPILER_VERSION>,$<IF:${gnu},12,16>>")
list(APPEND flags "$<${new_enough}:-ftrivial-auto-var-init=zero>")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  list(APPEND flags -pg -mfentry "$<${gnu}:-fno-ipa-ra>")
endif()
target_compile_options(aqs_check INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
# With these a trace reads in the user's lines. Our own scenarios are about the library's.
set(for_traces "$<$<COMPILE_LANGUAGE:CXX>:-g;-fno-optimize-sibling-calls>")
target_compile_options(aqs_check INTERFACE
  "$<INSTALL_INTERFACE:${for_traces}>" "$<BUILD_INTERFACE:$<$<NOT:$<BOOL:${PROJECT_IS_TOP_LEVEL}>>:${for_traces}>>")

include(instrument.cmake)
include(discover.cmake)

set_target_properties(aqs_check PROPERTIES EXPORT_NAME check)
set_target_properties(aqs_check_main PROPERTIES EXPORT_NAME check_main)
if(NOT AQS_BUILD_CHECKER)
  set_target_properties(aqs_check aqs_check_main PROPERTIES EXCLUDE_FROM_ALL ON)
elseif(AQS_BUILD_TESTS)
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
