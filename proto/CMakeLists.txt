pkg_check_modules(PROTO_DEPS REQUIRED IMPORTED_TARGET GLOBAL libprotobuf-c openssl>=3)
find_program(PROTOC_C protoc-c REQUIRED)

add_custom_command(OUTPUT rankd.pb-c.c rankd.pb-c.h
  COMMAND ${PROTOC_C} -I${CMAKE_CURRENT_SOURCE_DIR} --c_out=${CMAKE_CURRENT_BINARY_DIR} rankd.proto
  DEPENDS rankd.proto VERBATIM)

set(sources address.c buffer.c channel.c fields.c frame.c normal.c quick.c token_file.c)
add_library(proto OBJECT ${sources} rankd.pb-c.c)
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "${RANKD_STRICT}")
target_include_directories(proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(proto PUBLIC PkgConfig::PROTO_DEPS Threads::Threads)
