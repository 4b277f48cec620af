/* rankctl: the table of commands, their help, and the checks that all share. */
#include <errno.h>
#include <string.h>

#include "client/cli/call.h"

#define ANY SIZE_MAX
#define TAKES_TEXT (TAKES(COLUMN) | TAKES(THOUSANDS) | TAKES(DECIMAL_COMMA))
#define TAKES_FILE                                                                                 \
    (TAKES_TEXT | TAKES(FORMAT) | TAKES(LENGTH) | TAKES(MATCH) | TAKES(CHROM) | TAKES(NO_GZIP) |   \
     TAKES(DRY_RUN))

struct command {
    const char *name, *usage;
    enum outcome (*run)(struct call *call);
    int variant;
    uint32_t options;
    size_t words_min, words_max;
    const char *summary, *example;
};

static const struct command commands[] = {
    {"build", "NAME FILE|-", command_upload, false,
     TAKES_FILE | TAKES(SPLIT) | TAKES(REPLACE) | TAKES(LAYOUT) | TAKES(DELTA) | TAKES(DEPTH) |
         TAKES(EXPECT),
     2, 2, "Make a vector from a file", "build lines app.log --format bytes --match '\\n'"},
    {"append", "NAME FILE|-", command_upload, true, TAKES_FILE | TAKES(AT), 2, 2,
     "Add a file's bits at the end",
     "append lines more.log --format bytes --match '\\n' --at 4096"},
    {"rank", "NAME [U...]", command_query, RANKD_RANK, TAKES_TEXT | TAKES(ZEROS), 1, ANY,
     "Count the ones before each position", "rank lines 1000"},
    {"select", "NAME [K...]", command_query, RANKD_SELECT, TAKES_TEXT | TAKES(ZEROS), 1, ANY,
     "Find the one that has K ones before it", "select lines 0 41"},
    {"get", "NAME [P...]", command_query, RANKD_GET, TAKES_TEXT, 1, ANY, "Read bits",
     "get users 7 8"},
    {"count", "NAME FROM TO", command_query, RANKD_COUNT, TAKES_TEXT | TAKES(WINDOWS), 1, ANY,
     "Count the ones in [FROM, TO)", "count users 100 200"},
    {"next", "NAME [P...]", command_query, RANKD_NEXT, TAKES_TEXT, 1, ANY,
     "Find the nearest one at or after each position", "next users 8"},
    {"prev", "NAME [P...]", command_query, RANKD_PREV, TAKES_TEXT, 1, ANY,
     "Find the nearest one at or before each position", "prev users 8"},
    {"set", "NAME [P...]", command_change, true, TAKES_TEXT, 1, ANY,
     "Set bits, growing the vector if need be", "set users 7 12"},
    {"clear", "NAME [P...]", command_change, false, TAKES_TEXT, 1, ANY, "Clear bits",
     "clear users 12"},
    {"combine", "and|or|xor|andnot DEST SOURCE...", command_combine, 0, 0, 3, ANY,
     "Make or replace DEST from other vectors", "combine and both monday tuesday"},
    {"export", "NAME FILE|-", command_export, 0, TAKES(FORMAT) | TAKES(CHROM) | TAKES(GZIP), 2, 2,
     "Write a vector to a file", "export users - --format positions"},
    {"stat", "NAME", command_stat, 0, 0, 1, 1, "Show a vector's size and encodings", "stat lines"},
    {"list", "[PREFIX]", command_list, 0, 0, 0, 1, "List the names", "list 2026-"},
    {"rename", "OLD NEW", command_rename, 0, TAKES(REPLACE), 2, 2, "Give a vector another name",
     "rename users members"},
    {"delete", "NAME", command_delete, 0, 0, 1, 1, "Delete a vector", "delete members"},
    {"ping", "", command_ping, 0, 0, 0, 0, "Check that the server answers", "ping"},
    {"info", "", command_info, 0, 0, 0, 0, "Show the server's version, load and size", "info"},
    {"verify", "[NAME]", command_verify, 0, 0, 0, 1, "Check every record of one vector, or of all",
     "verify"},
    {"backup", "DIR", command_backup, 0, 0, 1, 1, "Copy the store into a directory on this machine",
     "backup ./copy"},
    {"bench", "NAME", command_bench, 0,
     TAKES(CONNECTIONS) | TAKES(PIPELINE) | TAKES(BATCH) | TAKES(SECONDS), 1, 1,
     "Measure ranks a second and their latency", "bench lines --batch 4096 --seconds 2"},
    {0},
};

static void print_options(uint32_t options)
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
    puts("Usage: rankctl [OPTION...] COMMAND ...\n\nThe client of rankd. Positions count from "
         "0.\n\nCommands:");
    for (const struct command *command = commands; command->name; command++)
        printf("  %s %s\n      %s:  rankctl %s\n", command->name, command->usage, command->summary,
               command->example);
    puts("\nOptions of all commands:");
    print_options((UINT32_C(1) << OPTION_GLOBAL_COUNT) - 1);
    puts("\nWith no values on its command line, a command reads them from standard input.\n"
         "Exit status: 0 done, 1 refused or failed, 2 wrong usage, 3 server not reached.\n"
         "rankctl COMMAND --help shows the command's own options.");
}

static void print_command_help(const struct command *command)
{
    printf("Usage: rankctl %s %s%s\n\n%s.\n", command->name, command->usage,
           command->options ? " [OPTION...]" : "", command->summary);
    if (command->run == command_query || command->run == command_change)
        puts("With no values on the command line, they come from standard input.");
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
    if (!name && helps)
        print_help();
    else if (!name)
        complain("usage: rankctl [OPTION...] COMMAND ...; rankctl --help lists the commands");
    if (!name)
        return helps ? OUTCOME_DONE : OUTCOME_USAGE;
    const struct command *command = find_command(name);
    if (command && helps) {
        print_command_help(command);
        return OUTCOME_DONE;
    }
    if (!command || !check_usage(command, arguments))
        return OUTCOME_USAGE;
    call->variant = command->variant;
    call->json = arguments->options[OPTION_JSON] != NULL;
    return command->run(call);
}

int main(int argc, char **argv)
{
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
    return (int)outcome;
}
