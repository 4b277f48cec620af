#include "server/cluster/log/keys.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#define ENTRIES "log/entry/"
#define PIECES "piece/"
#define NUMBER "%016" PRIx64 /* Of one width, so that keys sort as their numbers do. */
#define NUMBER_BYTES 16

void keys_init(struct keys *keys, const char *cluster, const char *shard)
{
    snprintf(keys->cluster, sizeof keys->cluster, "rankd/%s/", cluster);
    snprintf(keys->shard, sizeof keys->shard, "%sshard/%s/", keys->cluster, shard);
}

__attribute__((format(printf, 2, 3))) static struct etcd_key key_under(const char *prefix,
                                                                       const char *format, ...)
{
    struct etcd_key key;
    size_t size = strlen(prefix);
    va_list arguments;
    va_start(arguments, format);
    memcpy(key.text, prefix, size + 1);
    vsnprintf(key.text + size, sizeof key.text - size, format, arguments);
    va_end(arguments);
    return key;
}

struct etcd_key key_of_map(const struct keys *keys)
{
    return key_under(keys->cluster, "map");
}

struct etcd_key key_of_mover(const struct keys *keys)
{
    return key_under(keys->cluster, "mover");
}

struct etcd_key key_of_epoch(const struct keys *keys)
{
    return key_under(keys->shard, "epoch");
}

struct etcd_key key_of_head(const struct keys *keys)
{
    return key_under(keys->shard, "log/head");
}

static struct etcd_key numbered(const struct keys *keys, const char *kind, struct entry_id id,
                                size_t last_number)
{
    return key_under(keys->shard, "%s" NUMBER "/" NUMBER "/" NUMBER, kind, id.run, id.serial,
                     (uint64_t)last_number);
}

struct etcd_key key_of_entry(const struct keys *keys, struct entry_id id, size_t size)
{
    return numbered(keys, ENTRIES, id, size);
}

struct etcd_key key_of_piece(const struct keys *keys, struct entry_id id, size_t piece)
{
    return numbered(keys, PIECES, id, piece);
}

struct etcd_key key_of_writer(const struct keys *keys, const char *address)
{
    return key_under(keys->shard, "writer/%s", address);
}

struct etcd_key key_of_member(const struct keys *keys, const char *address)
{
    return key_under(keys->shard, "member/%s", address);
}

struct etcd_key key_of_nothing(const struct keys *keys)
{
    return key_under(keys->shard, "nothing");
}

struct etcd_key key_prefix_of_log(const struct keys *keys)
{
    return key_under(keys->shard, "log/");
}

struct etcd_key key_prefix_of_entries(const struct keys *keys)
{
    return key_under(keys->shard, ENTRIES);
}

/* The text must be just so many numbers, with slashes between them. */
static bool read_numbers(struct bytes text, uint64_t *numbers, size_t count)
{
    static const char digits[] = "0123456789abcdef";
    if (text.size != count * (NUMBER_BYTES + 1) - 1)
        return false;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *start = text.data + i * (NUMBER_BYTES + 1);
        if (i > 0 && start[-1] != '/')
            return false;
        numbers[i] = 0;
        for (const uint8_t *at = start; at < start + NUMBER_BYTES; at++) {
            const char *digit = *at ? strchr(digits, *at) : NULL;
            if (!digit)
                return false;
            numbers[i] = numbers[i] << 4 | (uint64_t)(digit - digits);
        }
    }
    return true;
}

bool key_read_entry(const struct keys *keys, struct bytes key, struct entry_id *id, size_t *size)
{
    struct etcd_key prefix = key_prefix_of_entries(keys);
    size_t skipped = strlen(prefix.text);
    uint64_t numbers[3];
    if (!bytes_start_with(key, bytes_of_text(prefix.text)) ||
        !read_numbers((struct bytes){key.data + skipped, key.size - skipped}, numbers, 3))
        return false;
    *id = (struct entry_id){numbers[0], numbers[1]};
    *size = numbers[2];
    return true;
}

static void delete_serials(const struct keys *keys, struct etcd_txn *txn, const char *kind,
                           uint64_t run, uint64_t first, uint64_t end)
{
    etcd_delete_range(txn, numbered(keys, kind, (struct entry_id){run, first}, 0),
                      numbered(keys, kind, (struct entry_id){run, end}, 0));
}

void keys_delete_through(const struct keys *keys, struct etcd_txn *txn, struct entry_id last)
{
    delete_serials(keys, txn, ENTRIES, last.run, 0, last.serial + 1);
    delete_serials(keys, txn, PIECES, last.run, 0, last.serial + 1);
}

void keys_delete_pieces_after(const struct keys *keys, struct etcd_txn *txn, struct entry_id last)
{
    delete_serials(keys, txn, PIECES, last.run, last.serial + 1, UINT64_MAX);
}

void keys_delete_shard(const struct keys *keys, struct etcd_txn *txn)
{
    struct etcd_key prefix = key_under(keys->shard, "%s", "");
    etcd_delete_range(txn, prefix, etcd_key_after(prefix));
}

struct value_text value_of_epoch(uint64_t epoch)
{
    struct value_text value;
    snprintf(value.text, sizeof value.text, NUMBER, epoch);
    return value;
}

struct value_text value_of_writer(struct entry_id last)
{
    struct value_text value;
    snprintf(value.text, sizeof value.text, NUMBER "/" NUMBER, last.run, last.serial);
    return value;
}

uint64_t value_read_epoch(struct bytes value)
{
    uint64_t epoch;
    return read_numbers(value, &epoch, 1) ? epoch : 0;
}

struct entry_id value_read_writer(struct bytes value)
{
    uint64_t numbers[2];
    return read_numbers(value, numbers, 2) ? (struct entry_id){numbers[0], numbers[1]}
                                           : (struct entry_id){0};
}
