cmake_minimum_required(VERSION 3.16)
project(pathgauge LANGUAGES CXX)

option(PATHGAUGE_WERROR "Treat warnings as errors" OFF)
option(PATHGAUGE_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Without NDEBUG, so that an assert in a test is never compiled away.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

add_compile_options(-Wall -Wextra $<$<BOOL:${PATHGAUGE_WERROR}>:-Werror>)
if(PATHGAUGE_SANITIZE)
  # Optimizing takes longer than all the use that the tests make of this build.
  set(CMAKE_CXX_FLAGS_RELEASE "-O0 -g1")
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
else()
  # The prebuild must load beside any libstdc++, and keep its own copy out of Node's way.
  add_link_options(-static-libstdc++ -static-libgcc -Wl,--exclude-libs,ALL -Wl,--gc-sections)
endif()

file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} *.cpp)
list(FILTER engine_sources EXCLUDE REGEX "^(glue|test)/")
file(GLOB_RECURSE glue_sources CONFIGURE_DEPENDS glue/*.cpp)
file(GLOB test_sources CONFIGURE_DEPENDS test/*.cpp)

find_package(Threads REQUIRED)

# The engine is not given Node's headers, which keeps it plain C++.
add_library(engine OBJECT ${engine_sources})
# -iquote, so that a header of ours never hides a system header of the same name.
target_compile_options(engine PUBLIC -iquote${PROJECT_SOURCE_DIR})
target_link_libraries(engine PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

add_library(pathgauge MODULE ${glue_sources})
set_target_properties(pathgauge PROPERTIES PREFIX "" SUFFIX ".node"
                                           LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(pathgauge SYSTEM PRIVATE ${CMAKE_JS_INC})
target_compile_definitions(pathgauge PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS
                                             NODE_ADDON_API_CPP_EXCEPTIONS_ALL)
target_link_libraries(pathgauge PRIVATE engine)

enable_testing()
add_custom_target(tests)
foreach(source ${test_sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(test_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(test_${name} PRIVATE engine)
  add_dependencies(tests test_${name})
  add_test(NAME ${name} COMMAND test_${name})
endforeach()
