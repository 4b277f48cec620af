/* rankctl: the table of commands, their help, and the checks that all share. */
#include <errno.h>
#include <malloc.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/suggestion.h"

#define ANY SIZE_MAX
#define TAKES_TEXT (TAKES(COLUMN) | TAKES(THOUSANDS) | TAKES(DECIMAL_COMMA))
#define TAKES_VALUES (TAKES_TEXT | TAKES(AS_SET))
#define TAKES_BITS (TAKES_VALUES | TAKES(RANGE) | TAKES(FOLLOW) | TAKES(CHANGED))
#define TAKES_FROM_TO (TAKES(AS_SET) | TAKES(FROM) | TAKES(TO))
#define TAKES_FILE                                                                                 \
    (TAKES_TEXT | TAKES(FORMAT) | TAKES(LENGTH) | TAKES(MATCH) | TAKES(CHROM) | TAKES(NO_GZIP) |   \
     TAKES(DRY_RUN))

struct command {
    const char *name, *usage;
    enum outcome (*run)(struct call *call);
    int variant; /* This and the next go into the call. */
    rankd_access access;
    uint64_t options;            /* A TAKES for each, beyond those of all commands. */
    size_t words_min, words_max; /* After its name. */
    const char *summary, *example;
};

static const struct command commands[] = {
    {"build", "NAME FILE|-", command_upload, false, RANKD_CREATE,
     TAKES_FILE | TAKES(SPLIT) | TAKES(REPLACE) | TAKES(LAYOUT) | TAKES(DELTA) | TAKES(DEPTH) |
         TAKES(EXPECT),
     2, 2, "Make a vector from a file", "build lines app.log --format bytes --match '\\n'"},
    {"append", "NAME FILE|-", command_upload, true, RANKD_WRITE, TAKES_FILE | TAKES(AT), 2, 2,
     "Add a file's bits at the end",
     "append lines more.log --format bytes --match '\\n' --at 4096"},
    {"rank", "NAME [U...]", command_query, RANKD_RANK, RANKD_READ, TAKES_VALUES | TAKES(ZEROS), 1,
     ANY, "Count the ones before each position", "rank lines 1000"},
    {"select", "NAME [K...]", command_query, RANKD_SELECT, RANKD_READ, TAKES_VALUES | TAKES(ZEROS),
     1, ANY, "Find the one that has K ones before it", "select lines 0 41"},
    {"get", "NAME [P...]", command_query, RANKD_GET, RANKD_READ, TAKES_VALUES, 1, ANY, "Read bits",
     "get users 7 8"},
    {"count", "NAME FROM TO", command_query, RANKD_COUNT, RANKD_READ, TAKES_VALUES | TAKES(WINDOWS),
     1, ANY, "Count the ones in [FROM, TO)", "count users 100 200"},
    {"next", "NAME [P...]", command_query, RANKD_NEXT, RANKD_READ, TAKES_VALUES, 1, ANY,
     "Find the nearest one at or after each position", "next users 8"},
    {"prev", "NAME [P...]", command_query, RANKD_PREV, RANKD_READ, TAKES_VALUES, 1, ANY,
     "Find the nearest one at or before each position", "prev users 8"},
    {"ones", "[EXPR...]", command_ones, 0, RANKD_READ, TAKES_FROM_TO, 0, ANY,
     "Count the ones of each expression", "ones 'monday & ~bots' 'monday | tuesday'"},
    {"positions", "EXPR", command_positions, 0, RANKD_READ,
     TAKES_FROM_TO | TAKES(SKIP) | TAKES(LIMIT), 1, 1, "List the ones of an expression",
     "positions 'monday & tuesday' --limit 10"},
    {"set", "NAME [P...]", command_bits, RANKD_SET, RANKD_WRITE, TAKES_BITS, 1, ANY,
     "Set bits, growing the vector if need be", "set users 7 12 --as-set"},
    {"clear", "NAME [P...]", command_bits, RANKD_CLEAR, RANKD_WRITE, TAKES_BITS, 1, ANY,
     "Clear bits", "clear users 12"},
    {"flip", "NAME [P...]", command_bits, RANKD_FLIP, RANKD_WRITE, TAKES_BITS, 1, ANY,
     "Flip bits, growing the vector if need be", "flip users --range 0 100"},
    {"change", "set|clear|flip NAME P|FROM..TO... ...", command_change, 0, RANKD_WRITE,
     TAKES(AS_SET) | TAKES(CHANGED), 2, ANY, "Make several changes, all or none",
     "change set day 7 set week 7 clear idle 7"},
    {"derive", "DEST EXPR", command_derive, 0, RANKD_WRITE, TAKES(AS_SET), 2, 2,
     "Make or replace DEST from an expression", "derive both 'monday & tuesday'"},
    {"combine", "and|or|xor|andnot DEST SOURCE...", command_combine, 0, RANKD_WRITE, TAKES(AS_SET),
     3, ANY, "Make or replace DEST from other vectors", "combine and both monday tuesday"},
    {"import-redis", "URL", command_import_redis, 0, RANKD_CREATE, TAKES(MATCH) | TAKES(REPLACE), 1,
     1, "Copy the bitmaps of a running Redis",
     "import-redis redis://127.0.0.1:6379/0 --match 'active:*'"},
    {"export", "NAME FILE|-", command_export, 0, RANKD_READ,
     TAKES_FROM_TO | TAKES(FORMAT) | TAKES(CHROM) | TAKES(GZIP), 2, 2, "Write a vector to a file",
     "export users - --format positions"},
    {"stat", "NAME", command_stat, 0, RANKD_READ, 0, 1, 1, "Show a vector's size and encodings",
     "stat lines"},
    {"list", "[PREFIX]", command_list, 0, RANKD_READ, TAKES(LONG), 0, 1, "List the names",
     "list 2026-"},
    {"rename", "OLD NEW", command_rename, 0, RANKD_WRITE, TAKES(REPLACE), 2, 2,
     "Give a vector another name", "rename users members"},
    {"delete", "NAME...", command_delete, 0, RANKD_WRITE, TAKES(PREFIX) | TAKES(AS_SET), 0, ANY,
     "Delete vectors", "delete members"},
    {"expire", "NAME SECONDS|never", command_expire, 0, RANKD_WRITE, 0, 2, 2,
     "Have a vector deleted after a time", "expire monday 86400"},
    {"ping", "", command_ping, 0, RANKD_READ, 0, 0, 0, "Check that the server answers", "ping"},
    {"info", "", command_info, 0, RANKD_READ, 0, 0, 0, "Show the server's version, load and size",
     "info"},
    {"verify", "[NAME]", command_verify, 0, RANKD_READ, 0, 0, 1,
     "Check every record of one vector, or of all", "verify"},
    {"backup", "DIR", command_backup, 0, RANKD_READ, 0, 1, 1,
     "Copy the store into a directory on this machine", "backup ./copy"},
    {"restore", "DIR", command_restore, 0, RANKD_CREATE, TAKES(REPLACE), 1, 1,
     "Copy all vectors of a backup into the server", "restore ./copy"},
    {"compact", "", command_compact, 0, RANKD_WRITE, 0, 0, 0,
     "Fold recent changes in, and shrink the data file", "compact"},
    {"cluster", "status|verify|rebalance|drain SHARD|forget NODE", command_cluster, 0, RANKD_READ,
     0, 1, 2, "Look after a cluster's replicas and shards", "cluster status"},
    {"bench", "NAME", command_bench, 0, RANKD_READ,
     TAKES(CONNECTIONS) | TAKES(PIPELINE) | TAKES(BATCH) | TAKES(SECONDS), 1, 1,
     "Measure ranks a second and their latency", "bench lines --batch 4096 --seconds 2"},
    {0},
};

static void print_options(uint64_t options)
{
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const struct option_spec *spec = &option_specs[id];
        if (options >> id & 1) {
            int width = printf("  --%s %s", spec->name, spec->value ? spec->value : "");
            printf("%*s%s\n", 26 - width, "", spec->help);
        }
    }
}

static void print_help(void)
{
    puts("Usage: rankctl [OPTION...] COMMAND ...\n\nThe client of rankd, which with --data needs "
         "no daemon. Positions count from 0.\n\nCommands:");
    for (const struct command *command = commands; command->name; command++)
        printf("  %s %s\n      %s:  rankctl %s\n", command->name, command->usage, command->summary,
               command->example);
    puts("\nOptions of all commands:");
    print_options((UINT64_C(1) << OPTION_GLOBAL_COUNT) - 1);
    puts("\nWith no values on its command line, a command reads them from standard input.\n"
         "Exit status: 0 done, 1 refused or failed, 2 wrong usage, 3 no server that serves.\n"
         "rankctl COMMAND --help shows the command's own options.");
}

static void print_command_help(const struct command *command)
{
    printf("Usage: rankctl %s %s%s\n\n%s.\n", command->name, command->usage,
           command->options ? " [OPTION...]" : "", command->summary);
    if (command->run == command_query || command->run == command_bits)
        puts("With no values on the command line, they come from standard input.");
    if (command->run == command_ones)
        puts("With no expression on the command line, they come from standard input, one a line.");
    if (command->run == command_cluster)
        puts("  status       each member's state and lag, shard by shard\n"
             "  verify       whether all replicas have the same vectors at one entry of the log\n"
             "  rebalance    gives each shard an equal share of the names, and waits for that\n"
             "  drain SHARD  moves all of a shard's names to the others, and waits for that\n"
             "  forget NODE  takes out a member that is down for good");
    if (strstr(command->usage, "EXPR"))
        puts("An expression combines names with ~, &, ^ and |, which bind in that order, and "
             "brackets.\n"
             "A name with other than letters, digits and _ . : / - { } goes in double quotes.");
    if (command->options)
        puts("\nOptions:");
    print_options(command->options);
    if (command->options & TAKES(FORMAT))
        puts("\nFormats:\n"
             "  bits       the digits 0 and 1 as text\n"
             "  positions  where the ones are: a list, a table's column, JSON or an npy array\n"
             "  raw-lsb    eight bits a byte, the lowest first (Arrow)\n"
             "  raw-msb    eight bits a byte, the highest first (Redis, numpy.packbits)\n"
             "  bytes      one bit for each byte of any file, with --match; only for reading\n"
             "  bed        half-open intervals on one chromosome\n"
             "  fasta      one bit for each letter of a sequence, with --match; only for reading\n"
             "  npy        a numpy array of bools, or of integers 0 and 1\n"
             "  sdsl       a bit_vector of sdsl-lite; sdsl3 writes version 3\n"
             "  roaring    the portable form, or Java's or Delta Lake's; roaring64 always writes "
             "64-bit");
    printf("\nExample:\n  rankctl %s\n", command->example);
}

static const struct command *find_command(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(name, command->name) == 0)
            return command;
        suggestion_offer(&suggestion, command->name);
    }
    if (suggestion.best)
        complain("unknown command \"%s\"; did you mean \"%s\"?", name, suggestion.best);
    else
        complain("unknown command \"%s\"; see rankctl --help", name);
    return NULL;
}

static bool check_usage(const struct command *command, const struct arguments *arguments)
{
    for (enum option_id id = OPTION_GLOBAL_COUNT; id < OPTION_COUNT; id++) {
        if (arguments->options[id] && !(command->options >> id & 1)) {
            complain("%s does not take --%s; see rankctl %s --help", command->name,
                     option_specs[id].name, command->name);
            return false;
        }
    }
    if (arguments->word_count >= command->words_min && arguments->word_count <= command->words_max)
        return true;
    complain("usage: rankctl %s %s", command->name, command->usage);
    return false;
}

static const char *take_word(struct arguments *arguments)
{
    if (arguments->word_count == 0)
        return NULL;
    arguments->word_count--;
    return *arguments->words++;
}

static enum outcome run(struct call *call)
{
    struct arguments *arguments = &call->arguments;
    const char *name = take_word(arguments);
    bool helps = arguments->options[OPTION_HELP] != NULL;
    if (name && strcmp(name, "help") == 0) {
        helps = true;
        name = take_word(arguments);
    }
    if (arguments->options[OPTION_VERSION]) {
        printf("rankctl %s\n", rankd_version());
        return OUTCOME_DONE;
    }
    if (!name && helps) {
        print_help();
        return OUTCOME_DONE;
    }
    if (!name) {
        complain("usage: rankctl [OPTION...] COMMAND ...; rankctl --help lists the commands");
        return OUTCOME_USAGE;
    }
    const struct command *command = find_command(name);
    if (command && helps) {
        print_command_help(command);
        return OUTCOME_DONE;
    }
    if (!command || !check_usage(command, arguments))
        return OUTCOME_USAGE;
    call->variant = command->variant;
    call->access = command->access;
    call->json = arguments->options[OPTION_JSON] != NULL;
    return command->run(call);
}

int main(int argc, char **argv)
{
    /* With --data, a build takes and frees megabytes at each commit. */
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 24 << 20);

    struct call call = {0};
    if (!terminal_prepare())
        return OUTCOME_FAILED;
    enum outcome outcome =
        arguments_parse(argc, argv, &call.arguments) ? run(&call) : OUTCOME_USAGE;
    progress_clear();
    if (fflush(stdout) != 0 || ferror(stdout)) {
        complain("cannot write to standard output: %s", strerror(errno));
        outcome = OUTCOME_FAILED;
    }
    rankd_client_free(call.client);
    rankd_store_close(call.store);
    return (int)outcome;
}
