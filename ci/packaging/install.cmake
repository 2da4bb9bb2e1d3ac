# Install rules, the files for find_package and pkg-config, and CPack.
include(CMakePackageConfigHelpers)
set(cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/aqs)
set(pkgconfig_dir ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(TARGETS aqs EXPORT aqs)
install(DIRECTORY core/include/aqs TYPE INCLUDE)
if(AQS_BUILD_CHECKER)
  install(TARGETS aqs_check aqs_check_main EXPORT aqs)
  install(DIRECTORY models/include/aqs TYPE INCLUDE)
endif()
if(TARGET aqs-check)
  install(TARGETS aqs-check)
endif()

install(EXPORT aqs NAMESPACE aqs:: FILE aqsConfig.cmake DESTINATION ${cmake_dir})
# Every release keeps the interface of those before it.
write_basic_package_version_file(aqsConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/aqsConfigVersion.cmake DESTINATION ${cmake_dir})

file(RELATIVE_PATH include_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(${CMAKE_CURRENT_LIST_DIR}/aqs.pc.in aqs.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/aqs.pc DESTINATION ${pkgconfig_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_CONTACT "The aqs maintainers")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6, libstdc++6")
  include(CPack)
endif()
