/* A backup of several shards is a directory of *parts*, each of which is a shard's store. Its
 * shards.json says which slots count from which part, since a part may have copies of others. */
#ifndef CLI_MANIFEST_H
#define CLI_MANIFEST_H

#include <stdbool.h>
#include <stdint.h>

#include "rankd/rankd.h"

#define MANIFEST_FILE "shards.json"

/* Parts count from 1. Starts as {0}, where no slot has one. */
struct manifest {
    uint32_t part_count;
    uint32_t parts[RANKD_SLOTS]; /* The part that counts for each slot. */
};

struct backup_path {
    char text[4200];
};

/* Of a part's directory, and of a file in any. */
struct backup_path manifest_part_path(const char *directory, uint32_t part);
struct backup_path manifest_file_path(const char *directory, const char *file);

/* These say why they fail. */
bool manifest_write(const struct manifest *manifest, const char *directory);
bool manifest_read(struct manifest *manifest, const char *directory);

#endif
