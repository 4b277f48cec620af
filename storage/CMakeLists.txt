add_subdirectory(codec)

pkg_check_modules(STORAGE_DEPS REQUIRED IMPORTED_TARGET GLOBAL lmdb libxxhash)
add_library(storage STATIC arena.c backup.c builder.c change.c chunk.c combine.c commit.c disk.c
            editor.c export.c fault.c garbage.c listing.c meta.c name.c part.c query.c reader.c
            record.c spool.c store.c survey.c txn.c upload.c write.c)
target_compile_options(storage PRIVATE ${RANKD_STRICT})
target_link_libraries(storage PUBLIC codec PkgConfig::STORAGE_DEPS Threads::Threads m)
