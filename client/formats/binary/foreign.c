#include "client/formats/binary/foreign.h"

#include <string.h>

#include "client/formats/binary/roaring.h"

#define MAGIC(text) text, sizeof(text) - 1
#define ARROW_EXPORT(read)                                                                         \
    "; convert it with: python3 -c 'import pyarrow.ipc as i; i." read                              \
    "(\"FILE\").read_pandas().to_csv(\"out.csv\", index=False)'"
#define PORTABLE                                                                                   \
    "; write it in the portable form, with roaring_bitmap_portable_serialize in C or "             \
    "serialize in Java"

enum {
    TAR_MAGIC_OFFSET = 257,
    WRAPPER_BYTES_MAX = 24,
    FROZEN_COOKIE = 13766,
};

const char *foreign_advice(struct input *input)
{
    static const struct {
        const char *magic;
        size_t size;
        const char *advice;
    } kinds[] = {
        {MAGIC("PAR1\x15"),
         "a Parquet file; convert it with: duckdb -csv -c \"select * from read_parquet('FILE')\""},
        {MAGIC("ARROW1\0"), "an Arrow or Feather file" ARROW_EXPORT("open_file")},
        {MAGIC("SQLite format 3\0"),
         "an SQLite database; convert it with: sqlite3 -csv -header FILE 'select * from TABLE'"},
        {MAGIC("BAM\1"), "a BAM file; convert it with: bedtools bamtobed -i FILE"},
        {MAGIC("CRAM\3"),
         "a CRAM file; convert it with: samtools view -b FILE | bedtools bamtobed"},
        {MAGIC("BCF\2"), "a BCF file; convert it with: "
                         "bcftools query -f '%CHROM\\t%POS0\\t%END\\n' FILE"},
        {MAGIC("\x26\xfc\x8f\x88"), "a bigWig file; convert it with: bigWigToBedGraph FILE OUT"},
        {MAGIC("\xeb\xf2\x89\x87"), "a bigBed file; convert it with: bigBedToBed FILE OUT"},
        {MAGIC("\xd0\xcf\x11\xe0\xa1\xb1"),
         "an xls workbook; convert it with: soffice --headless --convert-to csv FILE"},
        {MAGIC("PK\5\6"), "an empty zip archive"},
        {MAGIC("\xd1\xd3\x39\x64"),
         "a deletion vector without its frame; convert it with: tail -c +5 FILE"},
        {MAGIC("PFA1"), "an Iceberg Puffin file; have Iceberg list the deleted positions"},
        {MAGIC("\x3c\x30\0\0"), "a Roaring bitmap in Pilosa's form" PORTABLE},
        {MAGIC("\xd0\xd3\x39\x64"), "a Roaring bitmap in Delta Lake's native form" PORTABLE},
    };
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (input_starts_with(input, kinds[i].magic, kinds[i].size))
            return kinds[i].advice;
    return NULL;
}

static const char *roaring_advice(const struct input *input, size_t size)
{
    const uint8_t *bytes = input->at;
    for (size_t at = 1; at < WRAPPER_BYTES_MAX && at + 8 <= size; at++)
        if (roaring_is_cookie(bytes + at))
            return "a Roaring bitmap behind another program's header, as from ClickHouse, Doris or "
                   "roaring_bitmap_serialize" PORTABLE;
    uint64_t whole = input->ended ? size : input->size;
    if (size >= 9 && bytes[0] == 1 && whole == 5 + 4 * little_endian(bytes + 1, 4))
        return "a Roaring bitmap from roaring_bitmap_serialize" PORTABLE;
    if (input->ended && size >= 4 && little_endian(bytes + size - 4, 2) % 0x8000 == FROZEN_COOKIE)
        return "a Roaring bitmap in the frozen form" PORTABLE;
    return NULL;
}

const char *foreign_binary_advice(struct input *input)
{
    size_t size = input_peek(input, INPUT_BYTES);
    if (size >= TAR_MAGIC_OFFSET + 5 && memcmp(input->at + TAR_MAGIC_OFFSET, "ustar", 5) == 0)
        return "a tar archive; pipe one file through tar -xOf FILE NAME";
    if (input->below && input_starts_with(input, "\x1f\x8b\x08", 3))
        return "compressed twice; unpack it once first";
    if (size >= 16 && memcmp(input->at, "\xff\xff\xff\xff", 4) == 0 &&
        little_endian(input->at + 4, 4) % 8 == 0 && little_endian(input->at + 8, 4) == 16)
        return "an Arrow stream" ARROW_EXPORT("open_stream");
    return roaring_advice(input, size);
}
