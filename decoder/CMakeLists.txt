# libcsc and cscdec, which have no Python in them. `make decoder` builds this through the top folder's CMakeLists.txt.
include(GNUInstallDirs)
find_package(PkgConfig)
if(PkgConfig_FOUND)
  pkg_check_modules(zstd IMPORTED_TARGET libzstd)
endif()
find_package(ZLIB)
if(NOT zstd_FOUND OR NOT ZLIB_FOUND)
  message(FATAL_ERROR "The decoder needs zstd and zlib. On Debian: apt install pkg-config libzstd-dev zlib1g-dev")
endif()

file(STRINGS ${PROJECT_SOURCE_DIR}/pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+(\\.[0-9]+)*" CSC_VERSION "${version_line}")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_link_options(LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>)

add_library(csc_api OBJECT api/csc.cpp api/zstd.cpp)
target_link_libraries(csc_api PUBLIC csc_still PkgConfig::zstd)

add_library(csc SHARED)
target_link_libraries(csc PRIVATE csc_api)
target_link_options(csc PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map>)
set_target_properties(csc PROPERTIES VERSION ${CSC_VERSION} SOVERSION 1 PUBLIC_HEADER include/csc.h)

set(packs ${CMAKE_INSTALL_DATADIR}/csccodec/bases)
file(RELATIVE_PATH packs_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/csccodec/bases)
add_executable(cscdec cscdec/main.cpp cscdec/files.cpp cscdec/raster.cpp)
target_link_libraries(cscdec PRIVATE csc_api ZLIB::ZLIB)
target_compile_definitions(cscdec PRIVATE CSC_VERSION="${CSC_VERSION}" CSC_PACKS_FROM_PROGRAM="${packs_from_program}"
                                          CSC_INSTALLED_PACKS="${CMAKE_INSTALL_FULL_DATADIR}/csccodec/bases")
# So that it finds the shipped packs before it is installed.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/bases ${PROJECT_BINARY_DIR}/bases SYMBOLIC)

file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
configure_file(csc.pc.in ${PROJECT_BINARY_DIR}/csc.pc @ONLY)
install(TARGETS csc cscdec)
install(FILES ${PROJECT_BINARY_DIR}/csc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/bases/ DESTINATION ${packs} FILES_MATCHING PATTERN "*.cscb")

if(CSC_FUZZ)
  add_executable(fuzz_decoder ${PROJECT_SOURCE_DIR}/tests/fuzz/library.cpp)
  target_include_directories(fuzz_decoder PRIVATE api)
  target_link_libraries(fuzz_decoder PRIVATE csc_api)
  target_link_options(fuzz_decoder PRIVATE -fsanitize=fuzzer)
endif()
