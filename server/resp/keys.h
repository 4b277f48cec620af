/* From the keys of a database to the names of the store. */
#ifndef SERVER_RESP_KEYS_H
#define SERVER_RESP_KEYS_H

#include "server/resp/call.h"

/* These yield false with an error as the call's reply. The name lasts as long as the call and the
 * key. Whether it is valid UTF-8 is left to the store. */
bool key_to_name(struct call *call, unsigned database, struct bytes key, struct bytes *name);

/* Reads the number of a database. */
bool call_database(struct call *call, struct bytes word, unsigned *database);

/* Replaces all keys among the call's words with their names. */
bool keys_to_names(struct call *call, struct bytes *words);

/* One past the last of those. */
size_t keys_end(const struct spec *spec, size_t word_count);

#endif
