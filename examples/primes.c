/* Stores a sieve of the primes below 100 million, and asks it two questions.
 *
 *     cc primes.c $(pkg-config --cflags --libs rankd) -o primes && ./primes [HOST:PORT]
 */
#include <inttypes.h>
#include <rankd/rankd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LIMIT 100000000

static rankd_status store_primes(rankd_client *client)
{
    static uint8_t sieve[LIMIT / 8];
    memset(sieve, 0xff, sizeof sieve);
    sieve[0] = 0xfc; /* 0 and 1 are not prime. */
    for (size_t n = 2; n * n < LIMIT; n++) {
        bool is_prime = (sieve[n / 8] >> (n % 8)) & 1;
        for (size_t multiple = n * n; is_prime && multiple < LIMIT; multiple += n)
            sieve[multiple / 8] &= (uint8_t) ~(1U << multiple % 8);
    }

    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.replace = true;
    rankd_status status = rankd_upload_begin_build(client, "primes", &options);
    status = status ? status : rankd_upload_bits(client, sieve, LIMIT);
    return status ? status : rankd_upload_commit(client, NULL);
}

int main(int argc, char **argv)
{
    rankd_client *client = rankd_client_new();
    if (!client)
        return 1;
    uint64_t below = 0;
    uint64_t millionth = 0;
    rankd_status status = rankd_client_set_token(client, getenv("RANKD_TOKEN"));
    status = status ? status : rankd_client_connect(client, argc > 1 ? argv[1] : NULL);
    status = status ? status : store_primes(client);
    status = status ? status : rankd_client_rank(client, "primes", LIMIT, &below);
    status = status ? status : rankd_client_select(client, "primes", 999999, &millionth);
    if (status == RANKD_OK)
        printf("%" PRIu64 " primes are below %d, and the millionth is %" PRIu64 "\n", below, LIMIT,
               millionth);
    else
        fprintf(stderr, "primes: %s\n", rankd_client_error(client));
    rankd_client_free(client);
    return status != RANKD_OK;
}
