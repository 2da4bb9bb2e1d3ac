add_library(aqs INTERFACE)
add_library(aqs::aqs ALIAS aqs)
target_compile_features(aqs INTERFACE cxx_std_20)
target_include_directories(aqs INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# The same, with a mutex's slow paths compiled once for each target that links this, and with that target's flags.
add_library(aqs_separate INTERFACE)
add_library(aqs::separate ALIAS aqs_separate)
set_target_properties(aqs_separate PROPERTIES EXPORT_NAME separate)
target_link_libraries(aqs_separate INTERFACE aqs)
target_compile_definitions(aqs_separate INTERFACE AQS_SEPARATE_COMPILATION)
target_sources(aqs_separate INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include/aqs/detail/slow_paths.cpp>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/aqs/detail/slow_paths.cpp>)

if(AQS_BUILD_TESTS)
  add_subdirectory(tests)
  add_subdirectory(examples)
  # The debugger stage builds it in several ways. This is how the linter learns of it.
  add_executable(gdb_scene EXCLUDE_FROM_ALL gdb/tests/scene.cpp)
  target_link_libraries(gdb_scene PRIVATE aqs::aqs)
endif()
if(AQS_BUILD_BENCH)
  add_subdirectory(bench)
endif()
