add_subdirectory(codec)

pkg_check_modules(STORAGE_DEPS REQUIRED IMPORTED_TARGET GLOBAL lmdb libxxhash)
add_library(storage STATIC
  store.c
  base/arena.c base/chunk.c base/command.c base/fault.c base/name.c
  db/backup.c db/catalogue.c db/disk.c db/garbage.c db/meta.c db/open.c db/pages.c db/part.c
  db/record.c db/snapshot.c db/txn.c
  read/download.c read/export.c read/listing.c read/load.c read/query.c read/read.c read/reader.c
  read/survey.c read/view.c
  write/builder.c write/change.c write/combine.c write/editor.c write/gradual_sort.c write/layout.c
  write/naming.c write/order.c write/reclaim.c write/scheduler.c write/spool.c write/upload.c
  write/write.c)
target_compile_options(storage PRIVATE ${RANKD_STRICT})
target_link_libraries(storage PUBLIC codec PkgConfig::STORAGE_DEPS Threads::Threads m)
