add_subdirectory(codec)

pkg_check_modules(STORAGE_DEPS REQUIRED IMPORTED_TARGET GLOBAL lmdb libxxhash)
add_library(storage STATIC base/arena.c db/backup.c write/builder.c write/change.c base/chunk.c write/combine.c write/commit.c db/disk.c
            write/editor.c read/export.c base/fault.c db/garbage.c read/listing.c db/meta.c base/name.c db/part.c read/query.c read/reader.c
            db/record.c write/spool.c store.c read/survey.c db/txn.c write/upload.c write/write.c)
target_compile_options(storage PRIVATE ${RANKD_STRICT})
target_link_libraries(storage PUBLIC codec PkgConfig::STORAGE_DEPS Threads::Threads m)
