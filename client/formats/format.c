#include "client/formats/format.h"

#include <string.h>
#include <strings.h>

const struct format *const formats[] = {
    &format_bits,  &format_positions, &format_raw_lsb,   &format_raw_msb,
    &format_bytes, &format_bed,       &format_npy,       &format_sdsl,
    &format_sdsl3, &format_roaring,   &format_roaring64, NULL,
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

bool format_names_gzip(const char *file_name)
{
    return ends_with(file_name, strlen(file_name), ".gz");
}

const struct format *format_of_extension(const char *file_name)
{
    if (!file_name)
        return NULL;
    size_t size = strlen(file_name) - (format_names_gzip(file_name) ? strlen(".gz") : 0);
    const struct format *const *format = formats;
    while (*format && !((*format)->extension && ends_with(file_name, size, (*format)->extension)))
        format++;
    return *format;
}
