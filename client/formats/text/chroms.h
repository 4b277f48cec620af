/* A set of chromosomes, by name and in the order in which they came. */
#ifndef FORMATS_TEXT_CHROMS_H
#define FORMATS_TEXT_CHROMS_H

#include <stdint.h>

#include "client/formats/io/problem.h"

#define CHROM_BYTES_MAX 255

struct chrom {
    const char *name;
    size_t index;
    uint64_t length;
};

/* Starts as {0}. */
struct chroms {
    void *tree;
    struct chrom **all;
    size_t count;
};

/* NULL if it is not there. */
struct chrom *chroms_find(const struct chroms *chroms, const char *name);

/* Finds it, or adds it with the length 0. NULL with the problem set. */
struct chrom *chroms_add(struct chroms *chroms, const char *name, struct problem *problem);

void chroms_free(struct chroms *chroms);

/* Copies a name from a file. Fails if it is empty, too long, or has a control character. */
bool chrom_copy_name(char name[CHROM_BYTES_MAX + 1], const char *text, size_t size, uint64_t line,
                     struct problem *problem);

/* Says that the file has two where one is wanted, and returns false. */
bool chrom_refuse_second(const char *first, const char *second, uint64_t line,
                         struct problem *problem);

#endif
