/* Counts DNA patterns with an FM-index that lives in a rankd store, with no daemon.
 *
 *     cc -O2 fm_index.c $(pkg-config --cflags --libs rankd_store libdivsufsort zlib) -o fm_index
 *     ./fm_index build DIR FASTA        indexes a file, which may be gzipped
 *     ./fm_index count DIR PATTERN...   prints how often each occurs
 *     ./fm_index check DIR FASTA        compares the index with a plain search
 *
 * Debian's smalt-examples has a human X chromosome: /usr/share/doc/smalt/test/data/hs37chrX*.fa.gz.
 *
 * Sort all suffixes of the text, and call each a *row*. The index has a vector for each base, with
 * a one for every row whose suffix comes right after that base in the text. The rows that start
 * with a pattern are adjacent, and two ranks lead from them to those of the pattern with one more
 * base in front (Ferragina and Manzini, "Opportunistic Data Structures with Applications"). */
#include <ctype.h>
#include <divsufsort.h>
#include <inttypes.h>
#include <rankd/store.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#define BASE_COUNT 4
#define OTHER '#' /* Stands for any other letter, and ends a sequence. It sorts first. */
#define CHECKS 64

static const char bases[] = "ACGT";
static const char *const names[BASE_COUNT] = {"fm/A", "fm/C", "fm/G", "fm/T"};

struct text {
    char *letters; /* With a zero byte after them. */
    size_t length;
};

struct index {
    rankd_vector *vectors[BASE_COUNT];
    uint64_t first_row[BASE_COUNT]; /* That starts with each base. */
    uint64_t rows;
};

static _Noreturn void fail(const char *what, const char *why)
{
    fprintf(stderr, "fm_index: %s: %s\n", what, why);
    exit(1);
}

static void require(rankd_status status)
{
    if (status != RANKD_OK)
        fail(rankd_status_name(status), rankd_store_error());
}

static void *allocated(void *memory)
{
    if (!memory)
        fail("cannot go on", "out of memory");
    return memory;
}

static struct text read_fasta(const char *path)
{
    gzFile file = gzopen(path, "rb");
    if (!file || gzungetc(gzgetc(file), file) != '>')
        fail(path, "cannot be read, or does not start with a >NAME line");
    size_t room = 1 << 16;
    struct text text = {allocated(malloc(room)), 0};
    bool in_header = false;
    for (int letter; (letter = gzgetc(file)) >= 0;) {
        if (in_header || isspace(letter)) {
            in_header = in_header && letter != '\n';
            continue;
        }
        in_header = letter == '>';
        letter = toupper(letter);
        text.letters[text.length++] = (char)(memchr(bases, letter, BASE_COUNT) ? letter : OTHER);
        if (text.length == room)
            text.letters = allocated(realloc(text.letters, room *= 2));
    }
    if (!gzeof(file) || gzclose(file) != Z_OK || text.length >= INT32_MAX)
        fail(path, "is damaged, or has over 2^31 letters");
    text.letters[text.length] = '\0';
    return text;
}

static void build(rankd_store *store, struct text text)
{
    size_t rows = text.length + 1; /* The first is the empty suffix. */
    saidx_t *starts = allocated(malloc(rows * sizeof *starts));
    starts[0] = (saidx_t)text.length;
    if (divsufsort((const sauchar_t *)text.letters, starts + 1, (saidx_t)text.length) != 0)
        fail("cannot sort", "out of memory");

    size_t size = rows / 8 + 1;
    uint8_t *bits = allocated(calloc(BASE_COUNT, size));
    for (size_t row = 0; row < rows; row++) {
        const char *base = starts[row] > 0 ? strchr(bases, text.letters[starts[row] - 1]) : NULL;
        if (base)
            bits[(size_t)(base - bases) * size + row / 8] |= (uint8_t)(1U << row % 8);
    }

    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    options.layout = RANKD_FAST;
    options.expect = rows;
    options.replace = true;
    for (size_t base = 0; base < BASE_COUNT; base++) {
        rankd_store_upload *upload;
        require(rankd_store_upload_begin_build(store, names[base], &options, &upload));
        require(rankd_store_upload_bits(upload, bits + base * size, rows));
        require(rankd_store_upload_commit(upload, NULL));
    }
    free(bits);
    free(starts);
}

static struct index open_index(rankd_store *store)
{
    struct index index;
    for (size_t base = 0; base < BASE_COUNT; base++)
        require(rankd_vector_open(store, names[base], &index.vectors[base]));
    uint64_t row = index.rows = rankd_vector_summary(index.vectors[0]).length;
    for (size_t base = BASE_COUNT; base-- > 0;) {
        rankd_summary summary = rankd_vector_summary(index.vectors[base]);
        if (summary.length != index.rows || summary.ones > row)
            fail(names[base], "does not fit the others; build the index again");
        index.first_row[base] = row -= summary.ones;
    }
    return index;
}

static uint64_t count(const struct index *index, const char *pattern)
{
    uint64_t from = 0;
    uint64_t to = index->rows;
    for (size_t i = strlen(pattern); i-- > 0;) {
        const char *letter = strchr(bases, toupper((unsigned char)pattern[i]));
        if (!letter)
            fail(pattern, "has a letter other than A, C, G and T");
        size_t base = (size_t)(letter - bases);
        from = index->first_row[base] + rankd_vector_rank(index->vectors[base], from);
        to = index->first_row[base] + rankd_vector_rank(index->vectors[base], to);
    }
    return to - from;
}

static uint64_t count_plainly(struct text text, const char *pattern)
{
    uint64_t found = 0;
    for (const char *at = text.letters; (at = strstr(at, pattern)); at++)
        found++;
    return found;
}

/* The patterns are pieces of the text, spread over it, with an A for any other letter. */
static void check(const struct index *index, struct text text)
{
    uint64_t total = 0;
    for (size_t i = 0; i < CHECKS; i++) {
        char pattern[CHECKS];
        snprintf(pattern, 5 + i / 2, "%s", text.letters + text.length / CHECKS * i);
        for (char *other; (other = strchr(pattern, OTHER));)
            *other = 'A';
        uint64_t found = count(index, pattern);
        if (found != count_plainly(text, pattern))
            fail(pattern, "the index and the plain search differ");
        total += found;
    }
    printf("%d patterns occur %" PRIu64 " times, as a plain search finds too\n", CHECKS, total);
}

int main(int argc, char **argv)
{
    bool builds = argc == 4 && strcmp(argv[1], "build") == 0;
    bool checks = argc == 4 && strcmp(argv[1], "check") == 0;
    bool counts = argc >= 4 && strcmp(argv[1], "count") == 0;
    if (!builds && !checks && !counts)
        fail("usage", "fm_index build|check DIR FASTA, or fm_index count DIR PATTERN...");

    struct text text = builds || checks ? read_fasta(argv[3]) : (struct text){0};
    rankd_store *store;
    require(rankd_store_open(argv[2], builds ? RANKD_CREATE : RANKD_READ, NULL, &store));
    if (builds)
        build(store, text);
    struct index index = open_index(store);
    if (checks)
        check(&index, text);
    for (int i = 3; counts && i < argc; i++)
        printf("%s\t%" PRIu64 "\n", argv[i], count(&index, argv[i]));

    for (size_t base = 0; base < BASE_COUNT; base++)
        rankd_vector_close(index.vectors[base]);
    rankd_store_close(store);
    free(text.letters);
    return 0;
}
