// rankd as a subject: through its public library, and as it was in release 1.
#ifndef BENCH_OURS_HPP
#define BENCH_OURS_HPP

#include <dlfcn.h>

#include <filesystem>

#include "bench/subject.hpp"
#include "rankd/store.h"

inline void require(rankd_status status)
{
    if (status != RANKD_OK)
        throw std::runtime_error(rankd_store_error());
}

// Depth 0 is the default. The vectors are named by their numbers.
struct Ours : Subject {
    Ours(const std::string &directory, bool fast, uint32_t depth) : directory(directory)
    {
        options.layout = fast ? RANKD_FAST : RANKD_SUCCINCT;
        options.depth = depth;
        require(rankd_store_open(directory.c_str(), RANKD_CREATE, nullptr, &store));
    }
    ~Ours() override
    {
        for (rankd_vector *vector : vectors)
            rankd_vector_close(vector);
        rankd_store_close(store);
        std::error_code ignored;
        std::filesystem::remove_all(directory, ignored);
    }
    void add(const sdsl::bit_vector &bits) override
    {
        rankd_store_upload *upload = nullptr;
        const rankd_stat *stat = nullptr;
        const char *added = names.emplace_back(std::to_string(names.size())).c_str();
        options.expect = bits.size();
        require(rankd_store_upload_begin_build(store, added, &options, &upload));
        rankd_store_upload_bits(upload, bits.data(), bits.size());
        require(rankd_store_upload_commit(upload, nullptr));
        require(rankd_store_stat(store, added, &stat));
        bytes += stat->stored_bytes;
    }
    void get_ready() override
    {
        for (const std::string &each : names)
            require(rankd_vector_open(store, each.c_str(), &vectors.emplace_back()));
    }
    void run(Work work, size_t number, std::vector<uint64_t> &values) override
    {
        const rankd_vector *vector = vectors[number];
        auto one = [vector](uint64_t position) { return rankd_vector_rank(vector, position); };
        if (work == Work::dependent_rank)
            run_loop(work, values, one, one);
        else
            require(rankd_vector_query(vector,
                                       work == Work::batched_rank ? RANKD_RANK : RANKD_SELECT,
                                       values.data(), values.size(), values.data()));
    }
    std::string directory;
    rankd_build_options options = RANKD_BUILD_OPTIONS_INIT;
    rankd_store *store = nullptr;
    std::vector<std::string> names;
    std::vector<rankd_vector *> vectors;
};

// Release 1 had no library, so this goes through its own benchmark's calls into its store. The
// variable BENCH_RELEASE_1 names a shared object that has them.
struct Release1 : Subject {
    Release1(const std::string &directory, uint32_t depth) : directory(directory), depth(depth)
    {
        const char *path = std::getenv("BENCH_RELEASE_1");
        library = path != nullptr ? dlopen(path, RTLD_NOW) : nullptr;
        if (library == nullptr)
            throw std::runtime_error("BENCH_RELEASE_1 names no library");
        store = find<void *(const char *)>("ours_open")(directory.c_str());
        choose = find<void(void *, size_t)>("ours_choose");
        query = find<void(void *, bool, uint64_t *, size_t)>("ours_query");
    }
    ~Release1() override
    {
        find<void(void *)>("ours_close")(store);
        std::error_code ignored;
        std::filesystem::remove_all(directory, ignored);
    }
    template <class Function> Function *find(const char *symbol) const
    {
        return reinterpret_cast<Function *>(dlsym(library, symbol));
    }
    void add(const sdsl::bit_vector &bits) override
    {
        find<void(void *, size_t, const uint64_t *, uint64_t, bool, uint32_t)>("ours_build")(
            store, count, bits.data(), bits.size(), false, depth);
        bytes += find<uint64_t(void *, size_t)>("ours_stored_bytes")(store, count++);
    }
    void run(Work work, size_t vector, std::vector<uint64_t> &values) override
    {
        choose(store, vector);
        auto one = [this](uint64_t value) {
            query(store, false, &value, 1);
            return value;
        };
        if (work == Work::dependent_rank)
            run_loop(work, values, one, one);
        else
            query(store, work == Work::batched_select, values.data(), values.size());
    }
    std::string directory;
    uint32_t depth;
    size_t count = 0;
    void *library, *store;
    void (*choose)(void *store, size_t vector);
    void (*query)(void *store, bool select, uint64_t *values, size_t count);
};

#endif
