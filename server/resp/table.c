#include "server/resp/table.h"

#include "server/resp/commands/commands.h"

#define GREETS (SPEC_LOCAL | SPEC_BEFORE_TOKEN | SPEC_NOT_QUEUED)
#define WALKS (SPEC_READS_ANY | SPEC_REPLIES_MUCH)
#define FLUSHES (SPEC_WRITES | SPEC_CHANGES_ANY | SPEC_UNBOUNDED)

/* The most frequent come first. */
const struct spec resp_specs[] = {
    {"getbit", 3, 1, 1, SPEC_DIRECT, run_getbit, "bitmap", "Read a bit"},
    {"setbit", 4, 1, 1, SPEC_WRITES | SPEC_DIRECT, run_setbit, "bitmap", "Set or clear a bit"},
    {"bitcount", -2, 1, 1, 0, run_bitcount, "bitmap", "Count the ones in a range"},
    {"bitpos", -3, 1, 1, 0, run_bitpos, "bitmap", "Find the first one or zero in a range"},
    {"bitop", -4, 2, -1, SPEC_WRITES | SPEC_UNBOUNDED, run_bitop, "bitmap", "Store keys combined"},
    {"bitfield", -2, 1, 1, SPEC_WRITES, run_bitfield, "bitmap", "Read and write integers"},
    {"bitfield_ro", -2, 1, 1, 0, run_bitfield, "bitmap", "Read integers"},
    {"rankd.rank", -3, 1, 1, SPEC_DIRECT, run_rank, "bitmap", "Count the ones before positions"},
    {"rankd.select", -3, 1, 1, SPEC_DIRECT, run_select_ones, "bitmap", "Find ones by their ranks"},
    {"rankd.next", -3, 1, 1, SPEC_DIRECT, run_next, "bitmap",
     "Find the ones at or after positions"},
    {"rankd.prev", -3, 1, 1, SPEC_DIRECT, run_prev, "bitmap",
     "Find the ones at or before positions"},
    {"rankd.ones", -2, 0, 0, SPEC_DIRECT | SPEC_EVALUATES, run_ones, "bitmap",
     "Count the ones of an expression"},
    {"rankd.positions", -2, 0, 0, SPEC_REPLIES_MUCH | SPEC_EVALUATES, run_positions, "bitmap",
     "List the ones of an expression"},
    {"get", 2, 1, 1, SPEC_REPLIES_MUCH, run_get, "string", "Read a value"},
    {"set", -3, 1, 1, SPEC_WRITES, run_set, "string", "Store a value"},
    {"mget", -2, 1, -1, SPEC_REPLIES_MUCH, run_mget, "string", "Read several values"},
    {"getrange", 4, 1, 1, SPEC_REPLIES_MUCH, run_getrange, "string", "Read some bytes"},
    {"setrange", 4, 1, 1, SPEC_WRITES, run_setrange, "string", "Overwrite some bytes"},
    {"append", 3, 1, 1, SPEC_WRITES, run_append, "string", "Add bytes at the end"},
    {"strlen", 2, 1, 1, 0, run_strlen, "string", "Count a value's bytes"},
    {"del", -2, 1, -1, SPEC_WRITES | SPEC_DIRECT | SPEC_ATOMIC, run_del, "generic", "Delete keys"},
    {"unlink", -2, 1, -1, SPEC_WRITES | SPEC_DIRECT | SPEC_ATOMIC, run_del, "generic",
     "Delete keys"},
    {"exists", -2, 1, -1, 0, run_exists, "generic", "Count the keys that exist"},
    {"type", 2, 1, 1, 0, run_type, "generic", "Tell a key's type"},
    {"rename", 3, 1, 2, SPEC_WRITES, run_rename, "generic", "Rename a key"},
    {"renamenx", 3, 1, 2, SPEC_WRITES, run_rename, "generic", "Rename a key to an unused one"},
    {"copy", -3, 1, 2, SPEC_WRITES | SPEC_UNBOUNDED, run_copy, "generic", "Copy a key"},
    {"keys", 2, 0, 0, WALKS, run_keys, "generic", "List the keys that match"},
    {"scan", -2, 0, 0, WALKS | SPEC_OF_NODE, run_scan, "generic", "List keys in parts"},
    {"expire", -3, 1, 1, SPEC_WRITES, run_expire, "generic", "Expire after seconds"},
    {"pexpire", -3, 1, 1, SPEC_WRITES, run_expire, "generic", "Expire after milliseconds"},
    {"expireat", -3, 1, 1, SPEC_WRITES, run_expire, "generic", "Expire at a second"},
    {"pexpireat", -3, 1, 1, SPEC_WRITES, run_expire, "generic", "Expire at a millisecond"},
    {"ttl", 2, 1, 1, 0, run_ttl, "generic", "Tell the seconds left"},
    {"pttl", 2, 1, 1, 0, run_ttl, "generic", "Tell the milliseconds left"},
    {"expiretime", 2, 1, 1, 0, run_ttl, "generic", "Tell the second of expiry"},
    {"pexpiretime", 2, 1, 1, 0, run_ttl, "generic", "Tell the millisecond of expiry"},
    {"persist", 2, 1, 1, SPEC_WRITES, run_persist, "generic", "Take an expiry away"},
    {"multi", 1, 0, 0, 0, NULL, "transactions", "Open a transaction"},
    {"exec", 1, 0, 0, 0, NULL, "transactions", "Run the transaction"},
    {"discard", 1, 0, 0, 0, NULL, "transactions", "Drop the transaction"},
    {"quit", -1, 0, 0, SPEC_BEFORE_TOKEN, NULL, "connection", "Close the connection"},
    {"ping", -1, 0, 0, SPEC_LOCAL, run_ping, "connection", "Ask for a sign of life"},
    {"echo", 2, 0, 0, SPEC_LOCAL, run_echo, "connection", "Repeat a word"},
    {"select", 2, 0, 0, SPEC_LOCAL, run_select, "connection", "Choose a database"},
    {"client", -2, 0, 0, SPEC_LOCAL, run_client, "connection", "Name or describe this client"},
    {"auth", -2, 0, 0, GREETS, run_auth, "connection", "Show a token"},
    {"hello", -1, 0, 0, GREETS, run_hello, "connection", "Choose the protocol's version"},
    {"dbsize", 1, 0, 0, SPEC_READS_ANY, run_dbsize, "server", "Count the keys"},
    {"flushdb", -1, 0, 0, FLUSHES, run_flush, "server", "Delete the database's keys"},
    {"flushall", -1, 0, 0, FLUSHES, run_flush, "server", "Delete all vectors"},
    {"info", -1, 0, 0, SPEC_OF_NODE, run_info, "server", "Describe the server"},
    {"command", -1, 0, 0, SPEC_LOCAL, run_command, "server", "Describe the commands"},
    {"config", -2, 0, 0, SPEC_LOCAL, run_config, "server", "Read settings"},
    {"function", -2, 0, 0, SPEC_LOCAL, run_function, "scripting", "Confirm that there are none"},
    {0},
};

const struct spec *resp_find_spec(struct bytes name)
{
    for (const struct spec *spec = resp_specs; spec->name; spec++)
        if (word_is(name, spec->name))
            return spec;
    return NULL;
}
