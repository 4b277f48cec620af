include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rankd)
set(completion_dir ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

install(TARGETS rankd rankctl)
install(TARGETS rankd_shared rankd_static rankd_store_shared rankd_store_static EXPORT rankd
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT rankd NAMESPACE rankd:: FILE rankdConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(rankdConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rankdConfigVersion.cmake DESTINATION ${package_dir})
install(DIRECTORY ../include/rankd TYPE INCLUDE)
install(FILES ../proto/rankd.proto DESTINATION ${CMAKE_INSTALL_DATADIR}/rankd)
install(FILES rankd.1 rankctl.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion.bash DESTINATION ${completion_dir} RENAME rankctl)
install(FILES completion.bash DESTINATION ${completion_dir} RENAME rankd)
install(FILES ../LICENSE TYPE DOC RENAME copyright)
install(FILES ../README.md TYPE DOC)
install(DIRECTORY ../docs ../examples TYPE DOC USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)

# The .pc file finds its prefix from its own place, so that the tree can be installed anywhere.
file(RELATIVE_PATH include_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
foreach(name rankd rankd_store)
  configure_file(${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

# The unit names the program by its path, which is only known when it is installed.
install(CODE "
  get_filename_component(bin_dir \"${CMAKE_INSTALL_BINDIR}\" ABSOLUTE BASE_DIR \"\${CMAKE_INSTALL_PREFIX}\")
  string(REGEX REPLACE \"^.*/_CPack_Packages/.*/usr/\" /usr/ bin_dir \"\${bin_dir}\")
  configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/rankd.service.in\" \"${CMAKE_CURRENT_BINARY_DIR}/rankd.service\" @ONLY)")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rankd.service DESTINATION lib/systemd/system)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The rankd authors")
set(CPACK_PACKAGE_DESCRIPTION "rankd keeps named bitvectors on disk and answers rank, select and set expressions.
This package has the daemon, the rankctl command, and the C libraries with their headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libarchive13) # rankctl loads it when a file needs it.
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=") # A later release serves too.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libprotobuf-c-dev, libssl-dev, liblmdb-dev, libxxhash-dev, libmd-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/debian/triggers)
include(CPack)
