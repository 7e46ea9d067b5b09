cmake_minimum_required(VERSION 3.18)
project(csccodec LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

option(CSC_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(CSC_FUZZ "Also build the C library's libFuzzer target, with Clang" OFF)
if(CSC_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
if(CSC_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# The algorithms know nothing of Python, whose headers they cannot reach, so that other programs can link them.
set(source csccodec/kernels/src)
file(GLOB algorithms CONFIGURE_DEPENDS ${source}/*.cpp ${source}/model2/*.cpp)
if(CSC_FUZZ)
  # With the sanitizers, the encoder's kernels and the coverage of the context models' loops take very long to compile.
  list(FILTER algorithms EXCLUDE REGEX "/(convolution|graphics_encoder|motion|spectral)[a-z_]*\\.cpp$")
  set_source_files_properties(${source}/context.cpp ${source}/model2/strips.cpp ${source}/restoration.cpp
                              ${source}/synthesis.cpp PROPERTIES COMPILE_DEFINITIONS CSC_DECODER_ONLY
                              COMPILE_FLAGS "-O0 -g0 -fno-sanitize=fuzzer-no-link")
endif()
add_library(csc_kernels STATIC ${algorithms})
target_include_directories(csc_kernels PUBLIC ${source})
# Vectors pass only between inlined functions, so how the ABI would pass them is of no concern.
target_compile_options(csc_kernels PUBLIC -Wno-psabi)
# GCC would turn short vector loops into slow string instructions.
target_compile_options(csc_kernels PUBLIC $<$<CXX_COMPILER_ID:GNU>:-fno-tree-loop-distribute-patterns>)
# Otherwise GCC copies or spills every sum of a register tile on each turn of its loop.
set_source_files_properties(${source}/restoration.cpp ${source}/synthesis.cpp ${source}/model2/strips.cpp
                            PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-coalesce-vars>)

# The decoder of still pictures, under both the Python module and the C library.
find_package(Threads REQUIRED)
file(GLOB still CONFIGURE_DEPENDS decoder/src/*.cpp)
add_library(csc_still STATIC ${still})
target_include_directories(csc_still PUBLIC decoder/src decoder/include)
target_link_libraries(csc_still PUBLIC csc_kernels Threads::Threads)

option(CSC_PYTHON "Build the Python module, and not the C library and cscdec" ON)
if(NOT CSC_PYTHON)
  add_subdirectory(decoder)
else()
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
  execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                  OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
  find_package(nanobind CONFIG REQUIRED)

  file(GLOB bindings CONFIGURE_DEPENDS ${source}/bindings/*.cpp)
  nanobind_add_module(_native STABLE_ABI NOMINSIZE NOSTRIP ${bindings})
  target_link_libraries(_native PRIVATE csc_still)

  install(TARGETS _native LIBRARY DESTINATION csccodec/kernels)
  install(DIRECTORY bases/ DESTINATION csccodec/bases)
  # CSC_WEB names the folder that `make web` fills. With it, `csc decode` can write web pages.
  if(NOT "$ENV{CSC_WEB}" STREQUAL "")
    get_filename_component(web $ENV{CSC_WEB} ABSOLUTE)
    if(NOT EXISTS ${web}/csc.wasm)
      message(FATAL_ERROR "CSC_WEB names ${web}, which has no csc.wasm: run make web")
    endif()
    install(DIRECTORY ${web}/ DESTINATION csccodec/web PATTERN packs EXCLUDE)
  endif()
endif()
