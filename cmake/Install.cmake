# Installs the library, its public headers, and what find_package(lrgreedy) reads.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lrgreedy)

install(TARGETS lrgreedy EXPORT lrgreedy INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY cpp/include/lrgreedy DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

install(EXPORT lrgreedy NAMESPACE lrgreedy:: FILE lrgreedyTargets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(lrgreedyConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/lrgreedyConfig.cmake ${PROJECT_BINARY_DIR}/lrgreedyConfigVersion.cmake
  DESTINATION ${package_dir})
