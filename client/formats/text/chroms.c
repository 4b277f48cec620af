#include "client/formats/text/chroms.h"

#include <ctype.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare(const void *a, const void *b)
{
    return strcmp(((const struct chrom *)a)->name, ((const struct chrom *)b)->name);
}

struct chrom *chroms_find(const struct chroms *chroms, const char *name)
{
    struct chrom **found = tfind(&(struct chrom){.name = name}, &chroms->tree, compare);
    return found ? *found : NULL;
}

static bool make_room(struct chroms *chroms)
{
    bool is_zero_or_power_of_two = (chroms->count & (chroms->count - 1)) == 0;
    if (!is_zero_or_power_of_two)
        return true; /* The room doubles at each of those. */
    struct chrom **all = realloc(chroms->all, (2 * chroms->count + 1) * sizeof(struct chrom *));
    chroms->all = all ? all : chroms->all;
    return all != NULL;
}

struct chrom *chroms_add(struct chroms *chroms, const char *name, struct problem *problem)
{
    struct chrom *chrom = chroms_find(chroms, name);
    if (chrom)
        return chrom;
    size_t size = strlen(name) + 1;
    chrom = make_room(chroms) ? malloc(sizeof *chrom + size) : NULL;
    if (chrom)
        *chrom = (struct chrom){memcpy(chrom + 1, name, size), chroms->count, 0};
    if (!chrom || !tsearch(chrom, &chroms->tree, compare)) {
        free(chrom);
        problem_set(problem, "out of memory");
        return NULL;
    }
    return chroms->all[chroms->count++] = chrom;
}

void chroms_free(struct chroms *chroms)
{
    tdestroy(chroms->tree, free);
    free(chroms->all);
}

bool chrom_copy_name(char name[CHROM_BYTES_MAX + 1], const char *text, size_t size, uint64_t line,
                     struct problem *problem)
{
    bool sound = size > 0 && size <= CHROM_BYTES_MAX;
    for (size_t i = 0; sound && i < size; i++)
        sound = !iscntrl((uint8_t)text[i]);
    if (!sound)
        return PROBLEM(problem, "line %" PRIu64 ": \"%s\" cannot name a chromosome", line,
                       excerpt_of(text, size).text);
    memcpy(name, text, size);
    name[size] = '\0';
    return true;
}

bool chrom_refuse_second(const char *first, const char *second, uint64_t line,
                         struct problem *problem)
{
    return PROBLEM(problem,
                   "line %" PRIu64 ": both %s and %s are in the file; choose one with --chrom, "
                   "or build a vector for each with --split",
                   line, excerpt_of(first, strlen(first)).text,
                   excerpt_of(second, strlen(second)).text);
}
