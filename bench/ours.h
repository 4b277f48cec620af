/* rankd's store as the benchmark uses it: the daemon's own write and read paths, without TCP.
 * Any failure ends the program with a message. */
#ifndef BENCH_OURS_H
#define BENCH_OURS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct ours;

struct ours *ours_open(const char *directory);
void ours_close(struct ours *ours);

/* Stores a vector under a number, and returns once it is on disk. Depth 0 is the default. */
void ours_build(struct ours *ours, size_t vector, const uint64_t *words, uint64_t bits, bool fast,
                uint32_t depth);

/* Encodes the same blocks as a default build of many bits does, and stores nothing. */
void ours_encode(struct ours *ours, const uint64_t *words, uint64_t bits);

uint64_t ours_stored_bytes(struct ours *ours, size_t vector);

/* Finds the vector, as each request does. The queries below then go to it. */
void ours_choose(struct ours *ours, size_t vector);

/* Checks the values and replaces them with their answers. */
void ours_query(struct ours *ours, bool select, uint64_t *values, size_t count);

/* The part of LMDB's map from the chosen vector's first block to its last. */
const uint8_t *ours_map(struct ours *ours, size_t *size_bytes);

#ifdef __cplusplus
}
#endif

#endif
