# Another project, which gets aqs in the way that HOW names and builds the code of the manual.
cmake_minimum_required(VERSION 3.21)
project(consumer CXX)

if(HOW STREQUAL "package")
  find_package(aqs 0.1 REQUIRED)
elseif(HOW STREQUAL "fetch")
  include(FetchContent)
  FetchContent_Declare(aqs GIT_REPOSITORY ${FROM} GIT_TAG main)
  FetchContent_MakeAvailable(aqs)
else()
  add_subdirectory(${FROM} aqs)
endif()

get_target_property(imposed aqs::aqs INTERFACE_COMPILE_OPTIONS)
if(imposed OR TARGET core_tests OR (TARGET aqs-check AND NOT HOW STREQUAL "package"))
  message(FATAL_ERROR "aqs brings flags or targets that were not asked for")
endif()

add_executable(readme_use readme_use.cpp)
target_link_libraries(readme_use PRIVATE aqs::aqs)

if(TARGET aqs::check)
  foreach(version IN ITEMS faulty mended generated)
    add_executable(${version} ${version}.cpp)
    target_link_libraries(${version} PRIVATE aqs::check_main)
  endforeach()
endif()

if(TARGET aqs::instrument)
  enable_testing()
  add_executable(mailbox mailbox.cpp)
  target_link_libraries(mailbox PRIVATE aqs::check_main aqs::instrument)

  add_library(in_a_library in_a_library.cpp)
  target_link_libraries(in_a_library PRIVATE aqs::instrument)
  add_executable(uses_a_library uses_a_library.cpp)
  target_link_libraries(uses_a_library PRIVATE aqs::check_main aqs::instrument in_a_library)
  aqs_discover_scenarios(uses_a_library EXTRA_ARGS --time-limit 60 PROPERTIES LABELS models)
endif()

# The checker's own tests of ordinary C++, for another compiler than it was built with.
if(ORDINARY)
  add_library(uninstrumented STATIC ${ORDINARY}/uninstrumented.cpp)
  enable_language(C)
  file(GLOB programs ${ORDINARY}/*.cpp ${ORDINARY}/*.c)
  list(FILTER programs EXCLUDE REGEX "/(uninstrumented|in_googletest|random_programs).cpp$")
  add_executable(ordinary_programs ${programs})
  target_link_libraries(ordinary_programs PRIVATE aqs::check_main aqs::instrument uninstrumented)

  find_package(GTest REQUIRED)
  add_executable(model_in_googletest model_in_googletest.cpp)
  target_link_libraries(model_in_googletest PRIVATE aqs::instrument GTest::gtest_main)
endif()
