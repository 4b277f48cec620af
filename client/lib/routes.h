/* A client of a cluster with several shards. Any node would forward its requests, so all this only
 * makes them quicker.
 *
 * Once a reply has said that there is a shorter way, the client fetches the map. It then keeps a
 * *line* to each shard that it uses, beside the *home* line that it was connected with. A line's
 * addresses are the shard's and then home's, so a shard that cannot be reached directly still is.
 */
#ifndef CLIENT_LIB_ROUTES_H
#define CLIENT_LIB_ROUTES_H

#include "client/lib/client.h"

/* Before a request is queued: makes the line that suits it the client's connection, if no reply is
 * due. */
void routes_choose(rankd_client *client, const Rankd__Request *request);

/* Goes back to the home line, and closes the others. */
void routes_forget(rankd_client *client);

/* Whether a map from a server can be used. */
bool routes_map_is_sound(const Rankd__Map *map);

#endif
