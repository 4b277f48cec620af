#include "client/formats/io/libarchive.h"

#include <dlfcn.h>
#include <stddef.h>
#include <string.h>

#define LIBRARY_NAME "libarchive.so.13"

bool libarchive_load(struct libarchive *library, struct problem *problem)
{
#define SYMBOL(name) {"archive_" #name, offsetof(struct libarchive, name)},
    static const struct {
        const char *name;
        size_t offset;
    } symbols[] = {LIBARCHIVE_FUNCTIONS(SYMBOL)};
    void *handle = dlopen(LIBRARY_NAME, RTLD_NOW);
    for (size_t i = 0; i < sizeof symbols / sizeof *symbols; i++) {
        void *function = handle ? dlsym(handle, symbols[i].name) : NULL;
        if (!function)
            return PROBLEM(problem, "unpacking it needs libarchive: %s", dlerror());
        memcpy((char *)library + symbols[i].offset, (const void *)&function, sizeof function);
    }
    return true;
}
