// sdsl and CRoaring as subjects. This needs -fno-access-control.
#ifndef BENCH_PEERS_HPP
#define BENCH_PEERS_HPP

#include <roaring/roaring.h>

#include "bench/subject.hpp"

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

// sdsl has no prefetching, so these reach into its ranks. A layout that is not listed finds its
// bits by a search, which cannot be started ahead.
template <class Rank> struct Fetcher {
    static constexpr bool exists = false;
};

template <uint8_t CounterShift> struct PlainFetcher {
    static constexpr bool exists = true;
    template <class Rank> static void early(const Rank &rank, uint64_t position)
    {
        __builtin_prefetch(rank.m_basic_block.data() + 2 * (position >> CounterShift));
        __builtin_prefetch(rank.m_v->data() + position / 64);
        if (CounterShift > 9) // It counts up to five words before.
            __builtin_prefetch(rank.m_v->data() + position / 64 - position / 64 % 32 % 6);
    }
    template <class Rank> static void late(const Rank & /*rank*/, uint64_t /*position*/)
    {
    }
};
template <> struct Fetcher<sdsl::rank_support_v<>> : PlainFetcher<9> {
};
template <> struct Fetcher<sdsl::rank_support_v5<>> : PlainFetcher<11> {
};

template <class Packed> void prefetch_item(const Packed &items, uint64_t index)
{
    __builtin_prefetch(items.data() + index * items.width() / 64);
}

template <uint16_t Bits, class Types, uint16_t Blocks>
struct Fetcher<sdsl::rank_support_rrr<1, Bits, Types, Blocks>> {
    static constexpr bool exists = true;
    template <class Rank> static void early(const Rank &rank, uint64_t position)
    {
        uint64_t sample = position / Bits / Blocks;
        prefetch_item(rank.m_v->m_btnrp, sample);
        prefetch_item(rank.m_v->m_rank, sample);
        prefetch_item(rank.m_v->m_invert, sample);
        prefetch_item(rank.m_v->m_bt, sample * Blocks);
        prefetch_item(rank.m_v->m_bt, position / Bits);
    }
    template <class Rank> static void late(const Rank &rank, uint64_t position)
    {
        uint64_t sample = position / Bits / Blocks;
        uint64_t start = rank.m_v->m_btnrp[sample];
        uint64_t end = rank.m_v->m_btnrp[std::min(sample + 1, rank.m_v->m_btnrp.size() - 1)];
        prefetch_item(rank.m_v->m_btnr,
                      start + (end - start) * (position / Bits % Blocks) / Blocks);
    }
};

template <uint32_t Blocks> struct Fetcher<sdsl::rank_support_hyb<1, Blocks>> {
    using Vector = sdsl::hyb_vector<Blocks>;
    static constexpr bool exists = true;
    static const uint8_t *header_of(const Vector &vector, uint64_t block)
    {
        return reinterpret_cast<const uint8_t *>(vector.m_sblock_header.data()) +
               block / Blocks * Vector::k_sblock_header_size;
    }
    template <class Rank> static void early(const Rank &rank, uint64_t position)
    {
        const uint8_t *header = header_of(*rank.m_v, position / Vector::k_block_size);
        __builtin_prefetch(header);
        __builtin_prefetch(header + Vector::k_sblock_header_size);
    }
    static uint64_t trunk_offset(const Vector &vector, uint64_t block)
    {
        uint32_t offset = 0;
        std::memcpy(&offset, header_of(vector, block), sizeof offset);
        return vector.m_hblock_header[2 * (block / Vector::k_hblock_rate)] + offset % (1 << 30);
    }
    template <class Rank> static void late(const Rank &rank, uint64_t position)
    {
        uint64_t block = position / Vector::k_block_size;
        uint64_t last = (rank.m_v->size() - 1) / Vector::k_block_size;
        uint64_t start = trunk_offset(*rank.m_v, block);
        uint64_t end = trunk_offset(*rank.m_v, std::min(block + Blocks, last));
        prefetch_item(rank.m_v->m_trunk, start + (end - start) * (block % Blocks) / Blocks);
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

    Sdsl()
    {
        prefetches = Fetcher<Rank>::exists;
    }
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
        auto rank = [&](uint64_t position) -> uint64_t { return indexed.rank(position); };
        if constexpr (Fetcher<Rank>::exists) {
            if (work == Work::batched_rank && distance > 0)
                return prefetched_loop(
                    values, distance, rank,
                    [&](uint64_t position) { Fetcher<Rank>::early(indexed.rank, position); },
                    [&](uint64_t position) { Fetcher<Rank>::late(indexed.rank, position); });
        }
        run_loop(work, values, rank, [&](uint64_t k) -> uint64_t { return indexed.select(k + 1); });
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
