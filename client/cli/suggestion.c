#include "client/cli/suggestion.h"

#include <stdbool.h>
#include <string.h>

/* Edit distance, in which swapping two neighbours is one edit. */
static size_t distance(const char *a, const char *b)
{
    size_t cost[TYPED_BYTES_MAX + 1][TYPED_BYTES_MAX + 1];
    size_t a_size = strnlen(a, TYPED_BYTES_MAX);
    size_t b_size = strnlen(b, TYPED_BYTES_MAX);
    size_t best = 0;
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            best = i && j ? cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]) : i + j;
            if (i && cost[i - 1][j] < best)
                best = cost[i - 1][j] + 1;
            if (j && cost[i][j - 1] < best)
                best = cost[i][j - 1] + 1;
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] &&
                cost[i - 2][j - 2] < best)
                best = cost[i - 2][j - 2] + 1;
            cost[i][j] = best;
        }
    }
    return best;
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    size_t size = strlen(suggestion->typed);
    bool is_abbreviation = size >= 3 && strncmp(name, suggestion->typed, size) == 0;
    size_t edits = is_abbreviation ? 1 : distance(suggestion->typed, name);
    if (edits <= 2 && edits < size && (!suggestion->best || edits < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = edits;
    }
}
