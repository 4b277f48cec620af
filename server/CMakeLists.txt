pkg_check_modules(SERVER_DEPS REQUIRED IMPORTED_TARGET libuv libmicrohttpd libnghttp2)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

add_custom_command(OUTPUT etcd.pb-c.c etcd.pb-c.h
  COMMAND ${PROTOC_C} -I${CMAKE_CURRENT_SOURCE_DIR}/etcd --c_out=${CMAKE_CURRENT_BINARY_DIR} etcd.proto
  DEPENDS etcd/etcd.proto VERBATIM)
add_library(etcd_messages STATIC etcd.pb-c.c)
target_include_directories(etcd_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})

add_compile_options(${RANKD_STRICT})

# Request handling, which knows neither sockets nor threads.
add_library(requests STATIC
  log.c net/frames.c
  coding/chunks.c coding/coder.c coding/commands.c coding/results.c
  map/map.c map/placement.c map/plan.c
  protobuf/decode.c protobuf/encode.c protobuf/protobuf.c
  resp/call.c resp/frame.c resp/interpreter.c resp/keys.c resp/output.c resp/reach.c resp/records.c
  resp/request.c resp/resp.c resp/script.c resp/table.c resp/words.c
  resp/commands/bitfield.c resp/commands/bits.c resp/commands/connection.c resp/commands/cursors.c
  resp/commands/expiry.c resp/commands/glob.c resp/commands/introspection.c
  resp/commands/keyspace.c resp/commands/naming.c resp/commands/ranks.c resp/commands/setbit.c
  resp/commands/strings.c ../proto/expression_text.c
  session/access.c session/batch.c session/job.c session/replies.c session/route.c
  session/service.c session/session.c session/staging.c session/steer.c session/tokens.c)
target_link_libraries(requests PUBLIC storage proto PkgConfig::ZSTD)

add_library(cluster STATIC
  etcd/dial.c etcd/etcd.c etcd/grpc.c etcd/settings.c etcd/txn.c etcd/upkeep.c etcd/watch.c
  cluster/appender.c cluster/cluster.c cluster/forget.c cluster/keeper.c
  cluster/looker.c cluster/mapper.c cluster/trim.c cluster/watchdog.c
  cluster/log/backlog.c cluster/log/entry.c cluster/log/keys.c cluster/log/ledger.c
  cluster/node/guard.c cluster/node/members.c cluster/node/node.c cluster/node/outbox.c
  cluster/node/reads.c cluster/node/registry.c cluster/node/room.c
  cluster/replica/applier.c cluster/replica/auditor.c cluster/replica/copier.c cluster/replica/digest.c
  cluster/replica/follower.c cluster/replica/join.c cluster/replica/marker.c
  cluster/replica/pending.c
  shards/admin.c shards/courier.c shards/hosting.c shards/relay.c shards/scripts.c shards/shards.c
  shards/split.c
  shards/links/ask.c shards/links/crew.c shards/links/errand.c shards/links/extraction.c
  shards/links/link.c shards/links/pool.c
  shards/moves/claim.c shards/moves/mover.c shards/moves/transfer.c
  shards/spanning/expressions.c shards/spanning/gateway.c shards/spanning/listing.c
  shards/spanning/removal.c)
target_link_libraries(cluster PRIVATE client uploads) # With what librankd does not export.
target_link_libraries(cluster PUBLIC requests etcd_messages PkgConfig::SERVER_DEPS)

add_executable(rankd
  http.c main.c metrics.c options.c process.c
  net/connection.c net/listener.c net/loop.c net/memory.c net/patience.c net/tls.c net/transfer.c
  session/pool.c session/returns.c)
target_link_libraries(rankd PRIVATE cluster requests PkgConfig::SERVER_DEPS)
