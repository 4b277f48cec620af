// The structures under test, behind one interface. Each holds all vectors of an input.
#ifndef BENCH_SUBJECTS_HPP
#define BENCH_SUBJECTS_HPP

#include <roaring/roaring.h>
#include <sdsl/bit_vectors.hpp>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "bench/ours.h"

enum class Work {
    batched_rank,
    batched_select,
    dependent_rank
};

// Values become answers. In dependent work, each position has its lowest bit flipped by the answer
// before it, so that no query can start before the last has ended.
template <class Rank, class Select>
void run_loop(Work work, std::vector<uint64_t> &values, Rank rank, Select select)
{
    uint64_t last = 0;
    if (work == Work::batched_rank)
        for (uint64_t &value : values)
            value = rank(value);
    else if (work == Work::batched_select)
        for (uint64_t &value : values)
            value = select(value);
    else
        for (uint64_t &value : values)
            last = value = rank(value ^ (last & 1));
}

struct Subject {
    virtual ~Subject() = default;
    virtual void add(const sdsl::bit_vector &bits) = 0;
    virtual void run(Work work, size_t vector, std::vector<uint64_t> &values) = 0;
    virtual bool does(Work /*work*/) const
    {
        return true;
    }
    std::string name;
    uint64_t bytes = 0;
    bool checked = true;
    size_t slowness = 1; // Divides the number of queries.
};

struct Ours : Subject {
    Ours(const std::string &directory, bool fast, uint32_t depth)
        : directory(directory), store(ours_open(directory.c_str())), fast(fast), depth(depth)
    {
    }
    ~Ours() override
    {
        ours_close(store);
        std::error_code ignored;
        std::filesystem::remove_all(directory, ignored);
    }
    void add(const sdsl::bit_vector &bits) override
    {
        ours_build(store, count, bits.data(), bits.size(), fast, depth);
        bytes += ours_stored_bytes(store, count++);
    }
    void run(Work work, size_t vector, std::vector<uint64_t> &values) override
    {
        ours_choose(store, vector);
        auto one = [this](uint64_t value) {
            ours_query(store, false, &value, 1);
            return value;
        };
        if (work == Work::dependent_rank)
            run_loop(work, values, one, one);
        else
            ours_query(store, work == Work::batched_select, values.data(), values.size());
    }
    std::string directory;
    ours *store;
    bool fast;
    uint32_t depth;
    size_t count = 0;
};

// The floor for a batch: one cache line of the store's map for each query, fetched 32 ahead.
struct LineRead : Subject {
    explicit LineRead(Ours &fast)
    {
        checked = false;
        ours_choose(fast.store, 0);
        map = ours_map(fast.store, &map_bytes);
    }
    void add(const sdsl::bit_vector &bits) override
    {
        scale = (map_bytes / 64 << 32) / bits.size();
    }
    bool does(Work work) const override
    {
        return work == Work::batched_rank;
    }
    void run(Work /*work*/, size_t /*vector*/, std::vector<uint64_t> &values) override
    {
        for (size_t i = 0; i < values.size(); i++) {
            if (i + 32 < values.size())
                __builtin_prefetch(map + (values[i + 32] * scale >> 32) * 64);
            values[i] = map[(values[i] * scale >> 32) * 64];
        }
    }
    const uint8_t *map;
    size_t map_bytes = 0;
    uint64_t scale = 0;
};

// One counter for each 2^22 bits, and a popcount scan from the nearer one.
struct Scan : Subject {
    static constexpr uint64_t span_words = 1 << 16;
    Scan()
    {
        slowness = 16;
    }
    uint64_t ones_in(uint64_t from, uint64_t to) const
    {
        uint64_t ones = 0;
        for (uint64_t i = from; i < to; i++)
            ones += static_cast<uint64_t>(__builtin_popcountll(words[i]));
        return ones;
    }
    void add(const sdsl::bit_vector &bits) override
    {
        words.assign(bits.data(), bits.data() + bits.size() / 64);
        for (uint64_t at = 0; at < words.size(); at += span_words)
            counters.push_back(counters.back() + ones_in(at, at + span_words));
        bytes = 8 * (words.size() + counters.size());
    }
    bool does(Work work) const override
    {
        return work != Work::batched_select;
    }
    void run(Work work, size_t /*vector*/, std::vector<uint64_t> &values) override
    {
        auto rank = [this](uint64_t position) {
            uint64_t word = position / 64;
            uint64_t nearer = (word + span_words / 2) / span_words;
            uint64_t edge = nearer * span_words;
            uint64_t partial = words[word] & ((UINT64_C(1) << position % 64) - 1);
            return counters[nearer] + ones_in(edge, word) - ones_in(word, edge) +
                   static_cast<uint64_t>(__builtin_popcountll(partial));
        };
        run_loop(work, values, rank, rank);
    }
    std::vector<uint64_t> words, counters{0};
};

// Stands in for the support that a structure is measured without.
struct Absent {
    explicit Absent(const void * /*vector*/)
    {
    }
    uint64_t operator()(uint64_t /*value*/) const
    {
        std::abort();
    }
};

template <class Vector, class Rank, class Select> struct Sdsl : Subject {
    struct Indexed {
        explicit Indexed(const sdsl::bit_vector &bits)
            : vector(bits), rank(&vector), select(&vector)
        {
        }
        Vector vector;
        Rank rank;
        Select select;
    };
    static constexpr bool ranks = !std::is_same_v<Rank, Absent>;
    static constexpr bool selects = !std::is_same_v<Select, Absent>;

    void add(const sdsl::bit_vector &bits) override
    {
        const Indexed &added = *all.emplace_back(std::make_unique<Indexed>(bits));
        bytes += sdsl::size_in_bytes(added.vector);
        if constexpr (ranks)
            bytes += sdsl::size_in_bytes(added.rank);
        if constexpr (selects)
            bytes += sdsl::size_in_bytes(added.select);
    }
    bool does(Work work) const override
    {
        return work == Work::batched_select ? selects : ranks;
    }
    void run(Work work, size_t vector, std::vector<uint64_t> &values) override
    {
        const Indexed &indexed = *all[vector];
        run_loop(
            work, values, [&](uint64_t position) -> uint64_t { return indexed.rank(position); },
            [&](uint64_t k) -> uint64_t { return indexed.select(k + 1); });
    }
    std::vector<std::unique_ptr<Indexed>> all;
};

template <class Vector>
using Compressed = Sdsl<Vector, typename Vector::rank_1_type, typename Vector::select_1_type>;

struct Roaring : Subject {
    Roaring()
    {
        slowness = 16;
    }
    ~Roaring() override
    {
        for (roaring_bitmap_t *bitmap : all)
            roaring_bitmap_free(bitmap);
    }
    void add(const sdsl::bit_vector &bits) override
    {
        roaring_bitmap_t *bitmap = all.emplace_back(roaring_bitmap_create());
        for (uint64_t at = 0; at < bits.size(); at += 64)
            for (uint64_t word = bits.data()[at / 64]; word != 0; word &= word - 1)
                roaring_bitmap_add(bitmap, static_cast<uint32_t>(at + sdsl::bits::lo(word)));
        roaring_bitmap_run_optimize(bitmap);
        bytes += roaring_bitmap_portable_size_in_bytes(bitmap);
    }
    void run(Work work, size_t vector, std::vector<uint64_t> &values) override
    {
        const roaring_bitmap_t *bitmap = all[vector];
        auto rank = [=](uint64_t position) -> uint64_t { // Roaring's rank counts the position too.
            return position != 0 ? roaring_bitmap_rank(bitmap, static_cast<uint32_t>(position - 1))
                                 : 0;
        };
        run_loop(work, values, rank, [=](uint64_t k) -> uint64_t {
            uint32_t position = 0;
            roaring_bitmap_select(bitmap, static_cast<uint32_t>(k), &position);
            return position;
        });
    }
    std::vector<roaring_bitmap_t *> all;
};

#endif
