# Installs the library, the headers that need no Eigen, and what find_package(lrgreedy) reads.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lrgreedy)

install(TARGETS lrgreedy EXPORT lrgreedy INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
foreach(header index lrgreedy matrix_view options solution)
  install(FILES cpp/include/lrgreedy/${header}.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/lrgreedy)
endforeach()

install(EXPORT lrgreedy NAMESPACE lrgreedy:: FILE lrgreedyTargets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(lrgreedyConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/lrgreedyConfig.cmake ${PROJECT_BINARY_DIR}/lrgreedyConfigVersion.cmake
  DESTINATION ${package_dir})
