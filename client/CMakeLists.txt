pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
find_library(CSV_LIBRARY csv REQUIRED)
add_compile_options(${RANKD_STRICT})

add_library(client OBJECT lib/change.c lib/client.c lib/connect.c lib/download.c lib/exchange.c
            lib/inspect.c lib/packer.c lib/query.c lib/upload.c)
target_link_libraries(client PUBLIC proto)
set(objects $<TARGET_OBJECTS:client> $<TARGET_OBJECTS:proto>)

add_library(rankd_shared SHARED ${objects})
target_link_libraries(rankd_shared PRIVATE PkgConfig::PROTO_DEPS Threads::Threads)
set_target_properties(rankd_shared PROPERTIES OUTPUT_NAME rankd EXPORT_NAME rankd
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

# One object in which all but the API is local, so that no name can clash with a program's own.
add_custom_command(OUTPUT librankd.o
  COMMAND ${CMAKE_LINKER} -r -o librankd.o ${objects}
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden librankd.o
  DEPENDS client proto ${objects} COMMAND_EXPAND_LISTS VERBATIM)
add_library(rankd_static STATIC ${CMAKE_CURRENT_BINARY_DIR}/librankd.o)
target_link_libraries(rankd_static INTERFACE protobuf-c ssl crypto pthread)
set_target_properties(rankd_static PROPERTIES OUTPUT_NAME rankd LINKER_LANGUAGE C)

add_library(formats STATIC formats/text/column.c formats/text/doubts.c formats/exporter.c formats/format.c
            formats/text/format_bed.c formats/text/format_bits.c formats/binary/format_bytes.c formats/binary/format_npy.c
            formats/text/format_positions.c formats/binary/format_raw.c formats/binary/format_roaring.c
            formats/binary/format_sdsl.c formats/import.c formats/io/input.c formats/io/input_gzip.c
            formats/io/input_text.c formats/text/lexer.c formats/text/number.c formats/io/output.c
            formats/text/preamble.c formats/io/problem.c formats/reading.c formats/binary/roaring_read.c
            formats/io/scratch.c formats/sorter.c)
target_link_libraries(formats PUBLIC PkgConfig::ZLIB ${CSV_LIBRARY})

add_executable(rankctl cli/arguments.c cli/call.c cli/command_bench.c cli/command_change.c
               cli/command_download.c cli/command_query.c cli/command_stat.c cli/command_store.c
               cli/command_upload.c cli/draft.c cli/main.c cli/terminal.c cli/values.c)
target_link_libraries(rankctl PRIVATE formats rankd_static PkgConfig::JANSSON m)
