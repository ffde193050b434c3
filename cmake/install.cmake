# cmake --install: the program, the library, its headers and the files behind find_package(sesqm).
include(CMakePackageConfigHelpers)

# A relative path to the library lets the installed tree be moved. The link paths keep a cluster's
# MPI and HDF5 in reach without their modules loaded.
file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(sesqm_cli PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_program}")
set_target_properties(sesqm sesqm_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS sesqm_cli RUNTIME COMPONENT runtime)
install(TARGETS sesqm EXPORT sesqm_targets LIBRARY COMPONENT runtime NAMELINK_COMPONENT development)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/sesqm TYPE INCLUDE COMPONENT development)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/jobs DESTINATION ${CMAKE_INSTALL_DATADIR}/sesqm
        COMPONENT documentation)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/sesqm)
write_basic_package_version_file(sesqmConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT sesqm_targets FILE sesqmTargets.cmake NAMESPACE sesqm::
        DESTINATION ${package_dir} COMPONENT development)
install(FILES ${PROJECT_SOURCE_DIR}/cmake/sesqmConfig.cmake
              ${PROJECT_BINARY_DIR}/sesqmConfigVersion.cmake
        DESTINATION ${package_dir} COMPONENT development)
