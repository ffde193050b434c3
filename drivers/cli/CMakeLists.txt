find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(sesqm_cli ${sources})
set_target_properties(sesqm_cli PROPERTIES OUTPUT_NAME sesqm)
target_include_directories(sesqm_cli PRIVATE ${PROJECT_SOURCE_DIR}/drivers)
target_link_libraries(sesqm_cli PRIVATE sesqm_internal CLI11::CLI11 nlohmann_json::nlohmann_json)
# The program's time goes into the library, and CLI11 takes three times as long to optimise.
target_compile_options(sesqm_cli PRIVATE -O0)
