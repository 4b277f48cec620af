/* A delete of many vectors in several shards. It is one write to each, and not one to all. */
#ifndef SERVER_SHARDS_SPANNING_REMOVAL_H
#define SERVER_SHARDS_SPANNING_REMOVAL_H

#include "server/shards/links/ask.h"

/* Fails with FAULT_MOVED only before it has deleted anything. */
bool removal_run(struct errand *errand, const struct command *command, struct answer *answer,
                 struct fault *fault);

/* Copies those of a page's names that a delete would take, and returns how many. */
size_t removal_names_of(const struct result *page, struct bytes names[LISTING_PAGE_MAX]);

#endif
