# Builds the kernels into one library for each instruction set. Python loads the best one that the
# processor runs. Separate libraries keep the linker from sharing inline code between the sets.
cmake_minimum_required(VERSION 3.20)
project(jaxsat_native LANGUAGES CXX)

option(JAXSAT_WERROR "Treat warnings as errors" OFF)
option(JAXSAT_SANITISE "Use the address and undefined-behaviour sanitisers, and leave XLA out" OFF)

set(flags_baseline "")
set(flags_avx2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512bw -mavx512vl)
# Generic tuning clears and copies a few vectors in halves or by string instructions, which stall.
set(tuning_avx2 -mtune=skylake)
set(known_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(known_sets avx512 avx2 baseline)
endif()
set(JAXSAT_SETS "${known_sets}" CACHE STRING "The instruction sets to build")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_package(Threads REQUIRED)
include_directories(.)
add_compile_options(-Wall -Wextra -fno-math-errno -ffp-contract=fast)
add_compile_options("SHELL:-include runtime/old_systems.h")
# The kernels bring their own vectors, so -O3 would only double the time to compile. They do need
# short loops unrolled, and a few plain ones vectorised.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-fpeel-loops -ftree-vectorize -fvect-cost-model=cheap -Wno-psabi)
endif()
if(JAXSAT_WERROR)
  add_compile_options(-Werror)
endif()
if(JAXSAT_SANITISE)
  set(sanitisers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitisers} -O1 -g1)
  add_compile_definitions(JAXSAT_SANITISE _GLIBCXX_ASSERTIONS)
  add_link_options(${sanitisers})
endif()

# What needs no vectors is compiled once.
file(GLOB shared_sources CONFIGURE_DEPENDS runtime/*.cpp kb/*.cpp */portable/*.cpp)
list(FILTER shared_sources EXCLUDE REGEX "/xla\\.cpp$")
add_library(shared OBJECT ${shared_sources})
if(NOT JAXSAT_SANITISE)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0])"
    OUTPUT_VARIABLE jaxlib OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  target_include_directories(shared SYSTEM PRIVATE "${jaxlib}/include")
  target_sources(shared PRIVATE runtime/xla.cpp)
  # XLA's header is long, and nothing in this file is hot.
  set_source_files_properties(
    runtime/xla.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON)
endif()

file(GLOB kernel_sources CONFIGURE_DEPENDS ball/*.cpp polytope/*.cpp search/*.cpp counting/*.cpp)
# Fused arithmetic would give each instruction set its own search tree and its own samples.
set_source_files_properties(
  search/lookahead.cpp counting/small_pieces.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
foreach(name IN LISTS JAXSAT_SETS)
  add_library(${name} MODULE ${kernel_sources})
  target_compile_options(${name} PRIVATE ${flags_${name}} ${tuning_${name}})
  target_link_libraries(${name} PRIVATE shared Threads::Threads)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(${name} PRIVATE -Wl,-Bsymbolic)
  endif()
  set_target_properties(${name} PROPERTIES PREFIX libjaxsat_ SUFFIX .so)
  install(TARGETS ${name} DESTINATION jaxsat_kernels/native)
endforeach()
