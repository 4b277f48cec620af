add_subdirectory(codec)

pkg_check_modules(STORAGE_DEPS REQUIRED IMPORTED_TARGET GLOBAL lmdb libxxhash libmd)
add_library(storage STATIC
  store.c store_guests.c
  base/chunk.c base/command.c base/command_copy.c base/expression.c base/fault.c base/name.c
  db/adopt.c db/backup.c db/catalogue.c db/copy.c db/create.c db/disk.c db/expiry.c db/file.c
  db/follow.c db/garbage.c db/length.c db/meta.c db/open.c db/pages.c db/part.c db/record.c
  db/replica.c db/scratch.c db/snapshot.c db/txn.c
  edit/ahead.c edit/alter.c edit/append.c edit/directory.c edit/draft.c edit/encoder.c
  edit/gradual_sort.c edit/layers.c edit/layout.c edit/loose.c edit/meter.c edit/publish.c
  edit/rewrite.c
  expression/evaluator.c expression/fetch.c expression/operand.c expression/pair_count.c
  expression/plan.c
  read/batch.c read/counter.c read/download.c read/export.c read/listing.c read/positions.c
  read/read.c read/read_script.c read/runner.c read/survey.c
  view/base_query.c view/decoded.c view/load.c view/overlay.c view/pinned.c view/query.c
  view/reader.c view/slabs.c view/view.c
  write/change.c write/compact.c write/conflict.c write/derive.c write/folding.c write/intake.c
  write/kinds.c write/logged.c write/naming.c write/order.c write/reclaim.c write/scheduler.c
  write/spool.c write/staged.c write/upload.c write/write.c write/write_script.c write/writer.c)
target_compile_options(storage PRIVATE ${RANKD_STRICT})
target_link_libraries(storage PUBLIC codec PkgConfig::STORAGE_DEPS Threads::Threads m)
