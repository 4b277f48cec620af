pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET GLOBAL yajl)
pkg_check_modules(LIBARCHIVE REQUIRED libarchive>=3.5) # Only its headers: it is loaded when needed.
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

add_library(formats STATIC formats/account.c formats/binary/foreign.c formats/binary/format_bytes.c
            formats/binary/format_npy.c formats/binary/format_raw.c formats/binary/format_roaring.c
            formats/binary/format_sdsl.c formats/binary/roaring_forms.c
            formats/binary/roaring_read.c formats/detect.c formats/exporter.c formats/format.c
            formats/import.c formats/io/input.c formats/io/input_archive.c formats/io/input_armor.c
            formats/io/input_gzip.c formats/io/input_text.c formats/io/libarchive.c
            formats/io/output.c formats/io/problem.c
            formats/io/scratch.c formats/io/spill.c formats/match.c formats/points.c
            formats/reading.c formats/sorter.c formats/text/bed.c formats/text/chroms.c
            formats/text/dialect.c formats/text/format_bed.c formats/text/format_bits.c
            formats/text/format_fasta.c formats/text/format_positions.c formats/text/gutters.c
            formats/text/integers.c formats/text/json.c formats/text/lexer.c formats/text/lines.c
            formats/text/list.c formats/text/marks.c formats/text/number.c formats/text/plain.c
            formats/text/preamble.c formats/text/rows.c formats/text/shape.c formats/text/survey.c
            formats/text/table.c)
target_link_libraries(formats PUBLIC PkgConfig::ZLIB PkgConfig::YAJL ${CSV_LIBRARY} ${CMAKE_DL_LIBS})
target_include_directories(formats PRIVATE ${LIBARCHIVE_INCLUDE_DIRS})

add_executable(rankctl cli/arguments.c cli/call.c cli/command_bench.c cli/command_change.c
               cli/command_download.c cli/command_query.c cli/command_stat.c cli/command_store.c
               cli/command_upload.c cli/command_windows.c cli/draft.c cli/main.c cli/preview.c
               cli/source.c cli/terminal.c cli/values.c)
target_link_libraries(rankctl PRIVATE formats rankd_static PkgConfig::JANSSON m)
