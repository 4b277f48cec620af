/* rankctl's options. They may stand anywhere on the command line. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum option_id {
    /* Those that every command takes. */
    OPTION_SERVER,
    OPTION_STALE,
    OPTION_DATA,
    OPTION_JSON,
    OPTION_TOKEN_FILE,
    OPTION_TLS,
    OPTION_TLS_CA,
    OPTION_TIMEOUT,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_GLOBAL_COUNT,

    OPTION_FORMAT = OPTION_GLOBAL_COUNT,
    OPTION_LENGTH,
    OPTION_MATCH,
    OPTION_CHROM,
    OPTION_COLUMN,
    OPTION_THOUSANDS,
    OPTION_DECIMAL_COMMA,
    OPTION_NO_GZIP,
    OPTION_SPLIT,
    OPTION_DRY_RUN,
    OPTION_WINDOWS,
    OPTION_GZIP,
    OPTION_REPLACE,
    OPTION_LAYOUT,
    OPTION_DELTA,
    OPTION_DEPTH,
    OPTION_EXPECT,
    OPTION_AT,
    OPTION_ZEROS,
    OPTION_AS_SET,
    OPTION_RANGE,
    OPTION_FOLLOW,
    OPTION_CHANGED,
    OPTION_FROM,
    OPTION_TO,
    OPTION_SKIP,
    OPTION_LIMIT,
    OPTION_PREFIX,
    OPTION_LONG,
    OPTION_CONNECTIONS,
    OPTION_PIPELINE,
    OPTION_BATCH,
    OPTION_SECONDS,
    OPTION_COUNT,
};

#define TAKES(option) (UINT64_C(1) << OPTION_##option)

struct option_spec {
    const char *name;
    const char *value; /* What to call it in the help; NULL for a flag. */
    const char *help;
};

extern const struct option_spec option_specs[OPTION_COUNT];

struct arguments {
    const char *options[OPTION_COUNT]; /* NULL if not given, and "" for a flag that is. */
    char **words;                      /* All that is not an option, in order. */
    size_t word_count;
};

/* These print why they fail, which is always wrong usage. The first reorders argv. */
bool arguments_parse(int argc, char **argv, struct arguments *arguments);

/* Each leaves *value alone if the option is not given. */
bool arguments_integer(const struct arguments *arguments, enum option_id id, uint64_t min,
                       uint64_t max, uint64_t *value);
bool arguments_real(const struct arguments *arguments, enum option_id id, double max,
                    double *value);

/* Decimal digits alone, within 64 bits. */
bool parse_integer(const char *text, uint64_t *value);

#endif
