#include "client/formats/format.h"

#include <string.h>
#include <strings.h>

const struct format *const formats[] = {
    &format_bits,  &format_positions, &format_raw_lsb,   &format_raw_msb,
    &format_bytes, &format_bed,       &format_npy,       &format_sdsl,
    &format_sdsl3, &format_roaring,   &format_roaring64, &format_fasta,
    NULL,
};

const struct format *format_named(const char *name)
{
    const struct format *const *format = formats;
    while (*format && strcmp((*format)->name, name) != 0)
        format++;
    return *format;
}

static bool ends_with(const char *text, size_t size, const char *suffix)
{
    size_t length = strlen(suffix);
    return size >= length && strncasecmp(text + size - length, suffix, length) == 0;
}

bool file_name_ends_with(const char *file_name, const char *suffix)
{
    return file_name && ends_with(file_name, strlen(file_name), suffix);
}

static bool has_extension(const char *file_name, const char *extension)
{
    static const char *const packings[] = {"", ".gz", ".bgz", ".xz", ".zst", ".bz2", ".zip"};
    for (size_t i = 0; i < sizeof packings / sizeof *packings; i++)
        if (file_name_ends_with(file_name, packings[i]) &&
            ends_with(file_name, strlen(file_name) - strlen(packings[i]), extension))
            return true;
    return false;
}

bool file_name_is_like_bed(const char *file_name)
{
    static const char *const extensions[] = {".narrowPeak", ".broadPeak", ".gappedPeak",
                                             ".bedGraph",   ".bdg",       ".bg",
                                             ".bed3",       ".bed6",      ".bed12"};
    for (size_t i = 0; i < sizeof extensions / sizeof *extensions; i++)
        if (has_extension(file_name, extensions[i]))
            return true;
    return false;
}

const struct format *format_of_extension(const char *file_name)
{
    const struct format *const *format = formats;
    while (*format && !((*format)->extension && has_extension(file_name, (*format)->extension)))
        format++;
    return *format;
}
