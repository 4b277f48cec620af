/* rankctl's commands, which main.c has in its table. Each checks its own words and options, calls
 * call_connect if it needs a server or a store, and says why if it fails. */
#ifndef CLI_COMMANDS_COMMANDS_H
#define CLI_COMMANDS_COMMANDS_H

#include "client/cli/call.h"

enum outcome command_query(struct call *call);
enum outcome command_ones(struct call *call);
enum outcome command_positions(struct call *call);
enum outcome command_derive(struct call *call);
enum outcome command_bits(struct call *call);
enum outcome command_change(struct call *call);
enum outcome command_upload(struct call *call);
enum outcome command_import_redis(struct call *call);
enum outcome command_export(struct call *call);
enum outcome command_backup(struct call *call);
enum outcome command_restore(struct call *call);
enum outcome command_combine(struct call *call);
enum outcome command_rename(struct call *call);
enum outcome command_delete(struct call *call);
enum outcome command_expire(struct call *call);
enum outcome command_compact(struct call *call);
enum outcome command_stat(struct call *call);
enum outcome command_list(struct call *call);
enum outcome command_verify(struct call *call);
enum outcome command_info(struct call *call);
enum outcome command_ping(struct call *call);
enum outcome command_cluster(struct call *call);
enum outcome command_bench(struct call *call);

/* The part of command_query that is count --windows. */
enum outcome command_windows(struct call *call);

/* The part of command_cluster that drains a shard, or rebalances if `drained` is NULL. The call is
 * connected. */
enum outcome command_moves(struct call *call, const char *drained);

#endif
