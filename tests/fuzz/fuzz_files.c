/* Every file reader, and detection. The first three bytes choose the format and the options. */
#include "client/formats/import.h"
#include "rankd/rankd.h"
#include "tests/fuzz/fuzz.h"

#define FORMAT_COUNT 12

struct counter {
    struct sink sink;
    uint64_t length;
    uint64_t ended_length; /* With --split, of the vectors before the one at hand. */
};

static bool take_run(struct sink *sink, bool bit, uint64_t count)
{
    (void)bit;
    struct counter *counter = (struct counter *)sink;
    assert(count <= RANKD_LENGTH_MAX - counter->length);
    counter->length += count;
    return true;
}

static bool take_bits(struct sink *sink, const uint8_t *bytes, uint64_t count)
{
    static volatile uint8_t last;
    last ^= bytes[(count - 1) / 8];
    return take_run(sink, false, count);
}

static bool take_positions(struct sink *sink, const uint64_t *positions, size_t count)
{
    struct counter *counter = (struct counter *)sink;
    for (size_t i = 0; i < count; i++) {
        assert(positions[i] >= counter->length);
        take_run(sink, false, positions[i] + 1 - counter->length);
    }
    return true;
}

static bool end_vector(struct sink *sink)
{
    struct counter *counter = (struct counter *)sink;
    assert(sink->chrom[0] && counter->length - counter->ended_length == sink->expect);
    counter->ended_length = counter->length;
    return true;
}

/* Hands the bytes over a few at a time, as a pipe may. */
struct dribble {
    struct input input;
    struct feed feed;
    size_t step;
};

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct dribble *dribble = (struct dribble *)input;
    size_t size = dribble->feed.size < dribble->step ? dribble->feed.size : dribble->step;
    size = size < room ? size : room;
    memcpy(bytes, dribble->feed.data, size);
    dribble->feed = (struct feed){dribble->feed.data + size, dribble->feed.size - size};
    return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const columns[] = {NULL, "1", "2", "pos"};
    static const char *const sets[] = {"\\n", "a-z\\x00-\\x1f", "\\", "-\\x"};
    struct feed feed = {data, size};
    const struct format *format = formats[feed_take(&feed, 1) % (FORMAT_COUNT + 1)];
    uint64_t flags = feed_take(&feed, 2);
    bool has_chroms = format == &format_bed || format == &format_fasta;
    struct read_options options = {
        .column = !format || format == &format_bits || format == &format_positions
                      ? columns[flags & 3]
                      : NULL,
        .match = format == &format_bytes || format == &format_fasta ? sets[flags & 3] : NULL,
        .chrom = has_chroms && flags & 1 ? "chr1" : NULL,
        .split = has_chroms && (flags & 7) == 2,
        .has_length = flags >> 2 & 1,
        .length = flags >> 8,
        .style = {"\0\0\0\0,. -"[flags >> 3 & 7], flags >> 6 & 1}};

    /* From memory of the exact size, where the sanitizer sees an overrun, and then in pieces. */
    uint64_t lengths[2];
    for (size_t way = 0; way < 2; way++) {
        struct problem problem = {0};
        struct counter counter = {{.bits = take_bits,
                                   .run = take_run,
                                   .positions = take_positions,
                                   .end_vector = end_vector},
                                  0,
                                  0};
        struct input whole = input_from_memory(feed.data, feed.size, &problem);
        struct input *input = way ? input_new(sizeof(struct dribble), NULL, &problem) : &whole;
        if (way) {
            input->fill = fill;
            ((struct dribble *)input)->feed = feed;
            ((struct dribble *)input)->step = 1 + (flags >> 8) % 7;
        }
        bool read = import_file(input, format, &options, &counter.sink, &(struct account){0});
        assert(read == problem_is_unset(&problem));
        assert(!read || !options.has_length || counter.length == options.length);
        lengths[way] = read ? counter.length : UINT64_MAX;
    }
    assert(lengths[0] == lengths[1]);
    return 0;
}
