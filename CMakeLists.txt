# For FetchContent and add_subdirectory: builds the library with cargo, and gives what
# find_package(norvip) gives.

cmake_minimum_required(VERSION 3.16)
project(norvip LANGUAGES CXX)

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)

set(_norvip_lib "${PROJECT_BINARY_DIR}/install/lib")
# Cargo knows best what is out of date, so it runs in every build.
add_custom_target(norvip_library ALL
  COMMAND Python3::Interpreter "${PROJECT_SOURCE_DIR}/scripts/stage.py"
          "${PROJECT_BINARY_DIR}/install" library
  BYPRODUCTS "${_norvip_lib}/libnorvip.a" "${_norvip_lib}/norvip.vpi"
  COMMENT "Building norvip with cargo"
  USES_TERMINAL VERBATIM)

include(rtl-bridge/cmake/norvip-config.cmake)
add_dependencies(norvip::norvip norvip_library)
