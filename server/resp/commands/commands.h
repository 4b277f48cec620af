/* The first stage of each command. Redis's manual says what they mean. */
#ifndef SERVER_RESP_COMMANDS_COMMANDS_H
#define SERVER_RESP_COMMANDS_COMMANDS_H

#include "server/resp/call.h"

/* setbit.c. Its words may go on with those of more SETBITs, each without the command's name. */
stage run_setbit;

/* bits.c */
stage run_getbit, run_bitcount, run_bitpos, run_bitop;

/* bitfield.c */
stage run_bitfield;

/* strings.c */
stage run_get, run_mget, run_getrange, run_strlen, run_set, run_setrange, run_append;

/* naming.c */
stage run_del, run_exists, run_type, run_rename, run_copy;

/* expiry.c */
stage run_expire, run_ttl, run_persist;

/* keyspace.c */
stage run_keys, run_scan, run_dbsize, run_flush;

/* ranks.c */
stage run_rank, run_select_ones, run_next, run_prev, run_ones, run_positions;

/* connection.c */
stage run_ping, run_echo, run_select, run_client, run_auth, run_hello;

/* introspection.c */
stage run_info, run_command, run_config, run_function;

#endif
