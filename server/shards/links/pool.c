#include "server/shards/links/pool.h"

#include <stdio.h>
#include <stdlib.h>

#include "client/lib/forward.h"
#include "server/shards/links/crew.h"
#include "storage/base/thread.h"

#define FIRST_PROBE_WAIT_NS (2 * SECOND_NS)
#define LATER_PROBE_WAIT_NS (200 * MILLISECOND_NS)
#define IDLE_LINKS_MAX 16

/* What is known of one shard. All need the lock. */
struct contact {
    struct contact *next;
    struct shards *shards;
    char name[SHARD_NAME_BYTES];
    struct {
        struct link *idle;
        size_t idle_count;
        char first[MEMBER_ADDRESS_BYTES]; /* The node to try first. */
    } lanes[LANES];

    bool is_doubted;
    struct fault failure;   /* Of the last probe, unless that has passed. */
    uint64_t wait_until_ns; /* For the probe under way. */
    struct map *probed;     /* The map of that, or NULL. */
};

static void copy_address(char address[MEMBER_ADDRESS_BYTES], const char *addresses, size_t place)
{
    size_t count = 1;
    for (const char *at = addresses; *at; at++)
        count += *at == ',';
    for (place %= count; place > 0; place--)
        addresses = strchr(addresses, ',') + 1;
    snprintf(address, MEMBER_ADDRESS_BYTES, "%.*s", (int)strcspn(addresses, ","), addresses);
}

/* NULL without memory. */
static struct contact *find_contact(struct shards *shards, const struct map *map, size_t place)
{
    const struct shard *shard = &map->shards[place];
    const struct node *node = shards->node;
    struct contact *contact = shards->contacts;
    while (contact && strcmp(contact->name, shard->name) != 0)
        contact = contact->next;
    if (contact || !(contact = calloc(1, sizeof *contact)))
        return contact;
    contact->shards = shards;
    contact->next = shards->contacts;
    memcpy(contact->name, shard->name, sizeof contact->name);
    copy_address(contact->lanes[LANE_READS].first, shard->addresses, node->address_hash);
    for (enum lane lane = 0; lane < LANES && place == map->self; lane++)
        memcpy(contact->lanes[lane].first, node->address, sizeof node->address);
    return shards->contacts = contact;
}

static void close_idle(struct contact *contact, enum lane lane)
{
    for (struct link *link; (link = contact->lanes[lane].idle) != NULL;) {
        contact->lanes[lane].idle = link->next;
        link_close(link);
    }
    contact->lanes[lane].idle_count = 0;
}

/* A link that has had to move tells that the idle ones would too. */
static void note_node(struct contact *contact, enum lane lane, const struct link *link)
{
    const char *address = forward_address(link->client);
    if (strcmp(address, contact->lanes[lane].first) == 0)
        return;
    close_idle(contact, lane);
    snprintf(contact->lanes[lane].first, MEMBER_ADDRESS_BYTES, "%s", address);
}

static void probe(void *argument)
{
    struct contact *contact = argument;
    struct shards *shards = contact->shards;
    struct link *link;
    struct fault fault = {0};
    pthread_mutex_lock(&shards->lock);
    struct map *map = contact->probed;
    pthread_mutex_unlock(&shards->lock);
    link_open(shards->node, &map->shards[map_find(map, bytes_of_text(contact->name))], "", &link,
              &fault);
    pthread_mutex_lock(&shards->lock);
    for (enum lane lane = 0; link && lane < LANES; lane++)
        note_node(contact, lane, link);
    contact->is_doubted = !link;
    contact->failure = fault;
    contact->probed = NULL;
    pthread_cond_broadcast(&shards->changed);
    pthread_mutex_unlock(&shards->lock);
    link_close(link);
    map_release(map);
}

static bool await_probe(struct contact *contact, const struct map *map, struct fault *fault)
{
    struct shards *shards = contact->shards;
    bool was_down = contact->failure.kind != FAULT_NONE;
    if (!contact->probed) {
        int code = crew_start_thread(shards, probe, contact);
        if (code != 0)
            return fault_errno(fault, "start a thread", code);
        contact->probed = map_hold((struct map *)map);
        contact->wait_until_ns =
            clock_now_ns() + (was_down ? LATER_PROBE_WAIT_NS : FIRST_PROBE_WAIT_NS);
    }
    while (contact->probed && clock_now_ns() < contact->wait_until_ns)
        thread_wait_until(&shards->changed, &shards->lock, contact->wait_until_ns);
    if (!contact->is_doubted)
        return true;
    *fault = contact->failure;
    if (fault->kind == FAULT_NONE)
        fault_set(fault, FAULT_UNAVAILABLE, "the shard \"%s\" is down: no node answers",
                  contact->name);
    return false;
}

static void doubt(struct contact *contact)
{
    contact->is_doubted = true;
    for (enum lane lane = 0; lane < LANES; lane++)
        close_idle(contact, lane);
}

static struct link *take_idle(struct contact *contact, enum lane lane, const struct shard *shard)
{
    struct link *link = contact->lanes[lane].idle;
    if (!link || strcmp(link->addresses, shard->addresses) != 0) {
        close_idle(contact, lane);
        return NULL;
    }
    contact->lanes[lane].idle = link->next;
    contact->lanes[lane].idle_count--;
    return link;
}

bool link_take(struct shards *shards, const struct map *map, size_t shard, enum lane lane,
               struct link **link, struct fault *fault)
{
    char first[MEMBER_ADDRESS_BYTES];
    *link = NULL;
    pthread_mutex_lock(&shards->lock);
    struct contact *contact = find_contact(shards, map, shard);
    bool is_up =
        contact ? !contact->is_doubted || await_probe(contact, map, fault) : fault_no_memory(fault);
    if (is_up) {
        *link = take_idle(contact, lane, &map->shards[shard]);
        memcpy(first, contact->lanes[lane].first, sizeof first);
    }
    pthread_mutex_unlock(&shards->lock);
    if (!is_up || *link)
        return is_up;
    if (link_open(shards->node, &map->shards[shard], first, link, fault)) {
        (*link)->contact = contact;
        (*link)->lane = lane;
        return true;
    }
    pthread_mutex_lock(&shards->lock);
    doubt(contact);
    contact->failure = *fault;
    pthread_mutex_unlock(&shards->lock);
    return false;
}

void link_give_back(struct link **place)
{
    struct link *link = *place;
    *place = NULL;
    if (!link)
        return;
    struct contact *contact = link->contact;
    bool is_kept = !link->is_spoilt && link->unanswered == 0 && !link_has_transfer(link);
    link->errand = NULL;
    pthread_mutex_lock(&contact->shards->lock);
    if (link->is_lost)
        doubt(contact);
    if (is_kept)
        note_node(contact, link->lane, link);
    is_kept = is_kept && contact->lanes[link->lane].idle_count < IDLE_LINKS_MAX;
    if (is_kept) {
        link->next = contact->lanes[link->lane].idle;
        contact->lanes[link->lane].idle = link;
        contact->lanes[link->lane].idle_count++;
    }
    pthread_mutex_unlock(&contact->shards->lock);
    if (!is_kept)
        link_close(link);
}

void link_pool_free(struct shards *shards)
{
    while (shards->contacts) {
        struct contact *contact = shards->contacts;
        shards->contacts = contact->next;
        doubt(contact);
        free(contact);
    }
}
