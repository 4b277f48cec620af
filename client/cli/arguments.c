#include "client/cli/arguments.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client/cli/suggestion.h"
#include "client/cli/terminal.h"

const struct option_spec option_specs[OPTION_COUNT] = {
    [OPTION_SERVER] = {"server", "HOST:PORT",
                       "or unix:PATH, or A,B,C; default: $RANKD_SERVER, or 127.0.0.1:7265"},
    [OPTION_STALE] = {"stale", NULL, "in a cluster, read what the node has, even without a quorum"},
    [OPTION_DATA] = {"data", "DIR", "work on the store in DIR, with no server"},
    [OPTION_JSON] = {"json", NULL, "print the result as JSON"},
    [OPTION_TOKEN_FILE] = {"token-file", "FILE",
                           "default: $RANKD_TOKEN, or the file $RANKD_TOKEN_FILE"},
    [OPTION_TLS] = {"tls", NULL, "use TLS and trust the system's authorities ($RANKD_TLS=1)"},
    [OPTION_TLS_CA] = {"tls-ca", "FILE",
                       "use TLS and trust only these certificates ($RANKD_TLS_CA)"},
    [OPTION_TIMEOUT] = {"timeout", "SECONDS", "for each reply; default 30, or 600 for long work"},
    [OPTION_HELP] = {"help", NULL, "show help, for one command if it is named"},
    [OPTION_VERSION] = {"version", NULL, "show the version"},
    [OPTION_FORMAT] = {"format", "F", "the file's format; see below"},
    [OPTION_LENGTH] = {"length", "BITS", "cut raw input to this length, or pad a list of ones"},
    [OPTION_MATCH] =
        {"match", "SET",
         "the bytes or letters that give a one, such as '\\n', GC or a-z; or a pattern of keys"},
    [OPTION_CHROM] = {"chrom", "NAME", "for bed and fasta: the chromosome"},
    [OPTION_COLUMN] = {"column", "NAME|N",
                       "a table's column, by header or number from 1, or a JSON key"},
    [OPTION_THOUSANDS] = {"thousands", "MARK", "what groups digits: , or . or ' ' or none"},
    [OPTION_DECIMAL_COMMA] = {"decimal-comma", NULL, "read 42,0 as one number"},
    [OPTION_NO_GZIP] = {"no-gzip", NULL,
                        "take the bytes as they are, even if they look compressed"},
    [OPTION_SPLIT] = {"split", NULL, "for bed and fasta: build NAME+CHROM for each chromosome"},
    [OPTION_DRY_RUN] = {"dry-run", NULL, "say how the file is read, and store nothing"},
    [OPTION_WINDOWS] = {"windows", "FILE",
                        "count in each interval of a BED file, in the vector NAME+CHROM"},
    [OPTION_GZIP] = {"gzip", NULL, "compress; a name that ends in .gz does so too"},
    [OPTION_REPLACE] = {"replace", NULL, "replace a vector that has the name"},
    [OPTION_LAYOUT] = {"layout", "succinct|fast",
                       "the least space (default), or the most queries a second"},
    [OPTION_DELTA] = {"delta", "D", "blocks have about n^D bits; default 0.75"},
    [OPTION_DEPTH] = {"depth", "T", "use rank trees of depth 1 to 8, whatever the data"},
    [OPTION_EXPECT] = {"expect", "BITS", "the n for a vector that will grow"},
    [OPTION_AT] = {"at", "LENGTH", "append only if the vector has this length"},
    [OPTION_ZEROS] = {"zeros", NULL, "count zeros, not ones"},
    [OPTION_AS_SET] = {"as-set", NULL, "a missing vector is empty, and all go on with zeros"},
    [OPTION_RANGE] = {"range", NULL, "take FROM TO in place of positions: all bits in [FROM, TO)"},
    [OPTION_FOLLOW] = {"follow", NULL, "commit standard input as it arrives"},
    [OPTION_CHANGED] = {"changed", NULL, "print the positions whose bits did change"},
    [OPTION_FROM] = {"from", "A", "start at this position"},
    [OPTION_TO] = {"to", "B", "stop before this position"},
    [OPTION_SKIP] = {"skip", "K", "pass over the first K ones"},
    [OPTION_LIMIT] = {"limit", "N", "stop after N ones"},
    [OPTION_PREFIX] = {"prefix", "P", "all vectors whose names start with P"},
    [OPTION_LONG] = {"long", NULL, "with length, ones, stored bytes and expiry"},
    [OPTION_CONNECTIONS] = {"connections", "C", "default 50"},
    [OPTION_PIPELINE] = {"pipeline", "P", "requests under way on each connection; default 1"},
    [OPTION_BATCH] = {"batch", "B", "ranks in each request; default 1"},
    [OPTION_SECONDS] = {"seconds", "S", "default 5"},
};

static enum option_id find_option(const char *word)
{
    char name[TYPED_BYTES_MAX + 1];
    const char *start = word + strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    if (strcmp(word, "-h") == 0)
        return OPTION_HELP;
    struct suggestion suggestion = {.typed = name};
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        if (start == word + 2 && strcmp(name, option_specs[id].name) == 0)
            return id;
        suggestion_offer(&suggestion, option_specs[id].name);
    }
    if (suggestion.best)
        complain("unknown option %s; did you mean --%s?", word, suggestion.best);
    else
        complain("unknown option %s; see rankctl --help, or put -- before a name that starts with "
                 "a dash",
                 word);
    return OPTION_COUNT;
}

bool arguments_parse(int argc, char **argv, struct arguments *arguments)
{
    *arguments = (struct arguments){.words = argv + 1};
    bool options_ended = false;
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        /* "-" is standard input, and "-5" deserves a better answer than "unknown option". */
        if (options_ended || word[0] != '-' || word[1] == '\0' ||
            (word[1] >= '0' && word[1] <= '9')) {
            arguments->words[arguments->word_count++] = argv[i];
            continue;
        }
        options_ended = strcmp(word, "--") == 0;
        if (options_ended)
            continue;
        enum option_id id = find_option(word);
        if (id == OPTION_COUNT)
            return false;
        const struct option_spec *spec = &option_specs[id];
        const char *joined = strchr(word, '=');
        bool lacks_value = spec->value && !joined && i + 1 == argc;
        bool is_flag_with_value = !spec->value && joined;
        if (lacks_value || is_flag_with_value) {
            complain("--%s takes %s", spec->name, spec->value ? spec->value : "no value");
            return false;
        }
        arguments->options[id] = "";
        if (spec->value)
            arguments->options[id] = joined ? joined + 1 : argv[++i];
    }
    return true;
}

bool parse_integer(const char *text, uint64_t *value)
{
    char *end;
    errno = 0;
    *value = strtoull(text, &end, 10);
    return text[0] >= '0' && text[0] <= '9' && *end == '\0' && errno == 0;
}

bool arguments_integer(const struct arguments *arguments, enum option_id id, uint64_t min,
                       uint64_t max, uint64_t *value)
{
    const char *text = arguments->options[id];
    if (!text || (parse_integer(text, value) && *value >= min && *value <= max))
        return true;
    complain("--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
             option_specs[id].name, min, max, text);
    return false;
}

bool arguments_real(const struct arguments *arguments, enum option_id id, double max, double *value)
{
    const char *text = arguments->options[id];
    char *end;
    if (!text)
        return true;
    *value = strtod(text, &end);
    if (*end == '\0' && *value > 0 && *value <= max)
        return true;
    complain("--%s takes a number above 0 and at most %g, not \"%s\"", option_specs[id].name, max,
             text);
    return false;
}
