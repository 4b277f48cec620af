pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(HIREDIS REQUIRED IMPORTED_TARGET hiredis)
pkg_check_modules(YAJL REQUIRED IMPORTED_TARGET GLOBAL yajl)
pkg_check_modules(LIBARCHIVE REQUIRED libarchive>=3.5) # Only its headers: it is loaded when needed.
find_library(CSV_LIBRARY csv REQUIRED)
add_compile_options(${RANKD_STRICT})

# What both libraries have: `common` is in their API, and `uploads` is not.
add_library(common OBJECT common/status.c ../proto/expression_text.c)
add_library(uploads OBJECT common/feeder.c common/packer.c)

add_library(client OBJECT lib/call.c lib/change.c lib/client.c lib/cluster.c lib/connect.c
            lib/download.c lib/exchange.c lib/expression.c lib/failover.c lib/inspect.c lib/manage.c
            lib/forward.c lib/query.c lib/routes.c lib/shards.c lib/upload.c)
target_link_libraries(client PUBLIC proto)
add_library(embedded OBJECT embedded/change.c embedded/core.c embedded/download.c embedded/error.c
            embedded/expression.c embedded/handle.c embedded/inspect.c embedded/manage.c
            embedded/open.c embedded/query.c embedded/upload.c)

# Makes FILE_shared and FILE_static from the parts, which are object or static libraries.
function(add_public_library file)
  cmake_parse_arguments("" "" "EXPORT_NAME" "PARTS;SHARED_NEEDS;STATIC_NEEDS" ${ARGN})
  foreach(part ${_PARTS})
    get_target_property(type ${part} TYPE)
    if(type STREQUAL OBJECT_LIBRARY)
      list(APPEND objects $<TARGET_OBJECTS:${part}>)
    else()
      list(APPEND objects $<TARGET_FILE:${part}>)
    endif()
  endforeach()

  # One object in which all but the API is local, so that no name can clash with a program's own.
  set(whole ${CMAKE_CURRENT_BINARY_DIR}/lib${file}.o)
  add_custom_command(OUTPUT ${whole}
    COMMAND ${CMAKE_LINKER} -r -o ${whole} ${objects}
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden ${whole}
    DEPENDS ${_PARTS} ${objects} COMMAND_EXPAND_LISTS VERBATIM)
  add_library(${file}_static STATIC ${whole} $<TARGET_OBJECTS:common>)
  target_link_libraries(${file}_static INTERFACE ${_STATIC_NEEDS})
  set_target_properties(${file}_static PROPERTIES OUTPUT_NAME ${file} LINKER_LANGUAGE C
                        EXPORT_NAME ${_EXPORT_NAME}_static)

  add_library(${file}_shared SHARED ${whole} $<TARGET_OBJECTS:common>)
  add_dependencies(${file}_shared ${file}_static) # Or both would make that object at once.
  target_link_libraries(${file}_shared PRIVATE ${_SHARED_NEEDS} Threads::Threads)
  target_link_options(${file}_shared PRIVATE -Wl,-Bsymbolic-functions)
  set_target_properties(${file}_shared PROPERTIES OUTPUT_NAME ${file} EXPORT_NAME ${_EXPORT_NAME}
                        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endfunction()

add_public_library(rankd EXPORT_NAME rankd PARTS client proto uploads
                   SHARED_NEEDS PkgConfig::PROTO_DEPS STATIC_NEEDS protobuf-c ssl crypto pthread)
add_public_library(rankd_store EXPORT_NAME store PARTS embedded uploads storage codec
                   SHARED_NEEDS PkgConfig::STORAGE_DEPS m STATIC_NEEDS lmdb xxhash md m pthread)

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

add_executable(rankctl cli/arguments.c cli/call.c cli/draft.c cli/load.c cli/load_server.c
               cli/load_store.c cli/main.c cli/manifest.c cli/preview.c cli/print.c
               cli/redis_source.c cli/sender.c cli/source.c cli/stream.c cli/suggestion.c
               cli/target.c cli/terminal.c cli/values.c cli/commands/backup.c cli/commands/bench.c
               cli/commands/bits.c cli/commands/change.c cli/commands/cluster.c
               cli/commands/export.c cli/commands/expression.c cli/commands/import_redis.c
               cli/commands/list.c cli/commands/manage.c cli/commands/moves.c cli/commands/query.c
               cli/commands/restore.c cli/commands/stat.c cli/commands/store.c cli/commands/upload.c
               cli/commands/windows.c ../proto/address.c)
target_link_libraries(rankctl PRIVATE formats rankd_static rankd_store_static PkgConfig::JANSSON
                      PkgConfig::HIREDIS m)
