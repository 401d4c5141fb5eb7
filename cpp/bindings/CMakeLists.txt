find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.12 CONFIG REQUIRED)
resolvent_mirror_headers("${pybind11_INCLUDE_DIR}" pybind11 pybind11_headers)

# The bindings do no arithmetic and see no Eigen, so one compilation serves every module.
add_library(bindings OBJECT bindings.cpp checks.cpp hankel.cpp routh.cpp simulation.cpp structure.cpp sweep.cpp)
target_include_directories(bindings PUBLIC ../include PRIVATE ../src)
target_include_directories(bindings SYSTEM PUBLIC "${pybind11_headers}")
target_compile_definitions(bindings PRIVATE RESOLVENT_STATIC)
target_compile_options(bindings PUBLIC $<$<CONFIG:Release>:-O1>)
target_link_libraries(bindings PUBLIC Python::Module)
# Nearly all of each file's compile time is pybind11 itself.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

foreach(name IN LISTS RESOLVENT_INSTRUCTION_SETS)
  string(MAKE_C_IDENTIFIER "${name}" identifier)
  Python_add_library(_${identifier} MODULE WITH_SOABI)
  target_link_libraries(_${identifier} PRIVATE bindings resolvent_common resolvent_lanes_${identifier})
  install(TARGETS _${identifier} DESTINATION resolvent/_core)
endforeach()
